#include "cli/jar/walk.h"

#include <dirent.h>
#include <sys/param.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/jar/manifest.h"
#include "cli/jar/read_ahead.h"
#include "lib/base/path.h"
#include "lib/base/utf8.h"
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

/* A file on disk, or an entry of an archive, while it is being read. */
struct item {
    struct source source;
    const struct content *outer; /* the archive's content, or a plain file's own */
    unsigned depth;
    bool is_resource; /* it is, or is inside, a nested ZIP that is not named like a JAR */
    const struct content *unpacked; /* the entry's own content, if it was read ahead; or NULL */
};

/* Tells whether `path` is `place`, or is in that directory or archive. */
static bool is_within(const char *path, const char *place)
{
    const char *rest = starts_with(path, place) ? path + strlen(place) : NULL;
    return rest && (!*rest || *rest == '/' || rest[-1] == '/' || starts_with(rest, "!/"));
}

void walk_report(const struct walk *walk, const char *path, struct finding finding)
{
    const char *selection = walk->selection ? walk->selection : path;
    if (!walk->problems.receive || (!is_within(path, selection) && !is_within(selection, path)))
        finding.cause = NULL;
    finding.path = path;
    finding_send(walk->problems, finding);
}

#define report_error(walk, path, error)                                                            \
    walk_report(walk, path, failure_of("unreadable", "cannot read %s: %s", path, strerror(error)))

static void report_damage(const struct walk *walk, const struct item *item, const char *what,
                          const char *defect)
{
    struct finding found = failure_of("damaged", "%s is no usable %s: %s; build or copy it again",
                                      item->source.path, what, defect);
    found.weight = item->is_resource ? FINDING_NOTE : FINDING_FAILURE;
    walk_report(walk, item->source.path, found);
}

void walk_abandon(struct walk *walk, const char *limit)
{
    walk->budget.exceeded = walk->budget.exceeded ? walk->budget.exceeded : limit;
}

struct source *walk_keep_source(struct walk *walk, const struct source *source)
{
    struct source *kept = memory_require(arena_allocate(&walk->arena, sizeof *kept));
    *kept = *source;
    kept->path = walk_keep_string(walk, source->path);
    kept->name = kept->path + (source->name - source->path);
    return kept;
}

