#include "cli/jar/unpack.h"

#include <signal.h>
#include <sys/mman.h>
#include <sys/param.h>

#include "cli/common/console.h"
#include "lib/base/cleanup.h"
#include "lib/base/file.h"

#ifndef WITHOUT_ZLIB
#include <zlib.h>
#endif

enum {
    CHUNK = 64 * 1024
};

struct flow {
    int archive;
    const char *name;
    const struct zip_entry *entry;
    unsigned char *bytes;
    size_t room;
    int file; /* takes the bytes whenever they fill the room; or -1, to stop then */
    uint64_t taken, given;
    uint32_t crc;
};

static _Noreturn void fail(const struct flow *flow, const char *cause)
{
    console_fail("cannot unpack %s: %s", flow->name, cause);
}

static size_t take(struct flow *flow, unsigned char *bytes, size_t room)
{
    size_t length = (size_t)MIN(flow->entry->packed_size - flow->taken, room);
    ssize_t got = file_read(flow->archive, bytes, length, flow->entry->offset + flow->taken);
    if (got < 0)
        fail(flow, strerror(errno));
    flow->taken += (size_t)got;
    return (size_t)got;
}

/* Returns whether more is wanted. */
static bool give(struct flow *flow, size_t length)
{
    flow->given += length;
    if (flow->given > flow->entry->size || (flow->file < 0 && length == flow->room))
        return false;
#ifdef WITHOUT_ZLIB
    flow->crc = flow->entry->crc;
#else
    flow->crc = (uint32_t)crc32(flow->crc, flow->bytes, (uInt)length);
#endif
    for (size_t done = 0; flow->file >= 0 && done < length;) {
        ssize_t count = write(flow->file, flow->bytes + done, length - done);
        if (count <= 0)
            fail(flow, strerror(count < 0 ? errno : EIO));
        done += (size_t)count;
    }
    return length == flow->room;
}

#ifdef WITHOUT_ZLIB
static bool expand(struct flow *flow)
{
    fail(flow, "it is compressed, and this jniguard was built without zlib; build it again with "
               "zlib installed, or with ZLIB_SRC");
}
#else
/* False if the data ends early or makes no sense. */
static bool expand(struct flow *flow)
{
    unsigned char packed[CHUNK];
    z_stream stream = {0};
    /* A negative size asks for bare deflate, with no header of zlib's. */
    int status = inflateInit2(&stream, -MAX_WBITS);
    do {
        stream.next_out = flow->bytes;
        stream.avail_out = (uInt)flow->room;
        while (status == Z_OK && stream.avail_out > 0) {
            if (stream.avail_in == 0) {
                stream.avail_in = (uInt)take(flow, packed, MIN(sizeof packed, flow->room + 64));
                stream.next_in = packed;
            }
            status = inflate(&stream, Z_NO_FLUSH);
        }
    } while (give(flow, flow->room - stream.avail_out));
    inflateEnd(&stream);
    if (status == Z_MEM_ERROR || status == Z_VERSION_ERROR)
        fail(flow, zError(status));
    return status == Z_OK || status == Z_STREAM_END;
}
#endif

static const char *unpack(struct flow flow)
{
    const struct zip_entry *entry = flow.entry;
    if (entry->encrypted)
        return "it is encrypted";
    if (entry->method != ZIP_STORED && entry->method != ZIP_DEFLATED)
        return "it is compressed by a method that Java lacks";
    if (entry->method == ZIP_DEFLATED && !expand(&flow))
        return "its compressed data is corrupt";
    while (entry->method == ZIP_STORED && give(&flow, take(&flow, flow.bytes, flow.room)))
        continue;
    if (flow.file < 0 && flow.given == flow.room && flow.room <= entry->size)
        return NULL;
    if (flow.given != entry->size)
        return "it has another size than the directory says";
    return flow.crc == entry->crc ? NULL : "its checksum is wrong";
}

const char *unpack_bytes(int archive, const char *name, const struct zip_entry *entry,
                         unsigned char *bytes, size_t room)
{
    return unpack((struct flow){archive, name, entry, bytes, room, .file = -1});
}

const char *unpack_file(int archive, const char *name, const struct zip_entry *entry, int *file)
{
    unsigned char bytes[CHUNK];
    signal(SIGXFSZ, SIG_IGN); /* `ulimit -f` binds a memfd too */
    *file = memfd_create("entry", MFD_CLOEXEC);
    struct flow flow = {archive, name, entry, bytes, sizeof bytes, *file};
    if (*file < 0)
        fail(&flow, strerror(errno));
    return unpack(flow);
}
