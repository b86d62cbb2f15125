/* Unpacks a deflated entry of an APK. */
#include "cli/check/apk.h"
#include "cli/common/console.h"
#include "lib/base/cleanup.h"

#ifdef WITHOUT_ZLIB
bool apk_inflate(UNUSED int archive, const char *name, UNUSED const struct zip_entry *entry,
                 UNUSED int output)
{
    console_fail("cannot unpack %s: it is compressed, and this jniguard was built without zlib; "
                 "build it again with zlib installed, or with ZLIB_SRC",
                 name);
}
#else
#include <zlib.h>

static void write_all(const char *name, int output, const unsigned char *bytes, size_t length)
{
    for (size_t done = 0; done < length;) {
        ssize_t count = write(output, bytes + done, length - done);
        if (count <= 0)
            console_fail("cannot unpack %s: %s", name, strerror(count < 0 ? errno : EIO));
        done += (size_t)count;
    }
}

bool apk_inflate(int archive, const char *name, const struct zip_entry *entry, int output)
{
    AUTO_READER struct reader input = reader_of(archive, entry->offset, entry->packed_size);
    z_stream stream = {0};
    uLong crc = 0;
    /* A negative size asks for bare deflate, with no header of zlib's. */
    int status = inflateInit2(&stream, -MAX_WBITS);
    for (uint64_t at = 0; status == Z_OK;) {
        unsigned char plain[32768];
        if (stream.avail_in == 0) {
            size_t length = input.size - at < READER_WINDOW ? input.size - at : READER_WINDOW;
            stream.next_in = (Bytef *)reader_bytes(&input, at, length);
            stream.avail_in = stream.next_in ? length : 0;
            at += length;
        }
        stream.next_out = plain;
        stream.avail_out = sizeof plain;
        status = inflate(&stream, Z_NO_FLUSH);
        if (stream.total_out > entry->size)
            break;
        crc = crc32(crc, plain, sizeof plain - stream.avail_out);
        write_all(name, output, plain, sizeof plain - stream.avail_out);
    }
    inflateEnd(&stream);
    if (input.error || status == Z_MEM_ERROR || status == Z_VERSION_ERROR)
        console_fail("cannot unpack %s: %s", name,
                     input.error ? strerror(input.error) : zError(status));
    return status == Z_STREAM_END && stream.total_out == entry->size && crc == entry->crc;
}
#endif
