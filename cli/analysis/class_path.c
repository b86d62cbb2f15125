#include "cli/analysis/class_path.h"

#include <dirent.h>

#include "cli/jar/manifest.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/evidence/method_match.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

bool class_path_has_time(const struct class_path *class_path)
{
    return clock_monotonic_ns() < class_path->deadline;
}

/* A JAR that merely lies below a directory of the class path is not on the class path. */
static bool wants(void *context, const struct source *source, bool is_directory)
{
    const struct class_path *class_path = context;
    const char *name = path_name(source->name);
    if (ends_with(name, ".class") || !class_path_has_time(class_path))
        return false;
    if (class_path->deadline == CLASS_PATH_ALL_JARS)
        return source->in_archive;
    return is_directory
               ? name[0] != '.' && !equals(name, "node_modules")
               : library_has_suffix(name) || (source->in_archive && file_is_named_as_archive(name));
}

static struct platform platform_of_any_head(const char *path, const struct file_head *head)
{
    if (head->length < 20 || memcmp(head->bytes, "\177ELF", 4) != 0)
        return platform_of_head(path, head->bytes, head->length);
    const unsigned char *bytes = head->bytes;
    bool big_endian = bytes[5] == 2;
    struct elf_file elf = {.architecture = {bytes[18 + big_endian] | bytes[19 - big_endian] << 8,
                                            32 * bytes[4], big_endian}};
    memcpy(elf.ident, bytes, sizeof elf.ident);
    return platform_of_elf(path, &elf);
}

static void visit_library(void *context, const struct source *source, const struct file_head *head,
                          UNUSED const struct content *content)
{
    struct class_path *class_path = context;
    struct platform platform = platform_of_any_head(source->name, head);
    if (!platform.system)
        return;
    source = walk_keep_source(&class_path->walk, source);
    *MEMORY_APPEND(class_path->libraries, class_path->count) =
        (struct bundled_library){class_path, source, path_name(source->name), platform,
                                 .is_off_path = class_path->is_off_path};
}

static void add_input(struct class_path *class_path, const char *path)
{
    uint64_t visited = class_path->walk.visited.count;
    if (class_path_has_time(class_path))
        walk_path(&class_path->walk, path);
    if (class_path->walk.visited.count == visited || class_path->is_off_path)
        return;
    text_addf(&class_path->inputs, "%s:", path);
    AUTO_TEXT struct text listed = {0};
    manifest_add_class_path(&listed, path);
    EACH_STRING (next, memory_text(&listed))
        add_input(class_path, next);
}

static void add_jars_in(struct class_path *class_path, const char *directory)
{
    AUTO_FREE struct dirent **entries = NULL;
    int count = scandir(directory, &entries, NULL, alphasort);
    for (int i = 0; i < count; free(entries[i++])) {
        AUTO_FREE char *path = memory_require(path_join(directory, entries[i]->d_name));
        if (ends_with(path, ".jar"))
            add_input(class_path, equals(directory, ".") ? entries[i]->d_name : path);
    }
}

/* Adds the files of a list, or else its directories. Those come last, as one may be very large. */
static void add_list(struct class_path *class_path, const char *list, bool directories,
                     bool are_modules)
{
    EACH_PIECE (piece, list, ":") {
        AUTO_FREE char *path = memory_copy_piece(piece);
        if (candidate_is_directory(path) == directories)
            add_input(class_path, path);
        else if (!directories && are_modules)
            add_jars_in(class_path, path);
    }
}

/* Adds the JAR of a class that is not on the class path, and the rest of its web application. */
static void add_source(struct class_path *class_path, const char *url)
{
    size_t known = class_path->inputs.length;
    AUTO_FREE char *path = manifest_path_of_url(".", piece_of(url));
    add_input(class_path, path);
    if (class_path->inputs.length == known)
        return;
    const char *input = class_path->inputs.data + known;
    AUTO_FREE char *added = memory_format("%.*s", (int)strcspn(input, ":"), input);
    AUTO_FREE char *parent = memory_require(path_directory(added));
    AUTO_FREE char *directory =
        memory_format(ends_with(parent, "/WEB-INF") ? "%s/lib" : "%s", parent);
    add_jars_in(class_path, directory);
}

