#include "cli/jar/walk.h"

#include <dirent.h>
#include <inttypes.h>
#include <sys/param.h>

#include "cli/common/memory.h"
#include "cli/jar/platform.h"
#include "cli/jar/unpack.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"

/* For each file on the disk. The refusals below and docs/archives.md repeat them. */
enum {
    DEEPEST = 8,
    MOST_ENTRIES = 2000000,
    LARGEST_CLASS = 64 << 20,
    FREE_BYTES = 1 << 30,
    GREATEST_RATIO = 50,
    MOST_TROUBLES = 100, /* that are named, in one archive */
};
#define LARGEST_HELD ((uint64_t)4 << 30)

enum kind {
    KIND_OTHER,
    KIND_CLASS,
    KIND_ARCHIVE,
    KIND_ELF,
    KIND_BINARY,
};

/* A file on the disk, or an entry of an archive. */
struct item {
    struct source source;
    const struct content *outer; /* its own content, or else its archive's */
    uint64_t size;
    unsigned depth;
    bool is_resource; /* it is, or lies in, an archive that is not named as Java's are */
};

struct seen {
    struct table_node node;
    struct file_id id;
};

static bool has_suffix(const char *path, const char *suffixes)
{
    const char *dot = strrchr(path_name(path), '.');
    /* macOS packs a file's attributes as "._" and its name. */
    return dot && !starts_with(path_name(path), "._") &&
           piece_is_among_any_case((struct piece){dot, strlen(dot)}, suffixes);
}

bool walk_is_named_as_archive(const char *path)
{
    return has_suffix(path, ".jar .war .ear .jmod");
}

static enum kind kind_of(const char *path, const struct sample *sample)
{
    if (sample->length >= 4 && memcmp(sample->bytes, "\177ELF", 4) == 0)
        return KIND_ELF;
    if (walk_is_named_as_archive(path) ||
        (sample->length >= 4 && !memcmp(sample->bytes, "PK\3\4", 4)))
        return KIND_ARCHIVE;
    if (platform_of_sample(path, sample->bytes, sample->length).system)
        return KIND_BINARY;
    if (has_suffix(path, ".class"))
        return KIND_CLASS;
    return starts_with(path_name(path), "lib") && library_is_named_so(path_name(path)) ? KIND_BINARY
                                                                                       : KIND_OTHER;
}

static void report(const struct walk *walk, const char *path, struct finding finding)
{
    finding.path = path;
    finding_send(walk->troubles, finding);
}

static void report_damage(const struct walk *walk, const struct item *item, const char *what,
                          const char *fault)
{
    struct finding found = failure_of("damaged", "%s is no usable %s: %s; build or copy it again",
                                      item->source.path, what, fault);
    found.weight = item->is_resource ? FINDING_NOTE : FINDING_FAILURE;
    report(walk, item->source.path, found);
}

static void report_error(const struct walk *walk, const char *path, int error)
{
    report(walk, path, failure_of("unreadable", "cannot read %s: %s", path, strerror(error)));
}

void walk_refuse(struct walk *walk, const char *refusal)
{
    walk->budget.refusal = walk->budget.refusal ? walk->budget.refusal : refusal;
}

struct source *walk_keep(struct walk *walk, const struct source *source)
{
    struct source *kept = memory_need(arena_allocate(&walk->arena, sizeof *kept));
    *kept = *source;
    kept->path = memory_need(arena_copy(&walk->arena, source->path));
    kept->name = kept->path + (source->name - source->path);
    return kept;
}

/* As unpack_bytes, for either kind of item. */
static const char *read_bytes(const struct item *item, unsigned char *bytes, size_t room)
{
    struct zip_entry entry = item->source.entry;
    entry.offset += item->outer->start;
    if (item->source.packed)
        return unpack_bytes(item->outer->fd, item->source.path, &entry, bytes, room);
    ssize_t got = file_read(item->outer->fd, bytes, room, 0);
    return got < 0 ? strerror(errno) : (size_t)got < MIN(room, item->size) ? "it has shrunk" : NULL;
}

static bool read_item(struct walk *walk, struct item *item);

