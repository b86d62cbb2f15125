/*
 * Recognises probes: failed loads and calls that healthy programs make on purpose, to find out what
 * is installed. Any argument may be NULL. No locks.
 */
#pragma once

#include <stdbool.h>

/* The kinds are in order of rising concern. */
enum probe_kind {
    PROBE_ROUTINE,   /* never a problem by itself, and left out of text output */
    PROBE_FIRST_TRY, /* like PROBE_LAST_TRY, but left out of text because another try follows */
    PROBE_LAST_TRY,  /* a problem if the library never loads and the process exits with an error */
    PROBE_NONE,
};

/* Classifies a failed load. `path` is the file that was found. `by_java` is false for C code. */
enum probe_kind probe_of_load(bool by_java, const char *class_name, const char *requested,
                              const char *path, const char *cause);

/* The tries that JNA or jffi makes for one library, in order of how well they explain a failure. */
enum try_rank {
    TRY_NONE,
    TRY_BARE_NAME, /* no file has a name such as "foo", with which JNR and JRuby start */
    TRY_NO_FILE,
    TRY_LINKER_SCRIPT,
    TRY_BAD_FILE,
    TRY_DECISIVE, /* a success or a refusal */
};

enum try_rank probe_rank(const char *requested, const char *path, const char *cause);

/* Looks up a missing library's or an unbound method's `name` in known_probes.txt. */
enum probe_kind probe_known(const char *class_name, const char *name);