static void add_neighbours(struct class_path *class_path)
{
    AUTO_TEXT struct text done = {0};
    class_path->is_off_path = true;
    EACH_PIECE (piece, class_path->inputs.data, ":") {
        AUTO_FREE char *path = memory_copy_piece(piece);
        AUTO_FREE char *directory =
            candidate_is_directory(path) ? memory_copy(path) : memory_require(path_directory(path));
        if (is_in_list(directory, done.data, ":"))
            continue;
        add_jars_in(class_path, directory);
        text_addf(&done, "%s:", directory);
    }
}

struct class_path *class_path_read(const char *paths, const char *modules, const char *sources,
                                   uint64_t deadline)
{
    struct class_path *class_path = memory_new(sizeof *class_path);
    class_path->deadline = deadline;
    class_path->walk =
        (struct walk){NULL, visit_library, class_path, .wants = wants, .heads_only = true};
    for (int directories = 0; directories <= 1; directories++) {
        add_list(class_path, modules, directories, true);
        add_list(class_path, paths, directories, false);
    }
    EACH_STRING (url, sources)
        add_source(class_path, url);
    add_neighbours(class_path);
    return class_path;
}

void class_path_free(struct class_path *class_path)
{
    if (!class_path)
        return;
    text_free(&class_path->inputs);
    walk_free(&class_path->walk);
    free(class_path->libraries);
    free(class_path);
}

struct platform class_path_host(void)
{
    struct platform host = platform_of_elf("", &(struct elf_file){.architecture = elf_host()});
    host.libc = search_rules.libc == SEARCH_MUSL ? "musl" : "glibc";
    return host;
}

bool bundled_exports(struct bundled_library *library, const char *symbol)
{
    struct platform host = class_path_host();
    AUTO_CONTENT struct content content = NO_CONTENT;
    if (!platform_matches(&library->platform, &host) || !class_path_has_time(library->owner) ||
        walk_try_reopen(library->source, &content))
        return false;
    AUTO_ELF struct elf_file *elf = elf_read(content.fd, content.start, content.size);
    if (!elf || elf->status != ELF_OK)
        return false;
    library->platform = platform_of_elf(library->source->name, elf);
    library->is_read = true;
    if (symbol)
        elf_walk_symbols(elf, content.fd, ELF_DEFINED, method_match_overload, &symbol);
    return !symbol && platform_matches(&library->platform, &host);
}

bool bundled_fits(struct bundled_library *library)
{
    struct platform host = class_path_host();
    return library->is_read ? platform_matches(&library->platform, &host)
                            : bundled_exports(library, NULL);
}

const char *bundled_digest(struct bundled_library *library)
{
    AUTO_CONTENT struct content content = NO_CONTENT;
    if (!library->digest[0] && class_path_has_time(library->owner) &&
        !walk_try_reopen(library->source, &content))
        digest_file(content.fd, content.start, content.size, library->digest);
    return library->digest[0] ? library->digest : NULL;
}

enum likeness bundled_likeness(const char *name, const char *entry)
{
    enum likeness likeness = library_similarity(name, entry);
    return likeness == LIKE_NOT && starts_with(entry, "lib") && ends_with(name, entry) ? LIKE_IN_TAG
                                                                                       : likeness;
}

struct bundled_library *bundled_by_name(struct class_path *class_path, const char *name)
{
    struct bundled_library *best = NULL;
    unsigned best_distance = UINT32_MAX;
    EACH_BUNDLED (library, class_path) {
        unsigned distance = bundled_likeness(name, library->name);
        if (distance == LIKE_NOT || distance + 10 * library->is_off_path >= best_distance)
            continue;
        bool fits = bundled_fits(library);
        distance += fits ? 10 * library->is_off_path : library->is_off_path ? UINT16_MAX : 20;
        if (distance < best_distance && distance < UINT16_MAX) {
            best = library;
            best_distance = distance;
        }
    }
    return best;
}
