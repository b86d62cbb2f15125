/* What a diagnosis returns. Whoever is handed a finding by value frees it. No locks. */
#pragma once

#include "lib/base/text.h"
#include "lib/resolver/closure.h"

enum finding_weight {
    FINDING_FAILURE,
    FINDING_WARNING, /* the load succeeds, and may do harm */
    FINDING_NOTE,    /* worth knowing, and no fault */
};

struct finding {
    const char *cause; /* the trace's word for it; NULL if nothing was found */
    enum finding_weight weight;
    const char *path;    /* the file that a warning is about, or NULL; not a copy */
    struct text message; /* the fact, then the remedy, with no "jniguard:" in front */
    bool grave;          /* a warning that fails a gate, though its cause alone may not */
};

#define NO_FINDING ((struct finding){0})
#define AUTO_FINDING __attribute__((cleanup(finding_free)))

#define RETURN_IF_FOUND(search)                                                                    \
    do {                                                                                           \
        struct finding found_here = (search);                                                      \
        if (found_here.cause)                                                                      \
            return found_here;                                                                     \
    } while (0)

void finding_free(struct finding *finding);

/* The last arguments are printf's. */
#define failure_of(cause, ...)                                                                     \
    ((struct finding){cause, FINDING_FAILURE, NULL, text_of(__VA_ARGS__)})
#define warning_of(path, cause, ...)                                                               \
    ((struct finding){cause, FINDING_WARNING, path, text_of(__VA_ARGS__)})
#define remark_of(cause, ...) ((struct finding){cause, FINDING_NOTE, NULL, text_of(__VA_ARGS__)})

/* Puts a text, which it takes, in front of the message, if there is a finding. */
struct finding finding_behind(struct text opening, struct finding finding);
#define finding_after(finding, ...) finding_behind(text_of(__VA_ARGS__), finding)

/*
 * The same with "libtop.so needs libmid.so, which needs libdep.so" for the file at `index`, and
 * then `joint`. The file that was asked for has no chain.
 */
struct finding finding_after_chain(struct finding finding, const struct closure *closure,
                                   size_t index, const char *joint);

/* Adds `before`, then `word` as it must be typed into a shell, then `after`. */
void finding_add_word(struct text *message, const char *before, const char *word,
                      const char *after);

/* Adds "run with LD_PRELOAD=PATH". */
void finding_add_preload(struct text *message, const char *path);

/* Where a diagnosis that may find several things sends them. */
struct finding_sink {
    void (*receive)(void *context, const struct finding *finding);
    void *context;
};

/* Sends it, if there is one. Without memory its message has `failed` set. */
void finding_send(struct finding_sink sink, struct finding finding);
