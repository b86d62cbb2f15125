#include "cli/jar/walk.h"

#include <dirent.h>
#include <sys/param.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/jar/platform.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"

/* Limits for each file on disk. The messages below and docs/archives.md repeat the numbers. */
enum {
    MAX_DEPTH = 8,
    MAX_ENTRIES = 2000000,
    MAX_CLASS_SIZE = 64 << 20,
    BASE_BYTES = 1 << 30,
    MAX_RATIO = 50,
    MAX_DAMAGED = 100, /* damaged entries reported for one archive */
};
#define MAX_UNPACKED_SIZE ((uint64_t)4 << 30)

enum kind {
    KIND_OTHER,
    KIND_CLASS,
    KIND_ARCHIVE,
    KIND_ELF,
    KIND_BINARY,
};

/* A file on disk, or an entry of an archive, while it is being read. */
struct item {
    struct source source;
    const struct content *outer; /* the archive's content, or a plain file's own */
    unsigned depth;
    bool is_resource; /* it is, or is inside, a nested ZIP that is not named like a JAR */
};

struct visited_file {
    struct table_node node;
    struct file_id id;
};

static bool has_suffix(const char *path, const char *suffixes)
{
    const char *dot = strrchr(path_name(path), '.');
    /* macOS archives a file's extended attributes as "._NAME", which is not a class or a JAR. */
    return dot && !starts_with(path_name(path), "._") &&
           piece_is_in_list_any_case((struct piece){dot, strlen(dot)}, suffixes);
}

bool walk_is_named_as_archive(const char *path)
{
    return has_suffix(path, ".jar .war .ear .jmod");
}

static enum kind kind_of(const char *path, const struct file_head *head)
{
    if (head->length >= 4 && memcmp(head->bytes, "\177ELF", 4) == 0)
        return KIND_ELF;
    if (walk_is_named_as_archive(path) || (head->length >= 4 && !memcmp(head->bytes, "PK\3\4", 4)))
        return KIND_ARCHIVE;
    if (platform_of_head(path, head->bytes, head->length).system)
        return KIND_BINARY;
    if (has_suffix(path, ".class"))
        return KIND_CLASS;
    return starts_with(path_name(path), "lib") && library_is_named_so(path_name(path)) ? KIND_BINARY
                                                                                       : KIND_OTHER;
}

static void report(const struct walk *walk, const char *path, struct finding finding)
{
    finding.path = path;
    finding.cause = walk->problems.receive ? finding.cause : NULL;
    finding_send(walk->problems, finding);
}

static void report_damage(const struct walk *walk, const struct item *item, const char *what,
                          const char *defect)
{
    struct finding found = failure_of("damaged", "%s is no usable %s: %s; build or copy it again",
                                      item->source.path, what, defect);
    found.weight = item->is_resource ? FINDING_NOTE : FINDING_FAILURE;
    report(walk, item->source.path, found);
}

static void report_error(const struct walk *walk, const char *path, int error)
{
    report(walk, path, failure_of("unreadable", "cannot read %s: %s", path, strerror(error)));
}

void walk_abandon(struct walk *walk, const char *limit)
{
    walk->budget.exceeded = walk->budget.exceeded ? walk->budget.exceeded : limit;
}

struct source *walk_keep_source(struct walk *walk, const struct source *source)
{
    struct source *kept = memory_require(arena_allocate(&walk->arena, sizeof *kept));
    *kept = *source;
    kept->path = memory_require(arena_copy(&walk->arena, source->path));
    kept->name = kept->path + (source->name - source->path);
    return kept;
}

char *walk_keep_text(struct walk *walk, const struct text *text)
{
    char *kept = memory_require(arena_allocate(&walk->arena, text->length + 1));
    return memcpy(kept, memory_text(text), text->length);
}

/* Reads the first `size` bytes of a file or an entry. Returns NULL, or the defect. */
static const char *read_head(const struct item *item, unsigned char *bytes, size_t size)
{
    if (item->source.in_archive)
        return unpack_head(item->outer, item->source.path, &item->source.entry, bytes, size);
    ssize_t got = file_read(item->outer->fd, bytes, size, 0);
    return got < 0                                      ? strerror(errno)
           : (size_t)got < MIN(size, item->outer->size) ? "it has shrunk"
                                                        : NULL;
}

static bool read_item(struct walk *walk, struct item *item);

