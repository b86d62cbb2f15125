#include "cli/analysis/class_path.h"

#include <dirent.h>

#include "cli/common/memory.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/evidence/method_match.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

enum {
    LONGEST_MANIFEST = 4 << 20
};

bool class_path_has_time(const struct class_path *class_path)
{
    return clock_monotonic_ns() < class_path->deadline;
}

/* A JAR that merely lies below a directory of the class path is not on the class path. */
static bool wants(void *class_path, const struct source *source, bool is_directory)
{
    const char *name = path_name(source->name);
    if (ends_with(name, ".class") || !class_path_has_time(class_path))
        return false;
    return is_directory
               ? name[0] != '.' && !equals(name, "node_modules")
               : library_has_suffix(name) || (source->in_archive && walk_is_named_as_archive(name));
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
    struct bundled_library *library =
        memory_require(arena_allocate(&class_path->walk.arena, sizeof *library));
    library->source = walk_keep_source(&class_path->walk, source);
    library->name = path_name(library->source->name);
    library->platform = platform;
    library->is_off_path = class_path->is_off_path;
    *class_path->end = library;
    class_path->end = &library->next;
}

/* Returns the value of Class-Path in a JAR's manifest, for the caller to free; or NULL. */
static char *read_manifest_class_path(const char *path)
{
    static const char key[] = "\nClass-Path:";
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ZIP struct zip zip = {0};
    struct zip_entry entry;
    if (!candidate_open_regular(path, &file) || !zip_open_jar(&zip, file.fd, 0, file.size) ||
        !zip_find(&zip, "META-INF/MANIFEST.MF", &entry) || entry.size > LONGEST_MANIFEST)
        return NULL;
    AUTO_FREE char *text = memory_new(entry.size + 2);
    text[0] = '\n';
    unpack_head(&(struct content){file.fd, 0, file.size}, path, &entry, (unsigned char *)text + 1,
                entry.size);
    const char *at = strcasestr(text, key);
    struct text value = {0};
    /* A line that starts with a space continues the previous one, even in the middle of a name. */
    for (at = at ? at + strlen(key) : ""; *at == ' '; at += strspn(at, "\r\n")) {
        text_add_bytes(&value, at + 1, strcspn(at + 1, "\r\n"));
        at += strcspn(at, "\r\n");
    }
    return text_take(&value);
}

static void add_input(struct class_path *class_path, const char *path);

/* Adds the file of a URL, which may be relative to `base`. It stops at the "!" of a nested JAR. */
static void add_url(struct class_path *class_path, const char *base, struct piece url)
{
    AUTO_FREE char *whole = memory_format("%.*s", (int)url.length, url.at);
    char *start =
        strchr(whole, ':') && strchr(whole, '/') > strchr(whole, ':') ? strchr(whole, '/') : whole;
    start[strcspn(start, "!")] = '\0';
    for (size_t length = strlen(start); length > 1 && start[length - 1] == '/';)
        start[--length] = '\0';
    AUTO_FREE char *decoded = memory_require(path_decode_url(start));
    AUTO_FREE char *path =
        equals(base, ".") ? memory_copy(decoded) : memory_require(path_join(base, decoded));
    add_input(class_path, path);
}

static void add_input(struct class_path *class_path, const char *path)
{
    uint64_t visited = class_path->walk.visited.count;
    if (class_path_has_time(class_path))
        walk_path(&class_path->walk, path);
    if (class_path->walk.visited.count == visited || class_path->is_off_path)
        return;
    text_addf(&class_path->inputs, "%s:", path);
    AUTO_FREE char *listed = read_manifest_class_path(path);
    /* The JVM resolves Class-Path against the JAR's real directory. */
    struct stat status;
    AUTO_FREE char *real =
        lstat(path, &status) == 0 && S_ISLNK(status.st_mode) ? realpath(path, NULL) : NULL;
    AUTO_FREE char *base = memory_require(path_directory(real ? real : path));
    EACH_PIECE (url, listed, " ")
        add_url(class_path, base, url);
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
        AUTO_FREE char *path = memory_format("%.*s", (int)piece.length, piece.at);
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
    add_url(class_path, ".", (struct piece){url, strlen(url)});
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
        AUTO_FREE char *path = memory_format("%.*s", (int)piece.length, piece.at);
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
    class_path->end = &class_path->libraries;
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
    free(class_path);
}

struct platform class_path_host(void)
{
    struct platform host = platform_of_elf("", &(struct elf_file){.architecture = elf_host()});
    host.libc = search_rules.libc == SEARCH_MUSL ? "musl" : "glibc";
    return host;
}

bool class_path_library_fits(const struct class_path *class_path, struct bundled_library *library,
                             const char *symbol)
{
    struct platform host = class_path_host();
    AUTO_CONTENT struct content content = NO_CONTENT;
    if (library->is_read && !symbol)
        return platform_matches(&library->platform, &host);
    if (!platform_matches(&library->platform, &host) || !class_path_has_time(class_path) ||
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

const char *class_path_digest(const struct class_path *class_path, struct bundled_library *library)
{
    AUTO_CONTENT struct content content = NO_CONTENT;
    if (!library->digest[0] && class_path_has_time(class_path) &&
        !walk_try_reopen(library->source, &content))
        digest_file(content.fd, content.start, content.size, library->digest);
    return library->digest[0] ? library->digest : NULL;
}
