#include "lib/resolver/absent_glibc.h"

#include <errno.h>
#include <stdatomic.h>
#include <string.h>

#include "lib/base/table.h"
#include "lib/resolver/candidate.h"

enum {
    CAPACITY = 1024
};

/* Hashes of the directories, by open addressing. */
static _Atomic uint64_t noted[CAPACITY];

/* A full table has lost some, and so has every one. */
static bool absent_find(const char *directory, bool add)
{
    size_t length = strlen(directory);
    uint64_t hash = table_hash_bytes(directory, length - (directory[length - 1] == '/')) | 1;
    for (size_t i = 0; i < CAPACITY; i++) {
        _Atomic uint64_t *slot = &noted[(hash / 2 + i) % CAPACITY];
        uint64_t held = *slot;
        if (held == 0 && (!add || atomic_compare_exchange_strong(slot, &held, hash)))
            return false;
        if (held == hash)
            break;
    }
    return true;
}

enum absent_state absent_look(const char *directory)
{
    /* The linker takes a relative directory to exist, as the working directory may change. */
    if (directory[0] != '/')
        return ABSENT_NEVER;
    if (candidate_is_directory(directory))
        return absent_find(directory, false) ? ABSENT_ONCE : ABSENT_NEVER;
    if (!candidate_error_is_answer(errno))
        return ABSENT_UNKNOWN;
    absent_find(directory, true);
    return ABSENT_NOW;
}
