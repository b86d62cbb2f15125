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
enum lookup_verdict search_verdict(UNUSED struct search_variants *variants,
                                   const struct elf_file *elf)
{
    bool maps = elf_matches_host(elf) && elf->status == ELF_OK && elf->type == ET_DYN;
    return maps ? LOOKUP_MAPS : LOOKUP_FAILS;
}

#define DIRECTORIES(lib)                                                                           \
    "/system/" lib ":/system_ext/" lib ":/odm/" lib ":/vendor/" lib ":/product/" lib               \
    ":/apex/com.android.art/" lib ":/apex/com.android.runtime/" lib ":/apex/com.android.i18n/" lib \
    ":/apex/com.android.neuralnetworks/" lib

const char *search_default_directories(void)
{
    return sizeof(void *) == 8 ? DIRECTORIES("lib64") : DIRECTORIES("lib");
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
        lookup->shared->error = errno;
    else if (state != ARCHIVE_ABSENT && !lookup->file.skipped)
        lookup->file.skipped = lookup_require(lookup, strdup(path));
    return state == ARCHIVE_OPEN || lookup->shared->error;
}

static bool search_ends_at(struct lookup *lookup, const char *path)
{
    return search_archive(lookup, path) || lookup_try(lookup, path) == 0;
}

/* bionic ignores DT_RPATH, and an object's dependencies do not inherit its RUNPATH. */
static void search_by_name(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->shared->process;
    const struct resolver_object *object = lookup->requester;
    AUTO_TEXT struct text runpath = {0};
    if (object && object->runpath) {
        struct token_values values = {object->origin, sizeof(void *) == 8 ? "lib64" : "lib"};
        path_list_expand(&runpath, (struct piece){object->runpath, strlen(object->runpath)},
                         values);
    }
    struct path_list_rules rules = {.ends_at = search_ends_at, .separators = ":"};
    if (!lookup_check_text(lookup, &runpath) ||
        path_list_try(lookup, process->library_path, rules) ||
        path_list_try(lookup, runpath.data, rules) ||
        path_list_try(lookup, process->namespace_path, rules))
        return;
    rules.hides_absent = true; /* the default directories are a guess for all Android releases */
    path_list_try(lookup, lookup->shared->default_directories, rules);
}

/* Reads through the caller's descriptor, because opening the file again may be forbidden. */
static void search_descriptor(struct lookup *lookup, const struct resolver_request *request)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", request->fd);
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_borrow(request->fd, &file)) {
        lookup->file.error = errno;
        lookup_add_searched(lookup, path);
    } else if (!candidate_narrow(&file, request->offset)) {
        lookup->shared->error = errno;
    } else {
        lookup_take(lookup, path, &file, false);
        lookup->file.hazardous = false; /* a pipe blocks only while it is being opened */
    }
}

void search_find(struct lookup *lookup)
{
    bool is_path = strchr(lookup->name, '/');
    if (!is_path && lookup_is_loaded(lookup)) /* a name with a slash is always opened */
        return;
    if (lookup->from_dlopen && lookup->shared->request->by_descriptor)
        search_descriptor(lookup, lookup->shared->request);
    else if (!is_path)
        search_by_name(lookup);
    else if (!search_archive(lookup, lookup->name))
        lookup_take_path(lookup, lookup->name);
}
