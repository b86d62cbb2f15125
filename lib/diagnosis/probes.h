/* Tells the failures that healthy programs bring about on purpose. Any argument may be NULL. */
#pragma once

#include <stdbool.h>

/* In order of rising concern. */
enum probe_kind {
    PROBE_ROUTINE,   /* text omits it, and it is never a problem by itself */
    PROBE_FIRST_TRY, /* judged like a last try, but text omits it, since another follows */
    PROBE_LAST_TRY,  /* a problem if the library never comes and the process exits with an error */
    PROBE_NONE,
};

/* For a failed load. `path` is the file that was found. */
enum probe_kind probe_of_load(bool jni, const char *class_name, const char *requested,
                              const char *path, const char *cause);

/* The row of known_probes.txt for a library that was not found, or a method that is not bound. */
enum probe_kind probe_known(const char *class_name, const char *name);
