#include "lib/diagnosis/probes.h"

#include <stdio.h>

#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"

extern const char known_probes[] __attribute__((visibility("hidden")));
__asm__(".pushsection .rodata\n"
        "known_probes: .incbin \"lib/diagnosis/known_probes.txt\"\n"
        ".byte 0\n"
        ".popsection");

/* Moves `word` to the next glob in its row, and returns whether `string` matches that glob. */
static bool next_matches(struct piece *word, const char *string)
{
    char glob[80];
    piece_next(word, " \n");
    snprintf(glob, sizeof glob, "%.*s", (int)word->length, word->at);
    return glob_match(glob, string);
}

enum probe_kind probe_known(const char *class_name, const char *name)
{
    EACH_PIECE (row, class_name && name ? known_probes : NULL, "\n") {
        struct piece word = {row.at, strcspn(row.at, " ")};
        if (*row.at != '#' && next_matches(&word, class_name) && next_matches(&word, name))
            return starts_with(row.at, "routine") ? PROBE_ROUTINE
                   : starts_with(row.at, "first") ? PROBE_FIRST_TRY
                                                  : PROBE_LAST_TRY;
    }
    return PROBE_NONE;
}

/*
 * C code looks for optional libraries by trying to open them. It may also try "libc.so" before
 * "libc.so.6", and find a linker script. System libraries are recognised by fixed paths and not by
 * this machine's linker configuration, because a trace may come from another machine.
 */
enum probe_kind probe_of_load(bool by_java, const char *class_name, const char *requested,
                              const char *path, const char *cause)
{
    if (equals(cause, "not_found"))
        return by_java ? probe_known(class_name, requested) : PROBE_LAST_TRY;
    return !by_java && equals(cause, "not_elf") && path && path_is_in_system_lib(path)
               ? PROBE_LAST_TRY
               : PROBE_NONE;
}

enum try_rank probe_rank(const char *requested, const char *path, const char *cause)
{
    if (probe_of_load(false, NULL, requested, path, cause) == PROBE_NONE)
        return TRY_BAD_FILE;
    return path                                    ? TRY_LINKER_SCRIPT
           : requested && strstr(requested, ".so") ? TRY_NO_FILE
                                                   : TRY_BARE_NAME;
}
