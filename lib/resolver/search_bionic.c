/*
 * The order in which bionic's linker looks for a file: the namespace's LD_LIBRARY_PATH, the RUNPATH
 * of whoever asks, the namespace's own directories, and then the platform's. Whether the namespace
 * may use what is found is the linker's to say.
 */
#include <elf.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/resolver/archive.h"
#include "lib/resolver/search.h"

enum {
    PATH_BUFFER_SIZE = 512, /* the linker skips a candidate whose path does not fit */
    MAX_LIST = 1 << 20,
};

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

/* True if the search ends. A list that is only a guess names just the directories that exist. */
static bool search_list(struct lookup *lookup, const char *list, bool is_guess)
{
    AUTO_TEXT struct text path = {0};
    for (size_t length; list && *(list += strspn(list, ":")); list += length) {
        length = strcspn(list, ":");
        text_clear(&path);
        text_add_bytes(&path, list, length);
        if (!is_guess || access(text_string(&path), F_OK) == 0)
            lookup_note_place(lookup, text_string(&path));
        text_addf(&path, "/%s", lookup->name);
        if (path.failed)
            lookup->shared->error = ENOMEM;
        if (!lookup_may_go_on(lookup))
            return true;
        if (path.length < PATH_BUFFER_SIZE &&
            (search_archive(lookup, path.data) || lookup_try(lookup, path.data) == 0))
            return true;
    }
    return false;
}

/* The length of $WORD or ${WORD} at `at`, or 0. */
static size_t search_token(const char *at, const char *word)
{
    size_t length = strlen(word);
    bool braced = at[1] == '{';
    if (strncmp(at + 1 + braced, word, length) != 0 || (braced && at[2 + length] != '}'))
        return 0;
    return length + (braced ? 3 : 1);
}

/* DT_RPATH is ignored, and a RUNPATH serves only the object that has it. */
static bool search_runpath(struct lookup *lookup, const struct resolver_object *object)
{
    if (!object || !object->runpath)
        return false;
    AUTO_TEXT struct text list = {0};
    const char *rest = object->runpath;
    for (const char *at; (at = strchr(rest, '$')) && list.length < MAX_LIST;) {
        size_t origin = object->origin ? search_token(at, "ORIGIN") : 0;
        size_t lib = search_token(at, "LIB");
        text_add_bytes(&list, rest, (size_t)(at - rest));
        text_add(&list, origin                ? object->origin
                        : !lib                ? "$"
                        : sizeof(void *) == 8 ? "lib64"
                                              : "lib");
        rest = at + (origin + lib ? origin + lib : 1);
    }
    text_add(&list, rest);
    if (list.failed)
        lookup->shared->error = ENOMEM;
    return list.failed || search_list(lookup, list.data, false);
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
    const struct resolver_process *process = lookup->shared->process;
    bool is_path = strchr(lookup->name, '/');
    if (!is_path && lookup_is_loaded(lookup)) /* a name with a slash is always opened */
        return;
    if (lookup->from_dlopen && lookup->shared->request->by_descriptor) {
        search_descriptor(lookup, lookup->shared->request);
    } else if (is_path) {
        if (!search_archive(lookup, lookup->name))
            lookup_only(lookup, lookup->name);
    } else if (!search_list(lookup, process->library_path, false) &&
               !search_runpath(lookup, lookup->requester) &&
               !search_list(lookup, process->namespace_path, false)) {
        search_list(lookup, lookup->shared->default_directories, true);
    }
}