/* Counts an entry against the limits, and reads it. Returns whether the entry is damaged. */
static bool read_entry(struct walk *walk, struct zip *zip, struct item *item)
{
    if (walk->budget.entries-- == 0)
        walk_abandon(walk, "over 2,000,000 entries");
    if (item->source.entry.size > walk->budget.bytes)
        walk_abandon(walk, "entries that unpack to over 1 GiB and 50 times its size");
    walk->budget.bytes -= item->source.entry.size;
    if (walk->budget.exceeded || ends_with(item->source.name, "/") ||
        (walk->wants && !walk->wants(walk->context, &item->source, false)))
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
    struct source *container = walk_keep_source(walk, &archive->source);
    walk->archives += zip_open_jar(&zip, content->fd, content->start, content->size);
    unsigned damaged = 0;
    for (struct zip_entry entry; !walk->budget.exceeded && zip_next(&zip, &entry);) {
        text_clear(&path);
        text_addf(&path, "%s!/%s", container->path, text_string(&zip.name));
        const char *name = memory_text(&path) + path.length - zip.name.length;
        struct item item = {{container, path.data, name, true, entry},
                            content,
                            archive->depth + 1,
                            archive->is_resource};
        if (read_entry(walk, &zip, &item) && ++damaged == MAX_DAMAGED)
            zip.fault = "100 of its entries are damaged, and the rest were not read";
    }
    if (zip.reader.error)
        report_error(walk, container->path, zip.reader.error);
    else if (zip.fault)
        report_damage(walk, archive, "ZIP archive", zip.fault);
}

/* Unpacks an archive or an ELF file, and reads its content. Returns NULL, or the defect. */
static const char *read_unpacked(struct walk *walk, struct item *item, enum kind kind,
                                 const struct file_head *head)
{
    if (kind == KIND_ARCHIVE && item->depth >= MAX_DEPTH)
        walk_abandon(walk, "archives nested over 8 deep");
    if (item->source.in_archive && item->source.entry.size > MAX_UNPACKED_SIZE)
        walk_abandon(walk, "a library or an archive of over 4 GiB");
    if (walk->budget.exceeded)
        return NULL;
    bool in_place = kind == KIND_ARCHIVE || !item->source.in_archive;
    AUTO_CONTENT struct content content = NO_CONTENT;
    const char *defect =
        unpack_entry(item->outer, item->source.path, &item->source.entry, in_place, &content);
    if (!defect && kind == KIND_ELF) {
        walk->visit_binary(walk->context, &item->source, head, &content);
    } else if (!defect) {
        item->is_resource |= item->source.container && !walk_is_named_as_archive(item->source.path);
        read_archive(walk, item, &content);
    }
    return defect;
}

/* Identifies an item and passes it on. Returns whether the item is damaged. */
static bool read_item(struct walk *walk, struct item *item)
{
    const struct source *source = &item->source;
    uint64_t size = source->entry.size;
    bool as_class = walk->visit_class && has_suffix(source->path, ".class");
    if (as_class && size > MAX_CLASS_SIZE) {
        walk_abandon(walk, "a class of over 64 MiB");
        return false;
    }
    struct file_head head;
    head.length = (size_t)MIN(size, sizeof head.bytes);
    /* A class is unpacked whole at once, since reading its head first would inflate it twice. */
    AUTO_FREE unsigned char *class = as_class ? memory_require(malloc(size + 1)) : NULL;
    const char *defect = size == 0 ? NULL
                         : class   ? read_head(item, class, size + 1)
                                   : read_head(item, head.bytes, sizeof head.bytes);
    if (class && !defect)
        memcpy(head.bytes, class, head.length);
    enum kind kind = defect ? KIND_OTHER : kind_of(source->path, &head);
    walk->classes += kind == KIND_CLASS;
    if (kind == KIND_CLASS && class)
        defect = walk->visit_class(walk->context, source, class, size);
    else if (kind == KIND_ARCHIVE || (kind == KIND_ELF && !walk->heads_only))
        defect = read_unpacked(walk, item, kind, &head);
    else if (kind >= KIND_ELF || (kind == KIND_OTHER && !source->container && !defect))
        walk->visit_binary(walk->context, source, &head, NULL);
    if (defect)
        report_damage(walk, item, kind == KIND_CLASS ? "class file" : "entry", defect);
    return defect != NULL;
}

/* Tells whether a file, whatever its name, is a launch script with a JAR appended. */
static bool is_executable_jar(const struct candidate *file)
{
    unsigned char start[2] = "";
    AUTO_ZIP struct zip zip = {0};
    file_read(file->fd, start, sizeof start, 0);
    return memcmp(start, "#!", 2) == 0 && zip_open_jar(&zip, file->fd, 0, file->size);
}

