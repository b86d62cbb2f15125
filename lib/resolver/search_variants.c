#include "lib/resolver/search_variants.h"

#include "lib/base/hash_table.h"
#include "lib/base/path.h"

static bool assume(struct search_variants *variants, uint64_t hash, bool likely)
{
    for (size_t i = 0; i < variants->count; i++)
        if (variants->assumptions[i] == hash)
            return likely != variants->inverted[i];
    if (variants->count == MAX_ASSUMPTIONS) {
        variants->overflowed = true;
    } else {
        variants->assumptions[variants->count] = hash;
        variants->inverted[variants->count++] = false;
    }
    return likely;
}

bool search_variants_assume(struct search_variants *variants, const char *assumption, bool likely)
{
    return assume(variants, table_hash_string(assumption), likely);
}

bool search_variants_visit(struct search_variants *variants, const char *path, bool likely)
{
    return assume(variants, table_hash_bytes(path, (size_t)(path_name(path) - path)), likely);
}

/* Backtracks depth first, because the earlier assumptions decide which later ones come up. */
bool search_variants_next(struct search_variants *variants)
{
    while (variants->count > 0 && variants->inverted[variants->count - 1])
        variants->count--;
    if (variants->count > 0)
        variants->inverted[variants->count - 1] = true;
    return variants->count > 0;
}
