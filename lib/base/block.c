#include "lib/base/block.h"

#include <stdlib.h>
#include <string.h>

void *block_copy(const void *model, size_t size, const block_member *members)
{
    size_t total = size;
    for (const block_member *member = members; *member; member++)
        total += **member ? strlen(**member) + 1 : 0;
    char *block = malloc(total);
    if (!block)
        return NULL;
    memcpy(block, model, size);
    for (char *room = block + size; *members; members++) {
        size_t length = **members ? strlen(**members) + 1 : 0;
        if (length > 0)
            *(const char **)(block + ((const char *)*members - (const char *)model)) =
                memcpy(room, **members, length);
        room += length;
    }
    return block;
}