static void read_file(struct walk *walk, const struct source *source)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_open_regular(source->path, &file)) {
        report_error(walk, source->path, errno);
        return;
    }
    struct content content = {file.fd, 0, file.size};
    struct item item = {*source, &content};
    item.source.entry.size = file.size;
    walk->budget = (struct walk_budget){MAX_ENTRIES, BASE_BYTES + MAX_RATIO * file.size};
    if (is_executable_jar(&file))
        read_archive(walk, &item, &content);
    else
        read_item(walk, &item);
    if (walk->budget.exceeded)
        report(walk, source->path,
               failure_of("unreadable",
                          "cannot check all of %s: it exceeds a limit, with %s; check its parts "
                          "one by one",
                          source->path, walk->budget.exceeded));
}

/* Records a file or directory as visited. Returns false if it had been visited before. */
static bool mark_visited(struct walk *walk, const struct stat *status)
{
    struct file_id id = file_id_of(status);
    EACH_WITH_HASH (struct visited_file, seen, node, &walk->visited, table_hash_number(id.inode))
        if (file_id_equal(&seen->id, &id))
            return false;
    struct visited_file *seen = memory_require(arena_allocate(&walk->arena, sizeof *seen));
    seen->id = id;
    table_insert(&walk->visited, &seen->node, table_hash_number(id.inode));
    return true;
}

static void read_source(struct walk *walk, const struct source *source);

static void read_directory(struct walk *walk, const struct source *directory)
{
    struct source *container =
        directory->container ? directory->container : walk_keep_source(walk, directory);
    AUTO_FREE struct dirent **entries = NULL;
    int count = scandir(directory->path, &entries, NULL, alphasort);
    if (count < 0)
        report_error(walk, directory->path, errno);
    for (int i = 0; i < count; free(entries[i++])) {
        if (is_in_list(entries[i]->d_name, ". ..", " "))
            continue;
        AUTO_FREE char *path = memory_require(path_join(directory->path, entries[i]->d_name));
        const char *name = path + strlen(container->path);
        read_source(walk, &(struct source){container, path, name + (*name == '/')});
    }
}

static void read_source(struct walk *walk, const struct source *source)
{
    struct stat status;
    if (stat(source->path, &status) != 0) {
        if (!source->container || (errno != ENOENT && errno != ELOOP))
            report_error(walk, source->path, errno);
        else if (walk_is_named_as_archive(source->path) ||
                 library_has_suffix(path_name(source->path)))
            report(walk, source->path,
                   remark_of("damaged", "%s is a symbolic link that leads nowhere", source->path));
    } else if (source->container && walk->wants &&
               !walk->wants(walk->context, source, S_ISDIR(status.st_mode))) {
        return;
    } else if (S_ISDIR(status.st_mode) && mark_visited(walk, &status)) {
        read_directory(walk, source);
    } else if (S_ISREG(status.st_mode) && mark_visited(walk, &status)) {
        read_file(walk, source);
    } else if (!source->container && !S_ISDIR(status.st_mode) && !S_ISREG(status.st_mode)) {
        report(walk, source->path,
               failure_of("unreadable", "cannot read %s: it is not a regular file", source->path));
    }
}

void walk_path(struct walk *walk, const char *path)
{
    read_source(walk, &(struct source){.path = path, .name = path_name(path)});
}

bool walk_accepts(const char *path)
{
    struct file_head head = {0};
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (candidate_is_directory(path) || walk_is_named_as_archive(path))
        return true;
    if (library_has_suffix(path_name(path)) || !candidate_open_regular(path, &file))
        return false;
    head.length = (size_t)MAX(file_read(file.fd, head.bytes, sizeof head.bytes, 0), 0);
    enum kind kind = kind_of(path, &head);
    return kind == KIND_ARCHIVE || kind == KIND_CLASS || is_executable_jar(&file);
}

const char *walk_try_reopen(const struct source *source, struct content *content)
{
    if (!source->in_archive) {
        struct candidate file = NO_CANDIDATE;
        bool is_open = candidate_open_regular(source->path, &file);
        *content = (struct content){file.fd, 0, file.size};
        return is_open ? NULL : strerror(errno);
    }
    AUTO_CONTENT struct content archive = NO_CONTENT;
    const char *defect = walk_try_reopen(source->container, &archive);
    return defect ? defect : unpack_entry(&archive, source->path, &source->entry, true, content);
}

struct content walk_reopen(const struct source *source)
{
    struct content content = NO_CONTENT;
    const char *defect = walk_try_reopen(source, &content);
    if (defect)
        console_fail("cannot read %s again: %s", source->path, defect);
    return content;
}

void walk_free(struct walk *walk)
{
    table_free(&walk->visited);
    arena_free(&walk->arena);
}
