#include "cli/jar/source.h"

#include <fcntl.h>

#include "cli/common/console.h"
#include "cli/jar/unpack.h"
#include "lib/base/cleanup.h"
#include "lib/resolver/candidate.h"

void content_close(struct content *content)
{
    cleanup_close(&content->fd);
}

const char *source_unpack(const struct source *source, const struct content *holder, bool in_place,
                          struct content *content)
{
    struct zip_entry entry = source->entry;
    entry.offset += holder->start;
    *content = (struct content){.size = entry.size};
    if (!in_place || entry.method != ZIP_STORED || entry.encrypted)
        return unpack_file(holder->fd, source->path, &entry, &content->fd);
    *content = (struct content){fcntl(holder->fd, F_DUPFD_CLOEXEC, 0), entry.offset, entry.size};
    if (content->fd < 0)
        console_fail("cannot read %s: %s", source->path, strerror(errno));
    return NULL;
}

struct content source_reopen(const struct source *source)
{
    struct content content = NO_CONTENT;
    const char *fault;
    if (source->packed) {
        AUTO_CONTENT struct content holder = source_reopen(source->holder);
        fault = source_unpack(source, &holder, true, &content);
    } else {
        struct candidate file = NO_CANDIDATE;
        fault = candidate_glance(source->path, &file) ? NULL : strerror(errno);
        content = (struct content){file.fd, 0, file.size};
    }
    if (fault)
        console_fail("cannot read %s again: %s", source->path, fault);
    return content;
}
