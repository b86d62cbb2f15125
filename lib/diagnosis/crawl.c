#include "lib/diagnosis/crawl.h"

#include <dirent.h>
#include <fcntl.h>
#include <stdatomic.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/resolver/paths.h"
#include "lib/resolver/resolver.h"
#include "lib/resolver/search.h"

enum {
    DIRECTORY_COST = 25, /* in entries */
    ROOT_COST = 5,
    IN_DEBT = 1000,
    LONGEST_NS = 500000000,
    SHARE_OF_TIME = 100,
    LONGEST_MOUNT_TABLE = 1 << 20,
};

/* Besides those that start with "fuse" or "nfs". */
#define UNSAFE_FILE_SYSTEMS                                                                        \
    "autofs cifs smb3 ceph 9p afs lustre gpfs beegfs glusterfs davfs virtiofs proc sysfs devtmpfs"

struct crawl_place {
    struct table_node node;
    struct crawl_place *next;
    unsigned depth;
    bool searched;
    char path[];
};

/* When the time spent on walks will have been earned back. */
static _Atomic uint64_t paid_off_at;

static bool holds_any(const char *directory, const char *list)
{
    EACH_PIECE (piece, list, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        if (path && path_is_under(path, directory))
            return true;
    }
    return false;
}

static void read_mount_table(struct text *table)
{
    AUTO_CLOSE int fd = open("/proc/self/mounts", O_RDONLY | O_CLOEXEC);
    char bytes[512];
    for (ssize_t count; fd >= 0 && table->length < LONGEST_MOUNT_TABLE &&
                        (count = read(fd, bytes, sizeof bytes)) > 0;)
        text_add_bytes(table, bytes, (size_t)count);
}

/* Each line has the source, the mount point and the type. A blank in a name is written \040. */
static void avoid_mounts(struct crawl *crawl, const char *searched)
{
    AUTO_TEXT struct text table = {0};
    read_mount_table(&table);
    for (char *rest = table.data, *line; (line = strsep(&rest, "\n"));) {
        strsep(&line, " ");
        char *point = strsep(&line, " ");
        const char *type = strsep(&line, " ");
        for (char *blank = point; blank && (blank = strstr(blank, "\\040"));) {
            *blank++ = ' ';
            memmove(blank, blank + 3, strlen(blank + 3) + 1);
        }
        if (point && type && !equals(point, "/") && !holds_any(point, searched) &&
            (starts_with(type, "fuse") || starts_with(type, "nfs") ||
             is_among(type, UNSAFE_FILE_SYSTEMS, " ")))
            text_add_bytes(&crawl->avoided, point, strlen(point) + 1);
    }
}

bool crawl_may_enter(const struct crawl *crawl, const char *path)
{
    AUTO_FREE char *absolute = candidate_absolute_path(path);
    AUTO_FREE char *normal = absolute ? path_normalize(absolute) : NULL;
    EACH_STRING (point, normal ? crawl->avoided.data : NULL)
        if (path_is_under(normal, point))
            return false;
    return normal != NULL;
}

bool crawl_spend(struct crawl *crawl, long entries)
{
    crawl->entries -= entries;
    if ((entries > 1 || crawl->entries % 256 == 0) && clock_elapsed() - crawl->started > LONGEST_NS)
        crawl->entries = -1;
    return crawl->entries >= 0;
}

static void add_place(struct crawl *crawl, const char *path, unsigned depth, bool searched)
{
    if (crawl->in_debt && !searched)
        return;
    uint64_t hash = table_hash_string(path);
    EACH_WITH_HASH (struct crawl_place, known, node, &crawl->seen, hash) {
        if (equals(known->path, path)) {
            known->depth = depth > known->depth ? depth : known->depth;
            return;
        }
    }
    struct crawl_place *place = malloc(sizeof *place + strlen(path) + 1);
    if (!place) {
        crawl->entries = -1;
        return;
    }
    *place = (struct crawl_place){.depth = depth, .searched = searched};
    memcpy(place->path, path, strlen(path) + 1);
    table_insert(&crawl->seen, &place->node, hash);
    *(crawl->last ? &crawl->last->next : &crawl->first) = place;
    crawl->last = place;
}

/* What lies below /, /tmp or a directory of the system is no part of this application. */
static bool is_shared(const char *directory)
{
    return is_among(directory, "/ /tmp /var/tmp /usr /home /var /mnt", " ") ||
           resolver_is_system_path(directory);
}

static void add_root(struct crawl *crawl, const char *path, unsigned depth, bool searched)
{
    struct stat status;
    AUTO_FREE char *real =
        crawl_spend(crawl, ROOT_COST) && crawl_may_enter(crawl, path) ? realpath(path, NULL) : NULL;
    if (!real || stat(real, &status) != 0)
        return;
    AUTO_FREE char *outer = S_ISDIR(status.st_mode) ? NULL : path_directory(real);
    if (outer)
        add_place(crawl, outer, 0, false);
    else
        add_place(crawl, real, is_shared(real) ? 0 : depth, searched);
}

/* A directory that is misspelt, or is one of lib, lib64 and bin, may have the file beside it. */
static void add_siblings(struct crawl *crawl, const char *path)
{
    const char *name = path_name(path);
    AUTO_FREE char *parent = path_directory(path);
    if (parent && crawl_may_enter(crawl, path) && !starts_with(path, "/usr/") &&
        (starts_with(name, "lib") || equals(name, "bin") || access(path, F_OK) != 0))
        add_root(crawl, parent, 2, false);
}

