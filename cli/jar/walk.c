#include "cli/jar/walk.h"

#include <dirent.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/jar/manifest.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"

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
        walk_report_error(walk, directory->path, errno);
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
            walk_report_error(walk, source->path, errno);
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
        walk_file(walk, source);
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
    walk_file(walk,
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
