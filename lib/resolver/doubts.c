#include "lib/resolver/doubts.h"

#include "lib/base/path.h"
#include "lib/base/table.h"

static bool doubts_answer(struct doubts *doubts, uint64_t hash, bool likely)
{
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

bool doubts_suppose(struct doubts *doubts, const char *question, bool likely)
{
    return doubts_answer(doubts, table_hash_string(question), likely);
}

bool doubts_suppose_place(struct doubts *doubts, const char *path, bool likely)
{
    return doubts_answer(doubts, table_hash_bytes(path, (size_t)(path_name(path) - path)), likely);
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
