#include "cli/analysis/loading_code.h"

#include "cli/common/memory.h"
#include "lib/base/path.h"

enum {
    MAX_CLASSES = 5000
};

struct class_scan {
    struct class_path *class_path;
    const char *entry; /* "/org/foo/Loader.class", the class that is sought */
    char *package;     /* "org/foo/", the classes that are read once its JAR is known */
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
        AUTO_FREE char *path = memory_format("%.*s", (int)piece.length, piece.at);
        if (!scan->code.jar)
            walk_path(&walk, path);
    }
    walk_free(&walk);
    *strrchr(entry, '/') = '\0';
    if (levels > 2)
        *strrchr(entry, '/') = '\0';
    scan->package = levels > 0 ? memory_format("%s/", entry + 1) : memory_copy("");
    scan->entry = NULL;
}

const char *loading_code_find_jar(struct class_path *class_path, const char *class_name)
{
    struct class_scan scan = {class_path};
    find_class(&scan, class_name);
    free(scan.package);
    return scan.code.jar;
}

struct loading_code loading_code_read(struct class_path *class_path, const char *class_name,
                                      const struct bundled_library *library, const char *spelling)
{
    struct class_scan scan = {class_path, .spelling = spelling};
    if (class_name) {
        find_class(&scan, class_name);
    } else if (library) {
        note_jar(&scan, library->source);
        scan.package = memory_copy("");
    }
    struct walk walk = {read_class, skip_binary, &scan, .wants = wants_nearby_class,
                        .heads_only = true};
    if (scan.input)
        walk_path(&walk, scan.input);
    walk_free(&walk);
    free(scan.package);
    return scan.code;
}
