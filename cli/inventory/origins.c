/* Finds the files that came from a process's JDK or from a JAR on its class path. */
#include "cli/analysis/bundled.h"
#include "cli/common/memory.h"
#include "cli/inventory/maven.h"
#include "lib/base/path.h"

struct known_class_path {
    struct dict_entry entry;
    struct class_path *class_path;
};

/* In JDK 8, java.home is the directory jre, and the launcher is outside it. */
static bool is_in_jdk(const char *path, const char *home)
{
    AUTO_FREE char *parent = memory_require(path_directory(home));
    return path_is_under(path, home) || (ends_with(home, "/jre") && path_is_under(path, parent) &&
                                         is_in_list(path_name(path), "java libjli.so", " "));
}

static bool is_copy_of(struct class_path *class_path, const struct native_file *file,
                       struct bundled_library *library)
{
    const struct source *source = library->source;
    bool has_size =
        !file->stamp || source->is_gzipped || strtoull(file->stamp, NULL, 10) == source->entry.size;
    return source->in_archive && has_size && platform_is_linux(&library->platform) &&
           equals(class_path_digest(class_path, library), file->digest);
}

/* The JARs that only lie beside the class path come last, as another loader may have read them. */
static void find_entry(struct inventory *inventory, struct class_path *class_path,
                       struct native_file *file)
{
    EACH_BUNDLED (library, class_path) {
        if (!is_copy_of(class_path, file, library))
            continue;
        file->origin =
            (struct origin){ORIGIN_JAR, inventory_keep(inventory, library->source->path)};
        maven_identify(inventory, library->source, &file->origin);
        AUTO_CONTENT struct content content = NO_CONTENT;
        if (!file->needed && !walk_try_reopen(library->source, &content))
            inventory_read_elf(inventory, file, content.fd, content.start, content.size);
        return;
    }
}

static void find_bundled_copy(struct inventory *inventory, struct class_path *class_path,
                              struct native_file *file)
{
    struct bundled_library *library = bundled_by_name(class_path, path_name(file->path));
    if (!library && file->soname)
        library = bundled_by_name(class_path, file->soname);
    if (library && library->source->in_archive && !library->is_off_path &&
        class_path_library_fits(class_path, library, NULL))
        file->bundled_copy = inventory_keep(inventory, library->source->path);
}

static void examine(struct inventory *inventory, const struct traced_process *process,
                    struct class_path *class_path)
{
    const struct record *jvm = process->jvm;
    for (size_t i = 0; i < process->use_count; i++) {
        struct native_file *file = process->uses[i].file;
        struct origin *origin = &file->origin;
        if (jvm->java_home && is_in_jdk(file->path, jvm->java_home)) {
            if (!origin->name)
                *origin =
                    (struct origin){.type = "generic", .name = "jdk", .version = jvm->version};
            origin->kind = ORIGIN_JDK;
        }
        if (origin->kind == ORIGIN_UNKNOWN && file->digest)
            find_entry(inventory, class_path, file);
        /* Without its digest, a file of unknown origin may be the JAR's own. */
        if (origin->kind == ORIGIN_PACKAGE || (origin->kind == ORIGIN_UNKNOWN && file->digest))
            find_bundled_copy(inventory, class_path, file);
    }
}

void inventory_find_origins(struct inventory *inventory)
{
    struct dict known = {sizeof(struct known_class_path)};
    EACH_ENTRY (const struct traced_process, process, &inventory->processes) {
        const struct record *jvm = process->jvm;
        if (!jvm)
            continue;
        /* Where the working directory is gone, no relative path of the class path can be found. */
        if ((!process->cwd || chdir(process->cwd) != 0) && chdir("/") != 0)
            continue;
        AUTO_TEXT struct text key = {0};
        dict_key_add(&key, process->cwd);
        dict_key_add(&key, jvm->class_path);
        dict_key_add(&key, jvm->module_path);
        text_add_bytes(&key, process->sources.data, process->sources.length);
        struct known_class_path *entry = dict_use(&known, dict_key(&key));
        if (!entry->class_path)
            entry->class_path = class_path_read(jvm->class_path, jvm->module_path,
                                                process->sources.data, CLASS_PATH_ALL_JARS);
        examine(inventory, process, entry->class_path);
    }
    EACH_ENTRY (const struct known_class_path, entry, &known)
        class_path_free(entry->class_path);
    dict_clear(&known);
}
