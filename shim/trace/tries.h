/*
 * JNA and jffi try several names and files for one library. This module joins those loads into one
 * request, so that text can show just its outcome: the success, or else the most telling failure.
 * A request has failed when the binding library throws, the thread asks for another library, or the
 * process exits. Call with no lock held.
 */
#pragma once

#include "lib/base/text_buffer.h"
#include "lib/diagnosis/probes.h"

/* The thread that makes a try owns its request from tries_begin until tries_end. */
struct tries {
    uint64_t id;         /* the id of the first load */
    uint64_t last_file;  /* a hash of the last path that was found */
    bool is_same_file;   /* this try found that path again */
    enum try_rank rank;  /* that of the best failure so far */
    struct text failure; /* its line of text, which is printed if no try succeeds */
    uint64_t repeat_key;

    const struct thread *thread;
    struct tries *next;
    char name[];
};

/* Returns the request of which a load is a try, or NULL. `path` is the file found, or NULL. */
struct tries *tries_begin(uint64_t load_id, const char *requested, const char *path);

/*
 * Returns whether a failed try counts for nothing, because its library is open already. jffi then
 * answers the next try from its cache, so that the shim sees no success.
 */
bool tries_is_optional(const struct tries *tries, enum try_rank rank);

/*
 * Takes the text of a try. The best failure is held back, since another try may succeed. A refusal,
 * whose rank is TRY_DECISIVE, is printed at once, and stands for the request's other failures.
 */
void tries_print(struct tries *tries, enum try_rank rank, struct text sentence,
                 uint64_t repeat_key);

/* Ends one try, and with it the request if the try succeeded. `tries` may be NULL. */
void tries_end(struct tries *tries, bool succeeded);

/* Prints the failure of a thread's open request, or with NULL those of all threads. */
void tries_give_up(const struct thread *thread);
