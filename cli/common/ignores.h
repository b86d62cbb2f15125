/* The globs of --ignore and JNIGUARD_IGNORE, and how much each has waived. */
#pragma once

#include "lib/base/ignore.h"
#include "lib/base/text.h"

struct ignores {
    struct ignore {
        char *glob;
        uint64_t waived;
    } * all;
    size_t count;
};

/* `options` has the values of --ignore, back to back. */
struct ignores ignores_read(const struct text *options);

/* Whether any glob matches. Each that does has then waived `count` more. `ignores` may be NULL. */
bool ignores_waive(struct ignores *ignores, struct ignore_subject subject, uint64_t count);

/* A line for each glob; and the elements of the JSON array "waivers". */
void ignores_print(const struct ignores *ignores);
void ignores_add_json(const struct ignores *ignores, struct text *out);

void ignores_free(struct ignores *ignores);