/* Returns whether it is damaged. */
static bool read_entry(struct walk *walk, struct zip *zip, struct item *item)
{
    if (walk->budget.entries-- == 0)
        walk_refuse(walk, "over 2,000,000 entries");
    if (item->size > walk->budget.bytes)
        walk_refuse(walk, "entries that unpack to over 1 GiB and 50 times its size");
    walk->budget.bytes -= item->size;
    if (walk->budget.refusal || ends_with(item->source.name, "/"))
        return false;
    if (zip_locate(zip, &item->source.entry))
        return read_item(walk, item);
    if (zip->fault)
        report_damage(walk, item, "entry", zip->fault);
    zip->fault = NULL;
    return true;
}

static void read_archive(struct walk *walk, const struct item *archive,
                         const struct content *content)
{
    AUTO_ZIP struct zip zip;
    AUTO_TEXT struct text path = {0};
    struct source *holder = walk_keep(walk, &archive->source);
    walk->archives += zip_open_jar(&zip, content->fd, content->start, content->size);
    unsigned troubles = 0;
    for (struct zip_entry entry; !walk->budget.refusal && zip_next(&zip, &entry);) {
        text_clear(&path);
        text_add(&path, holder->path);
        text_add(&path, "!/");
        text_add(&path, text_string(&zip.name));
        const char *name = memory_text(&path) + path.length - zip.name.length;
        struct item item = {{holder, path.data, name, true, entry},
                            content,
                            entry.size,
                            archive->depth + 1,
                            archive->is_resource};
        if (read_entry(walk, &zip, &item) && ++troubles == MOST_TROUBLES)
            zip.fault = "100 of its entries are damaged, and the rest were not read";
    }
    if (zip.reader.error)
        report_error(walk, holder->path, zip.reader.error);
    else if (zip.fault)
        report_damage(walk, archive, "ZIP archive", zip.fault);
}

/* Returns what is wrong with an archive's or an ELF file's entry, or NULL. */
static const char *read_whole(struct walk *walk, struct item *item, enum kind kind,
                              const struct sample *sample)
{
    if (kind == KIND_ARCHIVE && item->depth >= DEEPEST)
        walk_refuse(walk, "archives nested over 8 deep");
    if (item->source.packed && item->size > LARGEST_HELD)
        walk_refuse(walk, "a library or an archive of over 4 GiB");
    if (walk->budget.refusal)
        return NULL;
    AUTO_CONTENT struct content unpacked = NO_CONTENT;
    const struct content *content = item->source.packed ? &unpacked : item->outer;
    const char *fault = item->source.packed ? source_unpack(&item->source, item->outer,
                                                            kind == KIND_ARCHIVE, &unpacked)
                                            : NULL;
    if (!fault && kind == KIND_ELF) {
        walk->take_binary(walk->context, &item->source, sample, content);
    } else if (!fault) {
        item->is_resource |= item->source.holder && !walk_is_named_as_archive(item->source.path);
        read_archive(walk, item, content);
    }
    return fault;
}

/* Returns whether it is damaged. A class is unpacked once, with no sample beforehand. */
static bool read_item(struct walk *walk, struct item *item)
{
    const struct source *source = &item->source;
    bool as_class = walk->take_class && has_suffix(source->path, ".class");
    if (as_class && item->size > LARGEST_CLASS) {
        walk_refuse(walk, "a class of over 64 MiB");
        return false;
    }
    struct sample sample;
    sample.length = (size_t)MIN(item->size, WALK_SAMPLE);
    AUTO_FREE unsigned char *class = as_class ? memory_need(malloc(item->size + 1)) : NULL;
    const char *fault = item->size == 0 ? NULL
                        : class         ? read_bytes(item, class, item->size + 1)
                                        : read_bytes(item, sample.bytes, WALK_SAMPLE);
    if (class && !fault)
        memcpy(sample.bytes, class, sample.length);
    enum kind kind = fault ? KIND_OTHER : kind_of(source->path, &sample);
    walk->classes += kind == KIND_CLASS;
    if (kind == KIND_CLASS && class)
        fault = walk->take_class(walk->context, source, class, item->size);
    else if (kind == KIND_ARCHIVE || kind == KIND_ELF)
        fault = read_whole(walk, item, kind, &sample);
    else if (kind == KIND_BINARY || (kind == KIND_OTHER && !source->holder && !fault))
        walk->take_binary(walk->context, source, &sample, NULL);
    if (fault)
        report_damage(walk, item, kind == KIND_CLASS ? "class file" : "entry", fault);
    return fault != NULL;
}

