/* Where a class or library lies, at any depth in archives, so that it can be read again. */
#pragma once

#include "lib/formats/zip.h"

struct source {
    struct source *holder;  /* its archive, or the directory that was named; else NULL */
    const char *path;       /* "app.war!/WEB-INF/lib/codec.jar!/libcodec.so" */
    const char *name;       /* the end of that, within its holder */
    bool packed;            /* its holder is an archive */
    struct zip_entry entry; /* if packed; its offset counts from the holder's start */
    bool has_natives;       /* it holds a class with a native method */
};

struct content {
    int fd;
    uint64_t start, size;
};

#define AUTO_CONTENT __attribute__((cleanup(content_close)))
#define NO_CONTENT ((struct content){.fd = -1})
void content_close(struct content *content);

/*
 * A packed source, from its holder's content. With `in_place`, a stored entry is neither copied nor
 * checked. NULL, or what is wrong with it. Close the content in any case.
 */
const char *source_unpack(const struct source *source, const struct content *holder, bool in_place,
                          struct content *content);

/* Any source that has been read before. Exits if it no longer can be. */
struct content source_reopen(const struct source *source);
