#include "cli/common/ignores.h"

#include "cli/common/console.h"
#include "lib/formats/json_out.h"

void ignores_add(struct ignores *ignores, struct ignore ignore)
{
    *MEMORY_APPEND(ignores->all, ignores->count) = ignore;
}

struct ignores ignores_read(const struct text *options)
{
    struct ignores ignores = {0};
    EACH_STRING (glob, memory_text(options))
        ignores_add(&ignores, (struct ignore){memory_copy(glob)});
    EACH_PIECE (glob, getenv("JNIGUARD_IGNORE"), ":")
        ignores_add(&ignores, (struct ignore){memory_copy_piece(glob)});
    return ignores;
}

bool ignores_waive(struct ignores *ignores, struct ignore_subject subject, uint64_t count)
{
    bool waived = false;
    for (size_t i = 0; ignores && i < ignores->count; i++) {
        if (ignore_matches(ignores->all[i].glob, subject)) {
            ignores->all[i].waived += count;
            waived = true;
        }
    }
    return waived;
}

void ignores_print(const struct ignores *ignores)
{
    for (size_t i = 0; i < ignores->count; i++) {
        const struct ignore *ignore = &ignores->all[i];
        console_print(STYLE_FAINT, "The %s %s matched ",
                      ignore->of_baseline ? "baseline's problem with" : "waiver", ignore->glob);
        if (ignore->waived)
            console_line(STYLE_FAINT, "%s", with_noun(ignore->waived, "time", "times"));
        else
            console_line(STYLE_WARNING, "nothing");
    }
}

void ignores_add_json(const struct ignores *ignores, struct text *out)
{
    json_out_open(out, "waivers", "[");
    for (size_t i = 0; i < ignores->count; i++) {
        json_out_open(out, NULL, "{");
        json_out_string(out, ignores->all[i].of_baseline ? "baseline" : "ignore",
                        ignores->all[i].glob);
        json_out_count(out, "count", ignores->all[i].waived);
        text_add(out, "}");
    }
    text_add(out, "]");
}

void ignores_free(struct ignores *ignores)
{
    while (ignores->count > 0)
        free(ignores->all[--ignores->count].glob);
    free(ignores->all);
}
