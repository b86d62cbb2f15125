/*
 * Hashes a file twice, as the shim does for a library under a sha256 rule. The two stubs below hide
 * the processor's SHA instructions, so that scripts/bench can time the portable SHA-256 code.
 */
#include <fcntl.h>
#include <sys/stat.h>

#include "lib/base/digest.h"
#include "lib/base/sha256.h"

sha256_compress *sha256_x86(void)
{
    return NULL;
}

sha256_compress *sha256_arm64(void)
{
    return NULL;
}

int main(int count, char **arguments)
{
    struct stat status;
    char hex[DIGEST_HEX_SIZE];
    int fd = count == 2 ? open(arguments[1], O_RDONLY | O_CLOEXEC) : -1;
    return fd < 0 || fstat(fd, &status) != 0 ||
           !digest_file(fd, 0, (uint64_t)status.st_size, hex) ||
           !digest_file(fd, 0, (uint64_t)status.st_size, hex);
}
