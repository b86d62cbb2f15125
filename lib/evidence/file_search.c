#include "lib/evidence/file_search.h"

#include <fcntl.h>
#include <stdatomic.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/resolver/path_list.h"
#include "lib/resolver/resolver.h"
#include "lib/resolver/search.h"

enum {
    OPENDIR_COST = 25,
    REALPATH_COST = 5,
    THROTTLED_BUDGET = 1000,
    MAX_SEARCH_NS = 500000000,
    TIME_RATIO = 100, /* searches may take 1% of the elapsed time */
    MAX_MOUNT_TABLE = 1 << 20,
};

struct queued_directory {
    struct table_node node;
    struct queued_directory *next;
    unsigned depth; /* how many levels of subdirectories to search as well */
    bool searched;
    char path[];
};

/*
 * Limits the rate of searching. Each search moves this time forward by TIME_RATIO times its own
 * duration, and searches are throttled while it is too far in the future.
 */
static _Atomic uint64_t repaid_at;

static bool contains_any(const char *directory, const char *paths)
{
    EACH_PIECE (piece, paths, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        if (path && path_is_under(path, directory))
            return true;
    }
    return false;
}

/* Returns true for a file system that may hang, or that never holds a library. */
static bool should_avoid(const char *type)
{
    return starts_with(type, "fuse") || starts_with(type, "nfs") ||
           is_in_list(
               type,
               "autofs cifs smb3 ceph 9p afs lustre gpfs beegfs glusterfs davfs virtiofs proc "
               "sysfs devtmpfs",
               " ");
}

/* Reads the mount table, whose lines start "SOURCE POINT TYPE" and spell a space as \040. */
static void find_mounts_to_avoid(struct file_search *search, const char *searched)
{
    AUTO_TEXT struct text table = {0};
    AUTO_CLOSE int fd = open("/proc/self/mounts", O_RDONLY | O_CLOEXEC);
    char bytes[512];
    for (ssize_t count;
         fd >= 0 && table.length < MAX_MOUNT_TABLE && (count = read(fd, bytes, sizeof bytes)) > 0;)
        text_add_bytes(&table, bytes, (size_t)count);
    for (char *rest = table.data, *line; (line = strsep(&rest, "\n"));) {
        strsep(&line, " ");
        char *point = strsep(&line, " ");
        const char *type = strsep(&line, " ");
        for (char *space = point; space && (space = strstr(space, "\\040"));) {
            *space++ = ' ';
            memmove(space, space + 3, strlen(space + 3) + 1);
        }
        if (point && type && should_avoid(type) && !equals(point, "/") &&
            !contains_any(point, searched))
            text_add_bytes(&search->avoided_mounts, point, strlen(point) + 1);
    }
}

bool file_search_may_enter(const struct file_search *search, const char *path)
{
    AUTO_FREE char *absolute = candidate_absolute_path(path);
    AUTO_FREE char *normal = absolute ? path_normalize(absolute) : NULL;
    EACH_STRING (point, normal ? search->avoided_mounts.data : NULL)
        if (path_is_under(normal, point))
            return false;
    return normal != NULL;
}

bool file_search_spend(struct file_search *search, long cost)
{
    search->budget -= cost;
    bool checks_clock = cost > 1 || search->budget % 256 == 0;
    if (checks_clock && clock_monotonic_ns() - search->started > MAX_SEARCH_NS)
        search->budget = -1;
    return search->budget >= 0;
}

static void enqueue(struct file_search *search, const char *path, unsigned depth, bool searched)
{
    if (search->throttled && !searched)
        return;
    uint64_t hash = table_hash_string(path);
    EACH_WITH_HASH (struct queued_directory, known, node, &search->queued, hash) {
        if (equals(known->path, path)) {
            known->depth = depth > known->depth ? depth : known->depth;
            return;
        }
    }
    struct queued_directory *added = malloc(sizeof *added + strlen(path) + 1);
    if (!added) {
        search->budget = -1;
        return;
    }
    *added = (struct queued_directory){.depth = depth, .searched = searched};
    memcpy(added->path, path, strlen(path) + 1);
    table_insert(&search->queued, &added->node, hash);
    *(search->last ? &search->last->next : &search->first) = added;
    search->last = added;
}

/* Queues a starting directory by its real path. A file stands for the directory that holds it. */
static void add_start(struct file_search *search, const char *path, unsigned depth, bool searched)
{
    struct stat status;
    AUTO_FREE char *real =
        file_search_spend(search, REALPATH_COST) && file_search_may_enter(search, path)
            ? realpath(path, NULL)
            : NULL;
    if (!real || stat(real, &status) != 0)
        return;
    AUTO_FREE char *parent = S_ISDIR(status.st_mode) ? NULL : path_directory(real);
    /* The subdirectories of /tmp, /home and the like belong to other programs. */
    bool is_shared = is_in_list(real, "/ /tmp /var/tmp /usr /home /var /mnt", " ") ||
                     resolver_is_system_path(real);
    enqueue(search, parent ? parent : real, parent || is_shared ? 0 : depth, searched && !parent);
}

