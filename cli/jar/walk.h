/*
 * Finds the classes and native libraries in archives and directories. It holds one entry of each
 * level at a time, and goes on after what is damaged. Exits without memory.
 */
#pragma once

#include "cli/jar/source.h"
#include "lib/base/table.h"
#include "lib/diagnosis/finding.h"
#include "policy/arena.h"

enum {
    WALK_SAMPLE = 1024
};

/* The first bytes of a file. */
struct sample {
    unsigned char bytes[WALK_SAMPLE];
    size_t length;
};

/* Set the first four, and zero the rest. A source's holder lasts until walk_free. */
struct walk {
    /* NULL leaves classes unread. It returns NULL, or what is wrong with the class. */
    const char *(*take_class)(void *context, const struct source *source,
                              const unsigned char *bytes, size_t size);
    /* Each file that is a library by its content or its name. Only an ELF file has `content`. */
    void (*take_binary)(void *context, const struct source *source, const struct sample *sample,
                        const struct content *content);
    void *context;
    struct finding_sink troubles; /* "damaged"; "unreadable" for what was not examined */

    uint64_t classes, archives;
    struct walk_budget {
        uint64_t entries, bytes;
        const char *refusal; /* the limit that this file on the disk has passed */
    } budget;
    struct table seen;
    struct arena arena;
};

/* Whether `path` is a directory, a class, or an archive by its name or content. */
bool walk_is_meant(const char *path);
bool walk_is_named_as_archive(const char *path);

/* A file that is reached twice, as through a link, is read once. */
void walk_path(struct walk *walk, const char *path);

/* Gives up the file on the disk that is being read, which has this many of something. */
void walk_refuse(struct walk *walk, const char *refusal);

/* A copy that lasts until walk_free. */
struct source *walk_keep(struct walk *walk, const struct source *source);

void walk_free(struct walk *walk);
