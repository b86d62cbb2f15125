/* The globs of --ignore and JNIGUARD_IGNORE, and how much each has waived. */
#pragma once

#include "lib/base/ignore.h"
#include "lib/base/text.h"

struct ignores {
    struct ignore {
        char *glob;
        uint64_t waived;
        bool of_baseline; /* then `glob` only names a problem, for the summary */
    } * all;
    size_t count;
};

/* `options` has the values of --ignore, back to back. */
struct ignores ignores_read(const struct text *options);

/* Takes the entry and its string. */
void ignores_add(struct ignores *ignores, struct ignore ignore);

/* Whether any glob matches. Each that does has then waived `count` more. `ignores` may be NULL. */
bool ignores_waive(struct ignores *ignores, struct ignore_subject subject, uint64_t count);

/* A line for each entry; and the JSON member "waivers". */
void ignores_print(const struct ignores *ignores);
void ignores_add_json(const struct ignores *ignores, struct text *out);

void ignores_free(struct ignores *ignores);
