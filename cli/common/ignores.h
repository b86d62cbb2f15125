/* Holds the globs of --ignore and JNIGUARD_IGNORE, and counts the problems that each waives. */
#pragma once

#include "lib/base/ignore_glob.h"
#include "lib/base/text_buffer.h"

struct ignores {
    struct ignore {
        char *glob;
        uint64_t waived;
        bool of_baseline; /* the entry counts a --baseline waiver, and `glob` is its label */
    } * all;
    size_t count;
};

/* Collects the globs in `options`, which are NUL-separated, and those in JNIGUARD_IGNORE. */
struct ignores ignores_read(const struct text *options);

/* Adds an entry, and takes ownership of its glob. */
void ignores_add(struct ignores *ignores, struct ignore ignore);

/* Tells whether any glob matches, and adds `count` to each that does. `ignores` may be NULL. */
bool ignores_waive(struct ignores *ignores, struct ignore_subject subject, uint64_t count);

/* Report how often each glob matched, as lines of text or as the JSON member "waivers". */
void ignores_print(const struct ignores *ignores);
void ignores_add_json(const struct ignores *ignores, struct text *out);

void ignores_free(struct ignores *ignores);
