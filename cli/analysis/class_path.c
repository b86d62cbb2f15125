#include "cli/analysis/class_path.h"

#include <dirent.h>

#include "cli/jar/manifest.h"
#include "cli/trace/dict.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/evidence/method_match.h"
#include "lib/formats/jni_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

#define MAX_CLASSES 5000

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

/* A search for a class, and then a reading of the strings in the classes near it. */
struct class_scan {
    struct class_path *class_path;
    const char *entry;   /* "/org/foo/Loader.class", the class that is sought */
    const char *package; /* "org/foo/", the classes that are read once its JAR is known */
    const char *spelling;
    struct loading_code code;
    const char *input; /* the file on disk that holds `code.jar` */
    bool reads_library, writes_files;
    unsigned count;
};

static void note_jar(struct class_scan *scan, const struct source *member)
{
    const struct source *input = member;
    while (input->container)
        input = input->container;
    scan->code.jar =
        walk_keep_source(&scan->class_path->walk, member->container ? member->container : member)
            ->path;
    scan->input = walk_keep_source(&scan->class_path->walk, input)->path;
}

static bool wants_named_class(void *context, const struct source *source, bool is_directory)
{
    struct class_scan *scan = context;
    if (scan->code.jar || !class_path_has_time(scan->class_path))
        return false;
    if (equals(source->name, scan->entry + 1) ||
        (strstr(source->name, "classes/") && ends_with(source->name, scan->entry)))
        note_jar(scan, source);
    if (is_directory)
        return starts_with(scan->entry + 1, source->name);
    return source->in_archive && file_is_named_as_archive(source->name);
}

static bool wants_nearby_class(void *context, const struct source *source, bool is_directory)
{
    struct class_scan *scan = context;
    if (scan->count >= MAX_CLASSES || !class_path_has_time(scan->class_path))
        return false;
    if (is_directory)
        return starts_with(source->name, scan->package) ? scan->package[0]
                                                        : starts_with(scan->package, source->name);
    if (!ends_with(source->name, ".class"))
        return starts_with(scan->code.jar, source->path);
    return equals(source->container->path, scan->code.jar) && strstr(source->name, scan->package);
}

static bool has_any(struct piece class, const char *words)
{
    EACH_PIECE (word, words, " ")
        if (memmem(class.at, class.length, word.at, word.length))
            return true;
    return false;
}

/* In a class file, a string is preceded by its length, and followed by a tag below 32. */
static bool deals_with_library(struct piece class)
{
    const char *end = class.at + class.length;
    for (const char *at = class.at; (at = memmem(at, (size_t)(end - at), ".so", 3)); at++)
        if (at + 3 < end && (unsigned char)at[3] < ' ')
            return true;
    return has_any(class, "loadLibrary mapLibraryName") ||
           (has_any(class, "\4load") && has_any(class, "java/lang/System") &&
            has_any(class, "createTemp"));
}

static const char *read_class(void *context, UNUSED const struct source *source,
                              const unsigned char *bytes, size_t size)
{
    struct class_scan *scan = context;
    struct piece class = {(const char *)bytes, size};
    scan->count++;
    scan->reads_library |=
        has_any(class, "getResource getSystemResource") && deals_with_library(class);
    scan->writes_files |= has_any(class, "FileOutputStream newOutputStream createTemp \4copy");
    scan->code.unpacks = scan->reads_library && scan->writes_files;
    scan->code.reads_arch |= has_any(class, "os.arch");
    scan->code.has_spelling |= has_any(class, scan->spelling);
    return NULL;
}

static void skip_binary(UNUSED void *context, UNUSED const struct source *source,
                        UNUSED const struct file_head *head, UNUSED const struct content *content)
{
}

/* Finds the JAR of a class, and chooses its package or, for a long one, the parent of that. */
static void find_class(struct class_scan *scan, const char *class_name)
{
    AUTO_FREE char *entry = memory_format("/%s.class", class_name);
    size_t levels = 0;
    for (char *dot; (dot = strchr(entry, '.')) != strrchr(entry, '.'); levels++)
        *dot = '/';
    scan->entry = entry;
    struct walk walk = {NULL, skip_binary, scan, .wants = wants_named_class, .heads_only = true};
    EACH_PIECE (piece, scan->class_path->inputs.data, ":") {
        AUTO_FREE char *path = memory_copy_piece(piece);
        if (!scan->code.jar)
            walk_path(&walk, path);
    }
    walk_free(&walk);
    *strrchr(entry, '/') = '\0';
    if (levels > 2)
        *strrchr(entry, '/') = '\0';
    scan->package = levels > 0 ? dict_format("%s/", entry + 1) : "";
    scan->entry = NULL;
}

struct loading_code loading_code_read(struct class_path *class_path, const char *class_name,
                                      const struct bundled_library *library, const char *spelling)
{
    struct class_scan scan = {class_path, .spelling = spelling};
    if (class_name) {
        find_class(&scan, class_name);
    } else if (library) {
        note_jar(&scan, library->source);
        scan.package = "";
    }
    struct walk walk = {read_class, skip_binary, &scan, .wants = wants_nearby_class,
                        .heads_only = true};
    if (scan.input)
        walk_path(&walk, scan.input);
    walk_free(&walk);
    return scan.code;
}

/* Tells whether a name such as libsqlitejdbc.so starts like a word of a class's name. */
static bool is_named_after(const struct bundled_library *library, const char *class_name)
{
    struct piece bare = jni_bare_name(library->name);
    EACH_PIECE (word, class_name, ".$")
        if (word.length > 2 && word.length <= bare.length &&
            !piece_is_in_list_any_case(word, "org com net java native") &&
            strncasecmp(word.at, bare.at, word.length) == 0)
            return true;
    return false;
}

struct bundled_library *bundled_by_symbol(struct class_path *class_path, const char *symbol,
                                          const char *class_name)
{
    /* Unpacking takes time, so the libraries with a likely name come first. */
    for (int is_likely = 1; is_likely >= 0; is_likely--)
        EACH_BUNDLED (library, class_path)
            if (is_named_after(library, class_name) == is_likely &&
                bundled_exports(library, symbol))
                return library;
    return NULL;
}

struct bundled_library *bundled_by_class(struct class_path *class_path, const char *class_name)
{
    struct class_scan scan = {class_path};
    find_class(&scan, class_name);
    const struct bundled_library *only = NULL;
    bool has_several = false;
    EACH_BUNDLED (library, class_path) {
        struct bundled_library *named =
            is_named_after(library, class_name) ? bundled_by_name(class_path, library->name) : NULL;
        if (named)
            return named;
        if (library->source->container && equals(library->source->container->path, scan.code.jar)) {
            has_several |= only && bundled_likeness(only->name, library->name) == LIKE_NOT;
            only = only && platform_is_linux(&only->platform) ? only : library;
        }
    }
    return only && !has_several ? bundled_by_name(class_path, only->name) : NULL;
}