const char *walk_keep_string(struct walk *walk, const char *string)
{
    return string ? memory_require(arena_copy(&walk->arena, string)) : NULL;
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

/* Returns the kind of file, for messages, if visit_class is to get it. Otherwise returns NULL. */
static const char *code_kind(const struct source *source)
{
    return source->packaged.role == ENTRY_DEX           ? "DEX file"
           : source->packaged.role == ENTRY_WRAP_SCRIPT ? "script"
           : file_has_suffix(source->path, ".class")    ? "class file"
                                                        : NULL;
}

static bool is_wanted(const struct walk *walk, const struct source *source)
{
    return !ends_with(source->name, "/") && !(source->is_unselected && code_kind(source)) &&
           (!walk->package || source->packaged.role > ENTRY_MANIFEST) &&
           (!walk->wants || walk->wants(walk->context, source, false));
}

/* Counts an entry against the limits. Returns false if it exceeds one. */
static bool charge(struct walk *walk, uint64_t size)
{
    if (walk->budget.entries-- == 0)
        walk_abandon(walk, "over 2,000,000 entries");
    if (size > walk->budget.bytes)
        walk_abandon(walk, "entries that unpack to over 1 GiB and 50 times its size");
    walk->budget.bytes -= size;
    return !walk->budget.exceeded;
}

/* Reads an entry, and returns whether it is damaged. */
static bool read_entry(struct walk *walk, struct zip *zip, struct item *item)
{
    struct source *source = &item->source;
    if (walk->package)
        source->packaged = package_entry_of(walk->package, source->name, item->depth > 1);
    if (walk->selection) {
        source->is_input = equals(source->path, walk->selection);
        source->is_unselected = !is_within(source->path, walk->selection);
        walk->has_found_selection |= !source->is_unselected;
    }
    if (!item->is_resource && !utf8_is_valid(source->name))
        zip->fault = "its name is not UTF-8, so Java refuses the whole archive";
    else if (!is_wanted(walk, source))
        return false;
    else if (zip_locate(zip, &source->entry))
        return read_item(walk, item);
    if (zip->fault)
        report_damage(walk, item, "entry", zip->fault);
    zip->fault = NULL;
    return true;
}

/* Reads an APK as Android does, and any other archive as Java does. */
static void read_archive(struct walk *walk, struct item *archive, const struct content *content)
{
    if (archive->depth >= MAX_DEPTH) {
        walk_abandon(walk, "archives nested over 8 deep");
        return;
    }
    const char *own_path = archive->source.path;
    if (walk->packages && archive->depth == 0 && package_kind_of(own_path)) {
        text_add_bytes(walk->packages, own_path, strlen(own_path) + 1);
        return;
    }
    archive->is_resource |=
        archive->source.container && !file_is_named_as_archive(archive->source.path);
    AUTO_ZIP struct zip zip;
    AUTO_TEXT struct text path = {0};
    struct source *container = walk_keep_source(walk, &archive->source);
    walk->archives += walk->package == PACKAGE_APK && archive->depth == 0
                          ? zip_open(&zip, content->fd, content->size)
                          : zip_open_jar(&zip, content->fd, content->start, content->size);
    struct read_ahead ahead = {&zip, content, container->path};
    if (walk->package && archive->depth == 0)
        read_ahead_libraries(&ahead, walk->package);
    else if (!walk->package && walk->visit_class && !walk->wants && !walk->selection)
        read_ahead_screen(&ahead, walk->budget.bytes);
    unsigned damaged = 0;
    for (struct zip_entry entry; zip_next(&zip, &entry) && charge(walk, entry.size);) {
        if (ahead.can_skip && ahead.can_skip[zip.passed - 1]) {
            walk->classes += file_has_suffix(text_string(&zip.name), ".class");
            continue;
        }
        text_clear(&path);
        text_addf(&path, "%s!/%s", container->path, text_string(&zip.name));
        const char *name = memory_text(&path) + path.length - zip.name.length;
        AUTO_CONTENT struct content unpacked = read_ahead_take(&ahead, zip.passed);
        struct item item = {{container, path.data, name, true, entry},
                            content,
                            archive->depth + 1,
                            archive->is_resource,
                            unpacked.fd < 0 ? NULL : &unpacked};
        if (read_entry(walk, &zip, &item) && ++damaged == MAX_DAMAGED)
            zip.fault = "100 of its entries are damaged, and the rest were not read";
    }
    read_ahead_free(&ahead);
    if (zip.reader.error)
        report_error(walk, container->path, zip.reader.error);
    else if (zip.fault)
        report_damage(walk, archive, "ZIP archive", zip.fault);
}

/* Passes on a file that is no class or archive. `content` may be NULL unless it is ELF. */
static void visit_file(struct walk *walk, const struct source *source, enum file_kind kind,
                       const struct file_head *head, const struct content *content)
{
    if (kind >= KIND_ELF || source->is_input)
        walk->visit_binary(walk->context, source, head,
                           kind == KIND_ELF && !walk->heads_only ? content : NULL);
    else if (file_is_named_as_packed_library(source->path))
        walk_report(
            walk, source->path,
            remark_of("cannot_tell",
                      "%s is packed in a format that jniguard does not open; unpack it, and "
                      "name the result too",
                      source->path));
}

/* Opens a gzipped item, and updates its kind and head. Only ELF or a JAR is unpacked whole. */
static const char *open_gzip(struct walk *walk, struct item *item, enum file_kind *kind,
                             struct file_head *head, struct content *content)
{
    const char *path = item->source.path;
    const char *defect =
        unpack_entry(item->outer, path, &item->source.entry, !item->source.in_archive, content);
    if (defect)
        return defect;
    AUTO_CONTENT struct content start = {dup(content->fd)};
    defect = unpack_gzip(path, sizeof head->bytes, &start);
    head->length = (size_t)MAX(file_read(start.fd, head->bytes, sizeof head->bytes, 0), 0);
    *kind = file_kind_of(path, head);
    item->source.is_gzipped = true;
    if (*kind != KIND_ELF && *kind != KIND_ARCHIVE)
        return file_is_named_as_packed_library(path) ? defect : NULL;
    defect = unpack_gzip(path, MIN(walk->budget.bytes, MAX_UNPACKED_SIZE) + 1, content);
    charge(walk, content->size > MAX_UNPACKED_SIZE ? UINT64_MAX : content->size);
    return defect;
}

/* Tells whether the content is a JAR, or any launcher with a JAR appended. */
static bool is_jar(const char *path, const struct content *content)
{
    AUTO_ZIP struct zip zip = {0};
    return !library_has_suffix(path_name(path)) &&
           (zip_open_jar(&zip, content->fd, content->start, content->size) ||
            equals(zip.fault, ZIP_MISPLACED_ZIP64));
}

/* Reads an item whose first bytes do not tell enough. Returns NULL, or the defect. */
static const char *read_unpacked(struct walk *walk, struct item *item, enum file_kind kind,
                                 struct file_head *head)
{
    const struct source *source = &item->source;
    if (source->in_archive && source->entry.size > MAX_UNPACKED_SIZE) {
        walk_abandon(walk, "a library or an archive of over 4 GiB");
        return NULL;
    }
    if (item->unpacked && kind == KIND_ELF) {
        visit_file(walk, source, kind, head, item->unpacked);
        return NULL;
    }
    bool in_place = kind != KIND_ELF || !source->in_archive;
    AUTO_CONTENT struct content content = NO_CONTENT;
    const char *defect = kind == KIND_GZIP ? open_gzip(walk, item, &kind, head, &content)
                                           : unpack_entry(item->outer, source->path, &source->entry,
                                                          in_place, &content);
    if (defect || walk->budget.exceeded)
        return defect;
    if (kind == KIND_ARCHIVE || (!source->is_gzipped && is_jar(source->path, &content)))
        read_archive(walk, item, &content);
    else
        visit_file(walk, source, kind, head, &content);
    return NULL;
}

static bool needs_content(const struct walk *walk, const struct source *source, enum file_kind kind,
                          const struct file_head *head)
{
    if (kind == KIND_OTHER)
        return !source->in_archive || file_may_be_launcher(head);
    return kind == KIND_ELF ? !walk->heads_only || !source->in_archive
                            : kind == KIND_ARCHIVE || kind == KIND_GZIP;
}

/* Identifies an item and passes it on. Returns whether the item is damaged. */
static bool read_item(struct walk *walk, struct item *item)
{
    const struct source *source = &item->source;
    uint64_t size = source->entry.size;
    const char *as_class = walk->visit_class ? code_kind(source) : NULL;
    if (as_class && size > MAX_CLASS_SIZE) {
        walk_abandon(walk, walk->package ? "a DEX file or a class of over 64 MiB"
                                         : "a class of over 64 MiB");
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
    enum file_kind kind = defect ? KIND_OTHER : file_kind_of(source->path, &head);
    if (kind != KIND_ELF && source->packaged.role == ENTRY_RESOURCE)
        return false;
    walk->classes += kind == KIND_CLASS;
    if (walk->package && !defect && (class || item->depth == 0))
        kind = class ? KIND_CLASS : KIND_ARCHIVE;
    if (kind == KIND_CLASS)
        defect = class ? walk->visit_class(walk->context, source, class, size) : NULL;
    else if (!defect && needs_content(walk, source, kind, &head))
        defect = read_unpacked(walk, item, kind, &head);
    else if (!defect)
        visit_file(walk, source, kind, &head, NULL);
    if (defect)
        report_damage(walk, item, kind == KIND_CLASS ? as_class : "entry", defect);
    return defect != NULL;
}

/* Reads one file on disk, down through its nested archives. */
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
    read_item(walk, &item);
    if (walk->budget.exceeded)
        walk_report(walk, source->path,
                    failure_of("unreadable",
                               "cannot check all of %s: it exceeds a limit, with %s; check its "
                               "parts one by one",
                               source->path, walk->budget.exceeded));
}

bool walk_accepts(const char *path)
{
    struct file_head head = {0};
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (candidate_is_directory(path) || file_is_named_as_archive(path) ||
        (strstr(path, "!/") && access(path, F_OK) != 0) ||
        (strstr(path_name(path), ".so.") && ends_with(path, ".gz")))
        return true;
    if (library_has_suffix(path_name(path)) || !candidate_open_regular(path, &file))
        return false;
    head.length = (size_t)MAX(file_read(file.fd, head.bytes, sizeof head.bytes, 0), 0);
    enum file_kind kind = file_kind_of(path, &head);
    return kind == KIND_ARCHIVE || kind == KIND_CLASS ||
           is_jar(path, &(struct content){file.fd, 0, file.size});
}

const char *walk_try_reopen(const struct source *source, struct content *content)
{
    const char *defect = NULL;
    if (source->in_archive) {
        AUTO_CONTENT struct content archive = NO_CONTENT;
        if (!(defect = walk_try_reopen(source->container, &archive)))
            defect =
                unpack_entry(&archive, source->path, &source->entry, !source->is_gzipped, content);
    } else {
        struct candidate file = NO_CANDIDATE;
        defect = candidate_open_regular(source->path, &file) ? NULL : strerror(errno);
        *content = (struct content){file.fd, 0, file.size};
    }
    return defect || !source->is_gzipped ? defect
                                         : unpack_gzip(source->path, MAX_UNPACKED_SIZE, content);
}

struct visited_file {
    struct table_node node;
    struct file_id id;
};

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
        /* A JAR that merely lies below a directory of the class path is not on the class path. */
        if (is_in_list(entries[i]->d_name, ". ..", " ") ||
            (walk->on_class_path && file_is_named_as_archive(entries[i]->d_name)))
            continue;
        AUTO_FREE char *path = memory_require(path_join(directory->path, entries[i]->d_name));
        const char *name = path + strlen(container->path);
        read_source(walk, &(struct source){container, path, name + (*name == '/')});
    }
}

