/* Reads a file twice, as a pinned load does, on a processor that seems to lack SHA instructions. */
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
