/*
 * digest_print FORM FILE [OFFSET SIZE] prints a SHA-256. FORM is "file" for digest_file, or
 * "portable" or "instructions" for that form alone, fed in uneven pieces. 77 means no such
 * instructions.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/sha256.h"

static int print_form(int fd, bool portable)
{
    struct sha256 hash;
    sha256_start(&hash);
    if (portable)
        hash.compress = sha256_portable;
    else if (hash.compress == sha256_portable)
        return 77;
    static uint8_t piece[1021 * SHA256_BLOCK];
    ssize_t got;
    for (size_t size = SHA256_BLOCK; (got = read(fd, piece, size)) > 0;
         size = size * 3 % sizeof piece)
        sha256_add(&hash, piece, (size_t)got);
    char hex[DIGEST_HEX_SIZE];
    sha256_finish(&hash, hex);
    printf("%s\n", hex);
    return got < 0;
}

int main(int count, char **arguments)
{
    AUTO_CLOSE int fd = count > 2 ? open(arguments[2], O_RDONLY | O_CLOEXEC) : -1;
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return 2;
    if (strcmp(arguments[1], "file") != 0)
        return print_form(fd, strcmp(arguments[1], "portable") == 0);
    uint64_t offset = count > 4 ? strtoull(arguments[3], NULL, 10) : 0;
    uint64_t size = count > 4 ? strtoull(arguments[4], NULL, 10) : (uint64_t)status.st_size;
    char hex[DIGEST_HEX_SIZE];
    if (!digest_file(fd, offset, size, hex)) {
        printf("%s\n", strerror(errno));
        return 1;
    }
    printf("%s\n", hex);
    return 0;
}
