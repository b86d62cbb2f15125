/*
 * From glibc 2.38 the headers turn strtol and its kin into functions of that release, which differ
 * only in accepting "0b" in bases 0 and 2. These hidden definitions lead back to the old ones.
 *
 * <stdlib.h> stays out, because it would rename the calls here too.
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
