#include "shim/process/proc_file.h"

#include <errno.h>
#include <fcntl.h>
#include <unistd.h>

#include "lib/base/cleanup.h"
#include "lib/base/text_buffer.h"

int proc_file_find(const char *path, char delimiter, bool (*matches)(char *record, void *context),
                   void *context)
{
    AUTO_CLOSE int fd = open(path, O_RDONLY | O_CLOEXEC);
    if (fd < 0)
        return -1;
    AUTO_TEXT struct text record = {0};
    char chunk[1024];
    for (ssize_t got; (got = read(fd, chunk, sizeof chunk)) > 0 || (got < 0 && errno == EINTR);)
        for (ssize_t at = 0; at < got; at++) {
            if (chunk[at] != delimiter)
                text_add_bytes(&record, &chunk[at], 1);
            else if (record.length > 0 && !record.failed && matches(record.data, context))
                return 1;
            else
                text_clear(&record);
        }
    return 0;
}