/* Queues the parent of a lib*, bin or nonexistent directory, as a sibling may hold the library. */
static void add_siblings(struct file_search *search, const char *path)
{
    const char *name = path_name(path);
    AUTO_FREE char *parent = path_directory(path);
    if (parent && file_search_may_enter(search, path) && !starts_with(path, "/usr/") &&
        (starts_with(name, "lib") || equals(name, "bin") || access(path, F_OK) != 0))
        add_start(search, parent, 2, false);
}

/* Queues each directory of a list. Expands "~/", which neither the VM nor the linker does. */
static void add_list(struct file_search *search, const char *list, const char *separators,
                     unsigned depth)
{
    EACH_PIECE (piece, search->throttled ? NULL : list, separators) {
        const char *home = starts_with(piece.at, "~/") ? getenv("HOME") : NULL;
        AUTO_FREE char *path =
            text_format("%s%.*s", home ? home : "", (int)piece.length - !!home, piece.at + !!home);
        if (path)
            add_start(search, path, depth, false);
        if (path && depth > 0)
            add_siblings(search, path);
    }
}

struct file_search file_search_begin(enum file_search_budget budget, const char *searched)
{
    struct file_search search = {.started = clock_monotonic_ns()};
    uint64_t allowance =
        (uint64_t)TIME_RATIO * MAX_SEARCH_NS / (budget == FILE_SEARCH_BRIEF ? 4 : 1);
    search.throttled = repaid_at > search.started + allowance;
    search.budget = search.throttled ? THROTTLED_BUDGET : (long)budget;
    find_mounts_to_avoid(&search, searched);
    EACH_PIECE (piece, searched, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        if (path)
            add_start(&search, path, 0, true);
    }
    /* The user may have written the list with Windows's semicolons, with commas or with quotes. */
    add_list(&search, searched, ":;,\"'", 3);
    return search;
}

void file_search_end(struct file_search *search)
{
    uint64_t now = clock_monotonic_ns(), earlier = repaid_at;
    if (!search->throttled)
        repaid_at = (earlier > now ? earlier : now) + (now - search->started) * TIME_RATIO;
    if (search->listing)
        closedir(search->listing);
    while (search->first) {
        AUTO_FREE struct queued_directory *directory = search->first;
        search->first = directory->next;
    }
    table_free(&search->queued);
    text_free(&search->avoided_mounts);
}

static void add_runpath(struct file_search *search, const struct elf_file *elf, const char *origin)
{
    EACH_PIECE (piece, elf->runpath ? elf->runpath : elf->rpath, ":") {
        size_t token = path_list_token(piece.at, "ORIGIN");
        AUTO_FREE char *path = text_format("%s%.*s", token ? origin : "",
                                           (int)(piece.length - token), piece.at + token);
        add_list(search, path, ":", 0);
    }
}

void file_search_add_nearby(struct file_search *search, const struct closure *closure,
                            const struct process_info *process)
{
    EACH_FILE (file, closure ? closure : &(struct closure){0}) {
        AUTO_FREE char *directory =
            file->path && (!file->system || file->parent < 0) ? path_directory(file->path) : NULL;
        if (directory && file->elf)
            add_runpath(search, file->elf, directory);
        add_list(search, directory, ":", file->elf ? 2 : 0);
    }
    add_list(search, process->library_path, ":", 1);
    add_list(search, process->jna_library_path, ":", 2);
    add_list(search, process->java_library_path, ":", 2);
    if (process->vm_directory && file_search_may_enter(search, process->vm_directory))
        enqueue(search, process->vm_directory, 1, false);
    EACH_LOADED (file, process)
        if (!file->is_builtin && !file->dependency_of)
            add_list(search, file->path, ":", 0);
    add_list(search, ".", ":", 5);
    add_list(search, process->class_path, ":", 3);
}

void file_search_add_system(struct file_search *search)
{
    EACH_STRING (directory, resolver_system_directories())
        if (file_search_may_enter(search, directory))
            enqueue(search, directory, 2, false);
    add_list(search, "/usr/local/lib:/usr/local/lib64:/usr/local/share/java:/opt", ":", 3);
}

/* Reads one entry, and moves on to the next queued directory when the current one is exhausted. */
static const struct dirent *next_entry(struct file_search *search)
{
    const struct dirent *entry;
    while (!search->listing || !file_search_spend(search, 1) ||
           !(entry = readdir(search->listing))) {
        struct queued_directory *next = search->current ? search->current->next : search->first;
        if (!next || !file_search_spend(search, OPENDIR_COST))
            return NULL;
        if (search->listing)
            closedir(search->listing);
        search->current = next;
        search->listing = opendir(next->path);
    }
    return entry;
}

bool file_search_next(struct file_search *search, struct listed_file *file)
{
    for (const struct dirent *entry; (entry = next_entry(search));) {
        const struct queued_directory *directory = search->current;
        *file = (struct listed_file){directory->path, entry->d_name, directory->searched};
        /* Where the file system reports no type, a name with a dot is taken to be a file. */
        if (entry->d_type == DT_UNKNOWN ? strchr(file->name, '.') != NULL : entry->d_type != DT_DIR)
            return true;
        if (directory->depth == 0 || is_in_list(file->name, ". .. .git node_modules", " "))
            continue;
        AUTO_FREE char *path = path_join(directory->path, file->name);
        if (path && file_search_may_enter(search, path))
            enqueue(search, path, directory->depth - 1, false);
    }
    return false;
}
