#include "cli/analysis/wide_search.h"

#include "cli/common/memory.h"
#include "lib/base/path.h"
#include "lib/evidence/mounts.h"
#include "lib/resolver/path_list.h"
#include "lib/resolver/resolver.h"

/*
 * Queues the application's directories, and the siblings of any that is called lib*, bin or absent.
 */
static void add_with_siblings(struct file_search *search, const char *list, unsigned depth)
{
    EACH_PIECE (piece, list, ":") {
        AUTO_FREE char *path = memory_copy_piece(piece);
        AUTO_FREE char *parent = memory_require(path_directory(path));
        if (path_is_in_system_lib(path) || !mounts_allow(&search->avoided_mounts, path))
            continue;
        file_search_add(search, path, depth);
        const char *name = path_name(path);
        if (!starts_with(path, "/usr/") &&
            (starts_with(name, "lib") || equals(name, "bin") || access(path, F_OK) != 0))
            file_search_add(search, parent, 2);
    }
}

static void add_runpath(struct file_search *search, const struct elf_file *elf, const char *origin)
{
    EACH_PIECE (piece, elf->runpath ? elf->runpath : elf->rpath, ":") {
        size_t token = path_list_token(piece.at, "ORIGIN");
        AUTO_FREE char *path = memory_format("%s%.*s", token ? origin : "",
                                             (int)(piece.length - token), piece.at + token);
        file_search_add(search, path, 0);
    }
}

void wide_search_add(struct file_search *search, const char *searched,
                     const struct closure *closure, const struct process_info *process)
{
    add_with_siblings(search, searched, 3);
    EACH_FILE (file, closure ? closure : &(struct closure){0}) {
        AUTO_FREE char *directory = file->path && !file->system ? path_directory(file->path) : NULL;
        if (directory && file->elf)
            add_runpath(search, file->elf, directory);
        add_with_siblings(search, directory, 2);
    }
    add_with_siblings(search, process->library_path, 1);
    add_with_siblings(search, process->java_library_path, 2);
    file_search_add(search, process->vm_directory, 1);
    EACH_LOADED (file, process)
        file_search_add(search, file->path, 0);
    file_search_add(search, ".", 5);
    add_with_siblings(search, process->class_path, 3);
    EACH_STRING (directory, resolver_system_directories())
        file_search_add(search, directory, 2);
    file_search_add(search, "/usr/local/lib:/usr/local/lib64:/usr/local/share/java:/opt", 3);
}
