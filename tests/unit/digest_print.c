/*
 * digest_print FILE [OFFSET SIZE] prints the SHA-256 of a file, or of a part of it. With no
 * arguments, it exits with 0 if this CPU has SHA instructions, and with 1 if not.
 */
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>

#include "lib/base/cleanup.h"
#include "lib/base/digest.h"
#include "lib/base/sha256.h"

int main(int count, char **arguments)
{
    if (count < 2)
        return !sha256_x86() && !sha256_arm64();
    AUTO_CLOSE int fd = open(arguments[1], O_RDONLY | O_CLOEXEC);
    struct stat status;
    if (fd < 0 || fstat(fd, &status) != 0)
        return 2;
    uint64_t offset = count > 3 ? strtoull(arguments[2], NULL, 10) : 0;
    uint64_t size = count > 3 ? strtoull(arguments[3], NULL, 10) : (uint64_t)status.st_size;
    char hex[DIGEST_HEX_SIZE];
    bool ok = digest_file(fd, offset, size, hex);
    printf("%s\n", ok ? hex : strerror(errno));
    return !ok;
}