static void read_source(struct walk *walk, const struct source *source)
{
    struct stat status;
    uint64_t archives = walk->archives;
    if (stat(source->path, &status) != 0) {
        if (!source->container || (errno != ENOENT && errno != ELOOP))
            report_error(walk, source->path, errno);
        else if (file_is_named_as_archive(source->path) ||
                 library_has_suffix(path_name(source->path)))
            walk_report(
                walk, source->path,
                remark_of("damaged", "%s is a symbolic link that leads nowhere", source->path));
    } else if (source->container && walk->wants &&
               !walk->wants(walk->context, source, S_ISDIR(status.st_mode))) {
        return;
    } else if (S_ISDIR(status.st_mode) && mark_visited(walk, &status)) {
        read_directory(walk, source);
    } else if (S_ISREG(status.st_mode) && mark_visited(walk, &status)) {
        read_file(walk, source);
        if (walk->archives > archives && !walk->package)
            text_add_bytes(&walk->jars, source->path, strlen(source->path) + 1);
    } else if (source->is_input && !S_ISDIR(status.st_mode) && !S_ISREG(status.st_mode)) {
        walk_report(
            walk, source->path,
            failure_of("unreadable", "cannot read %s: it is not a regular file", source->path));
    }
}

void walk_path(struct walk *walk, const char *path)
{
    if (!strstr(path, "!/") || access(path, F_OK) == 0) {
        read_source(walk,
                    &(struct source){.path = path, .name = path_name(path), .is_input = true});
        return;
    }
    /* The archive's other libraries are read too, since the selected ones may depend on them. */
    AUTO_FREE char *archive = memory_require(candidate_archive_path(path));
    walk->selection = path;
    walk->has_found_selection = false;
    read_file(walk,
              &(struct source){.path = archive, .name = path_name(archive), .is_input = true});
    if (!walk->has_found_selection && access(archive, R_OK) == 0)
        walk_report(walk, path,
                    failure_of("unreadable", "cannot read %s: there is no such entry", path));
    walk->selection = NULL;
}

