/*
 * bionic's search order: loaded objects, the namespace's LD_LIBRARY_PATH, the requester's RUNPATH,
 * the namespace's directories, and the platform's. Whether the namespace is permitted to use the
 * file that is found is left to the linker.
 */
#include <elf.h>
#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/path_list.h"
#include "lib/resolver/search.h"

const struct search_rules search_rules = {
    .libc = SEARCH_BIONIC, .knows_sonames = true, .uses_real_paths = true};

/* bionic never skips a file that it can open, and it checks every range, so it cannot crash. */
enum lookup_verdict search_verdict(UNUSED struct lookup *lookup, const struct elf_file *elf)
{
    bool maps = elf_matches_host(elf) && elf->status == ELF_OK && elf->type == ET_DYN;
    return maps ? LOOKUP_MAPS : LOOKUP_FAILS;
}

#ifdef __LP64__
#define LIB "lib64"
#else
#define LIB "lib"
#endif

const char *search_default_directories(void)
{
    return "/system/" LIB ":/system_ext/" LIB ":/odm/" LIB ":/vendor/" LIB ":/product/" LIB
           ":/apex/com.android.art/" LIB ":/apex/com.android.runtime/" LIB
           ":/apex/com.android.i18n/" LIB ":/apex/com.android.neuralnetworks/" LIB;
}

/* Tries `path` as an archive's entry. Returns false if bionic would go on to try it as a file. */
static bool search_archive(struct lookup *lookup, const char *path)
{
    AUTO_CANDIDATE struct candidate entry = NO_CANDIDATE;
    const char *fault;
    enum archive_state state = candidate_open_entry(path, &entry, &fault);
    if (state == ARCHIVE_OPEN)
        lookup_take(lookup, path, &entry, false);
    else if (state == ARCHIVE_UNKNOWN)
        lookup->error = errno;
    else if (state != ARCHIVE_ABSENT && !lookup->file.skipped)
        lookup->file.skipped = lookup_require(lookup, strdup(path));
    return state == ARCHIVE_OPEN || lookup->error;
}

static bool search_ends_at(struct lookup *lookup, const char *path)
{
    return search_archive(lookup, path) || lookup_try(lookup, path) == 0;
}

/* bionic ignores DT_RPATH, and an object's dependencies do not inherit its RUNPATH. */
static void search_by_name(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->process;
    const struct resolver_object *object = lookup->requester;
    AUTO_TEXT struct text runpath = {0};
    if (object && object->runpath)
        path_list_expand(&runpath, piece_of(object->runpath),
                         (struct token_values){object->origin, LIB});
    struct path_list_rules rules = {.ends_at = search_ends_at, .separators = ":"};
    if (!lookup_check_text(lookup, &runpath) ||
        path_list_try(lookup, process->library_path, rules) ||
        path_list_try(lookup, runpath.data, rules) ||
        path_list_try(lookup, process->namespace_path, rules))
        return;
    rules.hides_absent = true; /* the default directories are a guess for all Android releases */
    path_list_try(lookup, lookup->default_directories, rules);
}

/* Reads through the caller's descriptor, because opening the file again may be forbidden. */
static void search_descriptor(struct lookup *lookup, const struct resolver_request *request)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", request->fd);
    struct stat status;
    if (fstat(request->fd, &status) != 0) {
        lookup->file.error = errno;
        lookup_add_searched(lookup, path);
        return;
    }
    struct candidate file = candidate_of(request->fd, &status);
    if (candidate_narrow(&file, request->offset))
        lookup_take(lookup, path, &file, false);
    else
        lookup->error = errno;
    lookup->file.hazardous = false; /* a pipe blocks only while it is being opened */
    free(file.entry);
}

void search_find(struct lookup *lookup)
{
    bool is_path = strchr(lookup->name, '/');
    if (!is_path && lookup_is_loaded(lookup)) /* a name with a slash is always opened */
        return;
    if (lookup->from_dlopen && lookup->request->by_descriptor)
        search_descriptor(lookup, lookup->request);
    else if (!is_path)
        search_by_name(lookup);
    else if (!search_archive(lookup, lookup->name))
        lookup_take_path(lookup, lookup->name);
}
