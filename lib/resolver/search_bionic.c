/*
 * The order in which bionic's linker looks for a file: the namespace's LD_LIBRARY_PATH, the RUNPATH
 * of whoever asks, the namespace's own directories, and then the platform's. Whether the namespace
 * may use what is found is the linker's to say.
 */
#include <elf.h>
#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/archive.h"
#include "lib/resolver/paths.h"
#include "lib/resolver/search.h"

const struct search_rules search_rules = {
    .libc = SEARCH_BIONIC, .knows_sonames = true, .uses_real_paths = true};

/* The linker takes the first file that opens, and checks every range before it maps one. */
enum lookup_verdict search_verdict(UNUSED struct doubts *doubts, const struct elf_file *elf)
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

/* True if the search ends. Otherwise the linker goes on to try the path as a plain one. */
static bool search_archive(struct lookup *lookup, const char *path)
{
    AUTO_CANDIDATE struct candidate entry = NO_CANDIDATE;
    const char *fault;
    enum archive_state state = archive_open(path, &entry, &fault);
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

/* DT_RPATH is ignored, and a RUNPATH serves only the object that has it. */
static void search_by_name(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->shared->process;
    const struct resolver_object *object = lookup->requester;
    struct paths_way way = {
        .ends_at = search_ends_at, .separators = ":", .lib = sizeof(void *) == 8 ? "lib64" : "lib"};
    if (paths_try(lookup, process->library_path, way) ||
        (object && paths_try_expanded(lookup, object->runpath, object->origin, way)) ||
        paths_try(lookup, process->namespace_path, way))
        return;
    way.is_guess = true;
    paths_try(lookup, lookup->shared->default_directories, way);
}

/* The descriptor is read where it is: to open it again may be forbidden. */
static void search_descriptor(struct lookup *lookup, const struct resolver_request *request)
{
    char path[32];
    snprintf(path, sizeof path, "/proc/self/fd/%d", request->fd);
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_borrow(request->fd, &file)) {
        lookup->file.error = errno;
        lookup_note_place(lookup, path);
    } else if (!archive_narrow(&file, request->offset)) {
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
        lookup_only(lookup, lookup->name);
}