static void add_list(struct crawl *crawl, const char *list, const char *separators, unsigned depth,
                     bool searched)
{
    EACH_PIECE (piece, crawl->in_debt && !searched ? NULL : list, separators) {
        /* Neither the VM nor the linker expands a tilde. */
        const char *home = starts_with(piece.at, "~/") && !searched ? getenv("HOME") : NULL;
        AUTO_FREE char *path =
            text_format("%s%.*s", home ? home : "", (int)piece.length - !!home, piece.at + !!home);
        if (path)
            add_root(crawl, path, depth, searched);
        if (path && !searched && depth > 0)
            add_siblings(crawl, path);
    }
}

void crawl_add(struct crawl *crawl, const char *list, unsigned depth)
{
    add_list(crawl, list, ":", depth, false);
}

struct crawl crawl_begin(enum crawl_effort effort, const char *searched)
{
    struct crawl crawl = {.entries = effort, .started = clock_elapsed()};
    uint64_t credit = (uint64_t)SHARE_OF_TIME * LONGEST_NS / (effort == CRAWL_BRIEF ? 4 : 1);
    crawl.in_debt = paid_off_at > crawl.started + credit;
    if (crawl.in_debt)
        crawl.entries = IN_DEBT;
    avoid_mounts(&crawl, searched);
    add_list(&crawl, searched, ":", 0, true);
    /* As it may have been meant, by someone used to Windows or to a shell's quotes. */
    add_list(&crawl, searched, ":;,\"'", 3, false);
    return crawl;
}

void crawl_end(struct crawl *crawl)
{
    uint64_t now = clock_elapsed(), earlier = paid_off_at;
    if (!crawl->in_debt)
        paid_off_at = (earlier > now ? earlier : now) + (now - crawl->started) * SHARE_OF_TIME;
    while (crawl->first) {
        AUTO_FREE struct crawl_place *place = crawl->first;
        crawl->first = place->next;
    }
    table_free(&crawl->seen);
    text_free(&crawl->avoided);
}

static void add_own_path(struct crawl *crawl, const char *list, const char *origin)
{
    EACH_PIECE (piece, list, ":") {
        size_t token = paths_token(piece.at, "ORIGIN");
        AUTO_FREE char *path = text_format("%s%.*s", token ? origin : "",
                                           (int)(piece.length - token), piece.at + token);
        crawl_add(crawl, path, 0);
    }
}

void crawl_add_nearby(struct crawl *crawl, const struct closure *closure,
                      const struct surroundings *around)
{
    EACH_FILE (file, closure ? closure : &(struct closure){0}) {
        AUTO_FREE char *directory =
            file->path && (!file->system || file->parent < 0) ? path_directory(file->path) : NULL;
        if (directory && file->elf)
            add_own_path(crawl, file->elf->runpath ? file->elf->runpath : file->elf->rpath,
                         directory);
        crawl_add(crawl, directory, file->elf ? 2 : 0);
    }
    crawl_add(crawl, around->library_path, 1);
    crawl_add(crawl, around->java_path, 2);
    if (around->vm_directory && crawl_may_enter(crawl, around->vm_directory))
        add_place(crawl, around->vm_directory, 1, false);
    EACH_LOADED (file, around)
        crawl_add(crawl, file->is_builtin || file->brought_by ? NULL : file->path, 0);
    crawl_add(crawl, ".", 5);
    crawl_add(crawl, around->class_path, 3);
}

void crawl_add_system(struct crawl *crawl)
{
    EACH_STRING (directory, resolver_system_directories())
        if (crawl_may_enter(crawl, directory))
            add_place(crawl, directory, 2, false);
    add_list(crawl, "/usr/local/lib:/usr/local/lib64:/usr/local/share/java:/opt", ":", 3, false);
}

static bool list_place(struct crawl *crawl, const struct crawl_place *place, DIR *listing,
                       bool (*visit)(void *, const struct crawl_file *), void *context)
{
    for (const struct dirent *entry; crawl_spend(crawl, 1) && (entry = readdir(listing));) {
        const char *name = entry->d_name;
        bool may_be_directory =
            entry->d_type == DT_DIR || (entry->d_type == DT_UNKNOWN && !strchr(name, '.'));
        if (!may_be_directory &&
            !visit(context, &(struct crawl_file){place->path, name, place->searched}))
            return false;
        if (!may_be_directory || place->depth == 0 || is_among(name, ". .. .git node_modules", " "))
            continue;
        AUTO_FREE char *path = path_join(place->path, name);
        if (path && crawl_may_enter(crawl, path))
            add_place(crawl, path, place->depth - 1, false);
    }
    return true;
}

void crawl_run(struct crawl *crawl, bool (*visit)(void *, const struct crawl_file *), void *context)
{
    bool goes_on = true;
    for (const struct crawl_place *place = crawl->first;
         place && goes_on && crawl_spend(crawl, DIRECTORY_COST); place = place->next) {
        DIR *listing = opendir(place->path);
        if (listing) {
            goes_on = list_place(crawl, place, listing, visit, context);
            closedir(listing);
        }
    }
}
