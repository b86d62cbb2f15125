#include "cli/analysis/loading_code.h"

#include "cli/trace/dict.h"
#include "lib/formats/jni_names.h"

#define MAX_CLASSES 5000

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
    AUTO_FREE char *package = memory_format("%s/", entry);
    scan->package = dict_intern(piece_of(package + 1));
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
