#include "lib/resolver/doubts.h"

#include "lib/base/table.h"

bool doubts_suppose(struct doubts *doubts, const char *question, size_t length, bool likely)
{
    uint64_t hash = table_hash_bytes(question, length);
    for (size_t i = 0; i < doubts->count; i++)
        if (doubts->questions[i] == hash)
            return likely != doubts->contrary[i];
    if (doubts->count == MOST_DOUBTS) {
        doubts->overflowed = true;
    } else {
        doubts->questions[doubts->count] = hash;
        doubts->contrary[doubts->count++] = false;
    }
    return likely;
}

/* Depth first: which questions come later depends on the earlier answers. */
bool doubts_next(struct doubts *doubts)
{
    while (doubts->count > 0 && doubts->contrary[doubts->count - 1])
        doubts->count--;
    if (doubts->count > 0)
        doubts->contrary[doubts->count - 1] = true;
    return doubts->count > 0;
}
