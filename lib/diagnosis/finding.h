/* The result of a diagnosis. Whoever receives a finding by value frees it. No locks. */
#pragma once

#include "lib/base/text_buffer.h"
#include "lib/evidence/process_info.h"
#include "lib/formats/json_out.h"
#include "lib/resolver/closure.h"

enum finding_weight {
    FINDING_FAILURE,
    FINDING_WARNING, /* the load succeeds, but may do harm */
    FINDING_NOTE,    /* worth knowing, but not a fault */
};

/*
 * A message gives the cause, then any evidence with "; " before each item, and last FIX and one
 * remedy. It is a single line in the trace, and the command splits it at these marks.
 */
#define FIX "; fix: "

/* Joins two such messages in audit mode: why a load would be refused, and why it then failed. */
#define ALSO_FAILS "; it also fails: "

struct finding {
    const char *cause; /* the cause's name in the trace; NULL if nothing was found */
    enum finding_weight weight;
    const char *path;    /* the file that a warning is about, or NULL; borrowed */
    struct text message; /* with no "jniguard:" in front */
    bool grave;          /* this warning fails `report --check`, whatever its cause */
    struct text sought;  /* JSON members that say what a wider search should look for */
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

/* Each of these macros makes a finding, with a message formatted as by printf. */
#define failure_of(cause, ...)                                                                     \
    ((struct finding){cause, FINDING_FAILURE, NULL, text_of(__VA_ARGS__)})
#define warning_of(path, cause, ...)                                                               \
    ((struct finding){cause, FINDING_WARNING, path, text_of(__VA_ARGS__)})
#define remark_of(cause, ...) ((struct finding){cause, FINDING_NOTE, NULL, text_of(__VA_ARGS__)})

/* Puts `prefix` in front of the message, if there is a finding. Takes ownership of both. */
struct finding finding_prepend(struct text prefix, struct finding finding);
#define finding_with_prefix(finding, ...) finding_prepend(text_of(__VA_ARGS__), finding)

/* Inserts "; " and the formatted text before the message's remedy, or at its end. */
void finding_add_evidence(struct text *message, const char *format, ...) PRINTF_LIKE(2, 3);

/* Adds a member to `sought`, unless `value` is NULL. docs/trace.md lists the keys. */
#define finding_note_sought(finding, key, value) json_out_string_if(&(finding)->sought, key, value)

/* Adds how a load comes to need `file`: "libtop.so needs libmid.so, which needs libdep.so". */
void finding_add_chain(struct text *message, const struct closure *closure,
                       const struct closure_file *file);

/* Prefixes the message with the chain of dependencies, unless `file` is NULL or the first file. */
struct finding finding_with_chain(struct finding finding, const struct closure *closure,
                                  const struct closure_file *file);

/* Adds "was loaded earlier, as a dependency of libx.so, for com.example.Foo (loader app#1)". */
void finding_add_history(struct text *message, const struct loaded_file *file);

/* Adds `before`, then `word` quoted for a shell, then `after`. */
void finding_add_word(struct text *message, const char *before, const char *word,
                      const char *after);

/* The remedy for classes and a native library that do not belong together. */
#define SAME_RELEASE "use a JAR and a library from the same release"

/* Adds "run with LD_PRELOAD=PATH". */
void finding_add_preload(struct text *message, const char *path);

/* Receives the results of a diagnosis that may have several findings. */
struct finding_sink {
    void (*receive)(void *context, const struct finding *finding);
    void *context;
};

/* Sends a finding, unless it is NO_FINDING, and frees it. Its message may be cut short. */
void finding_send(struct finding_sink sink, struct finding finding);
