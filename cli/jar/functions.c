#include "cli/jar/functions.h"

#include "cli/common/memory.h"
#include "lib/diagnosis/method_match.h"
#include "lib/formats/jni_names.h"

uint64_t functions_ending(const char *symbol)
{
    uint64_t letters = 0;
    for (size_t at = jni_short_length(symbol); at-- > 0 && letters >> 16 == 0;)
        if (is_letter(symbol[at]))
            letters = letters << 8 | (unsigned)lower_case(symbol[at]);
    return table_hash_number(letters);
}

void functions_index(struct functions *functions, const struct application *application)
{
    struct method_matcher matcher = {0};
    EACH_BUILD (build, application) {
        for (struct function *function = build->functions; function; function = function->next) {
            method_read_symbol(&matcher, function->symbol);
            if (function->exported)
                table_insert(&functions->by_symbol, &function->by_symbol,
                             table_hash_string(function->symbol));
            table_insert(&functions->by_class, &function->by_class,
                         table_hash_string(memory_text(&matcher.their_class)));
            table_insert(&functions->by_ending, &function->by_ending,
                         functions_ending(memory_text(&matcher.plain)));
        }
    }
    method_matcher_free(&matcher);
}

void functions_free(struct functions *functions)
{
    table_free(&functions->by_symbol);
    table_free(&functions->by_class);
    table_free(&functions->by_ending);
}
