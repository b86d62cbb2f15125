/*
 * Keeps the binaries from needing glibc 2.38, whose headers rename strtol and related functions to
 * __isoc23_*. Those differ only in accepting "0b" in bases 0 and 2, so these hidden definitions
 * call the old functions. <stdlib.h> is not included, because it would rename the calls here too.
 */
#define KEEP_OLD(type, name)                                                                       \
    type name(const char *text, char **end, int base);                                             \
    type __isoc23_##name(const char *text, char **end, int base);                                  \
    type __isoc23_##name(const char *text, char **end, int base)                                   \
    {                                                                                              \
        return name(text, end, base);                                                              \
    }

KEEP_OLD(long, strtol)
KEEP_OLD(unsigned long, strtoul)
KEEP_OLD(long long, strtoll)
KEEP_OLD(unsigned long long, strtoull)
