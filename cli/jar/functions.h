/* The JNI functions of an application's judged builds, found in three ways. Start from {0}. */
#pragma once

#include "cli/jar/application.h"

struct functions {
    struct table by_symbol; /* the exported ones */
    struct table by_class;  /* with dots */
    struct table by_ending;
};

void functions_index(struct functions *functions, const struct application *application);
void functions_free(struct functions *functions);

/* A hash of the last letters of the method's name, which most near misses keep. */
uint64_t functions_ending(const char *symbol);

/* Each that may have this key. Only the first compares more than a hash. */
#define EACH_EXPORT(item, functions, name)                                                         \
    EACH_WITH_HASH (struct function, item, by_symbol, &(functions)->by_symbol,                     \
                    table_hash_string(name))                                                       \
        if (strcmp((item)->symbol, name) == 0)
#define EACH_OF_CLASS(item, functions, name)                                                       \
    EACH_WITH_HASH (struct function, item, by_class, &(functions)->by_class,                       \
                    table_hash_string(name))
#define EACH_ENDING_ALIKE(item, functions, symbol)                                                 \
    EACH_WITH_HASH (struct function, item, by_ending, &(functions)->by_ending,                     \
                    functions_ending(symbol))
