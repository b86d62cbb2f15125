/* Flips bits of a file of zeros, one at a time, and prints how many changes the checksum missed. */
#include <stdio.h>
#include <sys/mman.h>
#include <unistd.h>

#include "lib/base/digest.h"

enum {
    SIZE = 65536 + 1027 /* a chunk, two rows and a part of one */
};

int main(void)
{
    int fd = memfd_create("content", MFD_CLOEXEC);
    uint64_t before, after;
    if (ftruncate(fd, SIZE) != 0 || !digest_and_sum(fd, 0, SIZE, NULL, &before))
        return 2;
    int missed = 0;
    for (off_t bit = 0; bit < (off_t)8 * SIZE; bit += bit < 8192 || bit / 8 > SIZE - 40 ? 1 : 997) {
        if (pwrite(fd, &(char){(char)(1 << bit % 8)}, 1, bit / 8) != 1 ||
            !digest_and_sum(fd, 0, SIZE, NULL, &after) || pwrite(fd, "", 1, bit / 8) != 1)
            return 2;
        missed += after == before;
    }
    printf("%d missed\n", missed);
    return !digest_and_sum(fd, 0, SIZE, NULL, &after) || after != before;
}