/* A program may have a JAR behind its launch script, and any name. */
static bool is_launcher(const struct candidate *file)
{
    unsigned char start[2] = "";
    AUTO_ZIP struct zip zip = {0};
    file_read(file->fd, start, sizeof start, 0);
    return memcmp(start, "#!", 2) == 0 && zip_open_jar(&zip, file->fd, 0, file->size);
}

static void read_file(struct walk *walk, const struct source *source)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_glance(source->path, &file)) {
        report_error(walk, source->path, errno);
        return;
    }
    struct content content = {file.fd, 0, file.size};
    struct item item = {*source, &content, file.size};
    walk->budget = (struct walk_budget){MOST_ENTRIES, FREE_BYTES + GREATEST_RATIO * file.size};
    if (is_launcher(&file))
        read_archive(walk, &item, &content);
    else
        read_item(walk, &item);
    if (walk->budget.refusal)
        report(walk, source->path,
               failure_of("unreadable",
                          "cannot check all of %s: it passes the limits with %s; check its parts "
                          "one by one",
                          source->path, walk->budget.refusal));
}

static bool is_new(struct walk *walk, const struct stat *status)
{
    struct file_id id = file_id_of(status);
    EACH_WITH_HASH (struct seen, seen, node, &walk->seen, table_hash_number(id.inode))
        if (file_id_equal(&seen->id, &id))
            return false;
    struct seen *seen = memory_need(arena_allocate(&walk->arena, sizeof *seen));
    seen->id = id;
    table_insert(&walk->seen, &seen->node, table_hash_number(id.inode));
    return true;
}

static void read_source(struct walk *walk, const struct source *source);

static void read_directory(struct walk *walk, const struct source *directory)
{
    struct source *holder = directory->holder ? directory->holder : walk_keep(walk, directory);
    AUTO_FREE struct dirent **entries = NULL;
    int count = scandir(directory->path, &entries, NULL, alphasort);
    if (count < 0)
        report_error(walk, directory->path, errno);
    for (int i = 0; i < count; free(entries[i++])) {
        if (is_among(entries[i]->d_name, ". ..", " "))
            continue;
        AUTO_FREE char *path = memory_need(path_join(directory->path, entries[i]->d_name));
        const char *name = path + strlen(holder->path);
        read_source(walk, &(struct source){holder, path, name + (*name == '/')});
    }
}

static void read_source(struct walk *walk, const struct source *source)
{
    struct stat status;
    if (stat(source->path, &status) != 0) {
        if (!source->holder || (errno != ENOENT && errno != ELOOP))
            report_error(walk, source->path, errno);
        else if (walk_is_named_as_archive(source->path) ||
                 library_has_suffix(path_name(source->path)))
            report(walk, source->path,
                   remark_of("damaged", "%s is a symbolic link that leads nowhere", source->path));
    } else if (S_ISDIR(status.st_mode) && is_new(walk, &status)) {
        read_directory(walk, source);
    } else if (S_ISREG(status.st_mode) && is_new(walk, &status)) {
        read_file(walk, source);
    } else if (!source->holder && !S_ISDIR(status.st_mode) && !S_ISREG(status.st_mode)) {
        report(walk, source->path,
               failure_of("unreadable", "cannot read %s: it is no regular file", source->path));
    }
}

void walk_path(struct walk *walk, const char *path)
{
    read_source(walk, &(struct source){.path = path, .name = path_name(path)});
}

bool walk_is_meant(const char *path)
{
    struct sample sample = {0};
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (candidate_is_directory(path) || walk_is_named_as_archive(path))
        return true;
    if (library_has_suffix(path_name(path)) || !candidate_glance(path, &file))
        return false;
    sample.length = (size_t)MAX(file_read(file.fd, sample.bytes, WALK_SAMPLE, 0), 0);
    enum kind kind = kind_of(path, &sample);
    return kind == KIND_ARCHIVE || kind == KIND_CLASS || is_launcher(&file);
}

void walk_free(struct walk *walk)
{
    table_free(&walk->seen);
    arena_free(&walk->arena);
}