/* Many manifests name ".", and a JAR's directory may hold any number of unrelated files. */
static void follow_entry(struct walk *walk, const char *jar, const char *path,
                         const struct stat *status)
{
    AUTO_FREE char *real_jar = realpath(jar, NULL), *real = realpath(path, NULL);
    if (!S_ISDIR(status->st_mode) || !real_jar || !real || !path_is_under(real_jar, real))
        read_source(walk, &(struct source){.path = path, .name = path_name(path)});
    else if (mark_visited(walk, status))
        walk_report(walk, jar,
                    remark_of("cannot_tell",
                              "the Class-Path of %s names %s, which holds the JAR itself and was "
                              "not read; name it too if it has libraries",
                              jar, path));
}

/* Java skips a file that Class-Path names in vain, so that is no fault. */
static void follow_class_path(struct walk *walk, const char *jar)
{
    AUTO_TEXT struct text paths = {0};
    manifest_add_class_path(&paths, jar);
    const char *absent = NULL;
    struct stat status;
    size_t count = 0;
    EACH_STRING (path, memory_text(&paths))
        if (stat(path, &status) == 0)
            follow_entry(walk, jar, path, &status);
        else if (count++ == 0)
            absent = path;
    if (count > 0)
        walk_report(walk, jar,
                    remark_of("cannot_tell", "the Class-Path of %s names %zu %s%s", jar, count,
                              plural(count, "file that does not exist: ",
                                     "files that do not exist, such as "),
                              absent));
}

void walk_class_paths(struct walk *walk)
{
    walk->on_class_path = true;
    while (*memory_text(&walk->jars)) {
        AUTO_FREE char *jars = text_take(&walk->jars);
        EACH_STRING (jar, jars)
            follow_class_path(walk, jar);
    }
}

void walk_free(struct walk *walk)
{
    text_free(&walk->jars);
    table_free(&walk->visited);
    arena_free(&walk->arena);
}
