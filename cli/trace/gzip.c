#include "cli/trace/gzip.h"

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"

#ifdef WITHOUT_ZLIB
struct gzip *gzip_open(UNUSED gzip_supply *supply, UNUSED void *context)
{
    return memory_new(1);
}

size_t gzip_read(UNUSED struct gzip *gzip, UNUSED char *bytes, UNUSED size_t size)
{
    return 0;
}

char *gzip_close(struct gzip *gzip)
{
    free(gzip);
    return memory_copy("is compressed with gzip, and this jniguard was built without zlib; unpack "
                       "it with zcat");
}
#else
#include <zlib.h>

struct gzip {
    z_stream stream;
    int status; /* Z_STREAM_END between members */
    gzip_supply *supply;
    void *context;
};

struct gzip *gzip_open(gzip_supply *supply, void *context)
{
    struct gzip *gzip = memory_new(sizeof *gzip);
    *gzip = (struct gzip){.supply = supply, .context = context};
    /* Adding 16 asks for gzip's header and checksum. */
    gzip->status = inflateInit2(&gzip->stream, MAX_WBITS + 16);
    return gzip;
}

size_t gzip_read(struct gzip *gzip, char *bytes, size_t size)
{
    z_stream *stream = &gzip->stream;
    stream->next_out = (Bytef *)bytes;
    stream->avail_out = (uInt)size;
    while (stream->avail_out && (gzip->status == Z_OK || gzip->status == Z_STREAM_END)) {
        if (!stream->avail_in) {
            char *packed;
            stream->avail_in = (uInt)gzip->supply(gzip->context, &packed);
            stream->next_in = (Bytef *)packed;
        }
        if (gzip->status == Z_OK) {
            gzip->status = inflate(stream, Z_NO_FLUSH);
        } else if (!stream->avail_in) {
            break;
        } else if (*stream->next_in) {
            gzip->status = inflateReset(stream);
        } else {
            /* Padding to a whole block, which gzip itself accepts. */
            stream->next_in++;
            stream->avail_in--;
        }
    }
    return size - stream->avail_out;
}

char *gzip_close(struct gzip *gzip)
{
    char *fault = NULL;
    if (gzip->status == Z_BUF_ERROR)
        fault = memory_copy("is gzip that is cut off; copy it again once it is complete");
    else if (gzip->status == Z_DATA_ERROR)
        fault = memory_format("is corrupt gzip, or has other data after it (%s); copy it again",
                              gzip->stream.msg);
    else if (gzip->status < 0)
        fault = memory_format("could not be unpacked: %s", zError(gzip->status));
    inflateEnd(&gzip->stream);
    free(gzip);
    return fault;
}
#endif
