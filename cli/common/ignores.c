#include "cli/common/ignores.h"

#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/words.h"
#include "lib/formats/json_out.h"

static void add(struct ignores *ignores, const char *glob, size_t length)
{
    ignores->all = memory_need(realloc(ignores->all, ++ignores->count * sizeof *ignores->all));
    ignores->all[ignores->count - 1] = (struct ignore){memory_need(strndup(glob, length))};
}

struct ignores ignores_read(const struct text *options)
{
    struct ignores ignores = {0};
    EACH_STRING (glob, memory_text(options))
        add(&ignores, glob, strlen(glob));
    EACH_PIECE (glob, getenv("JNIGUARD_IGNORE"), ":")
        add(&ignores, glob.at, glob.length);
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
        if (ignore->waived)
            console_line(STYLE_FAINT, "The waiver %s matched %" PRIu64 " %s", ignore->glob,
                         ignore->waived, plural(ignore->waived, "time", "times"));
        else
            console_line(STYLE_WARNING, "The waiver %s matched nothing", ignore->glob);
    }
}

void ignores_add_json(const struct ignores *ignores, struct text *out)
{
    for (size_t i = 0; i < ignores->count; i++) {
        json_out_open(out, NULL, "{");
        json_out_string(out, "ignore", ignores->all[i].glob);
        json_out_count(out, "count", ignores->all[i].waived);
        text_add(out, "}");
    }
}

void ignores_free(struct ignores *ignores)
{
    while (ignores->count > 0)
        free(ignores->all[--ignores->count].glob);
    free(ignores->all);
}
