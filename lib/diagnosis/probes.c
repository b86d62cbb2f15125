#include "lib/diagnosis/probes.h"

#include <stdio.h>

#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/base/words.h"

extern const char known_probes[] __attribute__((visibility("hidden")));
__asm__(".pushsection .rodata\n"
        "known_probes: .incbin \"lib/diagnosis/known_probes.txt\"\n"
        ".byte 0\n"
        ".popsection");

enum probe_kind probe_known(const char *class_name, const char *name)
{
    char kind[8], class_glob[80], name_glob[80];
    EACH_PIECE (row, class_name && name ? known_probes : NULL, "\n")
        if (*row.at != '#' && sscanf(row.at, "%7s %79s %79s", kind, class_glob, name_glob) == 3 &&
            glob_match(class_glob, class_name) && glob_match(name_glob, name))
            return equals(kind, "routine") ? PROBE_ROUTINE
                   : equals(kind, "first") ? PROBE_FIRST_TRY
                                           : PROBE_LAST_TRY;
    return PROBE_NONE;
}

/*
 * C code looks for optional libraries by trying to open them. It may also try "libc.so" before
 * "libc.so.6", and where development files are installed the first is a linker script. A trace may
 * come from another machine, so the resolver's list of directories would not do.
 */
enum probe_kind probe_of_load(bool jni, const char *class_name, const char *requested,
                              const char *path, const char *cause)
{
    if (equals(cause, "not_found"))
        return jni ? probe_known(class_name, requested) : PROBE_LAST_TRY;
    return !jni && equals(cause, "not_elf") && path && path_is_usual_library(path) ? PROBE_LAST_TRY
                                                                                   : PROBE_NONE;
}
