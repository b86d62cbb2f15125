#include "lib/resolver/lookup.h"

#include "lib/base/cleanup.h"
#include "lib/base/words.h"

enum {
    MAX_ATTEMPTS = 1 << 21, /* room for a thousand libraries, each with a thousand directories */
    MAX_SEARCHED = 1 << 14,
};

void lookup_free(struct lookup *lookup)
{
    closure_file_free(&lookup->file);
    text_free(&lookup->rewritten);
    text_free(&lookup->searched);
}

void lookup_shared_free(struct lookup_shared *shared)
{
    closure_names_free(shared->newest_directory);
    table_free(&shared->directories);
    table_free(&shared->names);
    reader_free(&shared->cache);
}

void *lookup_require(struct lookup *lookup, void *allocated)
{
    if (!allocated && !lookup->shared->error)
        lookup->shared->error = errno ? errno : ENOMEM;
    return allocated;
}

bool lookup_built(struct lookup *lookup, const struct text *text)
{
    if (text->failed)
        lookup->shared->error = ENOMEM;
    return !text->failed;
}

bool lookup_may_go_on(struct lookup *lookup)
{
    if (!lookup->shared->error && ++lookup->shared->attempts > MAX_ATTEMPTS)
        lookup->shared->error = E2BIG;
    return !lookup->shared->error;
}

/* The number that the table has for the name, or -1. */
static int lookup_find_in(const struct table *table, const char *name, uint64_t hash)
{
    EACH_WITH_HASH (struct closure_name, known, node, table, hash)
        if (equals(known->name, name))
            return known->index;
    return -1;
}

static void lookup_add_to(struct lookup *lookup, struct table *table, struct closure_name **newest,
                          const char *name, uint64_t hash, int index)
{
    size_t size = strlen(name) + 1;
    struct closure_name *added = lookup_require(lookup, malloc(sizeof *added + size));
    if (!added)
        return;
    memcpy(added->name, name, size);
    added->index = index;
    added->older = *newest;
    *newest = added;
    table_insert(table, &added->node, hash);
}

void lookup_add_name(struct lookup *lookup, const char *name, int index)
{
    struct lookup_shared *shared = lookup->shared;
    uint64_t hash = name ? table_hash_string(name) : 0;
    if (name && lookup_find_in(&shared->names, name, hash) < 0)
        lookup_add_to(lookup, &shared->names, &shared->closure->names, name, hash, index);
}

unsigned lookup_directory(struct lookup *lookup, const char *directory, lookup_examiner *examine)
{
    struct lookup_shared *shared = lookup->shared;
    uint64_t hash = table_hash_string(directory);
    int facts = lookup_find_in(&shared->directories, directory, hash);
    if (facts < 0) {
        facts = (int)examine(lookup, directory);
        lookup_add_to(lookup, &shared->directories, &shared->newest_directory, directory, hash,
                      facts);
    }
    return (unsigned)facts;
}

static void lookup_remember(struct lookup *lookup, char **first, const char *path)
{
    if (!*first)
        *first = lookup_require(lookup, strdup(path));
}

void lookup_note_place(struct lookup *lookup, const char *place)
{
    if (lookup->searched.length > MAX_SEARCHED)
        return;
    size_t length = strlen(place);
    for (const char *listed = lookup->searched.data; listed; listed = strchr(listed, ':')) {
        listed += *listed == ':';
        if (strncmp(listed, place, length) == 0 && (listed[length] == ':' || !listed[length]))
            return;
    }
    if (lookup->searched.length > 0)
        text_add(&lookup->searched, ":");
    text_add(&lookup->searched, place);
}

/*
 * Whether this earlier file could stand for the answer. The linker forgets an optional file that
 * failed, so where it is required later, it is listed again as the fault of that later file.
 */
static bool lookup_may_reuse(const struct lookup *lookup, const struct closure_file *earlier)
{
    return lookup->file.optional || !earlier->optional || earlier->state == CLOSURE_NEW ||
           earlier->state == CLOSURE_MAPPED;
}

/* Whether the closure has this file already. */
static bool lookup_met_before(struct lookup *lookup, const struct file_id *id, const char *path)
{
    const struct closure *closure = lookup->shared->closure;
    EACH_FILE (file, closure) {
        if (file->path && lookup_may_reuse(lookup, file) &&
            (id->inode ? file_id_equal(id, &file->id) : equals(path, file->path))) {
            lookup->same_as = (int)(file - closure->files);
            return true;
        }
    }
    return false;
}

void lookup_match_missing(struct lookup *lookup, const char *name)
{
    const struct closure *closure = lookup->shared->closure;
    if (lookup->file.state != CLOSURE_MISSING)
        return;
    for (size_t i = 0; lookup->same_as < 0 && i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (file->state == CLOSURE_MISSING && lookup_may_reuse(lookup, file) &&
            equals(file->name, name))
            lookup->same_as = (int)i;
    }
}

void lookup_take_mapped(struct lookup *lookup, struct resolver_mapped *mapped)
{
    lookup->file.state = CLOSURE_MAPPED;
    lookup->file.path = lookup_require(lookup, mapped->path);
    lookup->file.id = mapped->id;
    lookup->file.stamp = mapped->stamp;
    lookup->file.refused = mapped->refused;
    lookup_met_before(lookup, &mapped->id, mapped->path);
}

/* Objects that were in the process before this load come first in the linker's list. */
bool lookup_is_loaded(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->shared->process;
    int index =
        lookup_find_in(&lookup->shared->names, lookup->name, table_hash_string(lookup->name));
    bool asked_before = index >= 0 && lookup->shared->closure->files[index].state == CLOSURE_MAPPED;
    struct resolver_mapped mapped = {0};
    if (!asked_before && process->mapped_by_name &&
        process->mapped_by_name(process->context, lookup->name, &mapped)) {
        lookup_take_mapped(lookup, &mapped);
        return true;
    }
    lookup->same_as = index;
    return index >= 0;
}

static bool lookup_is_mapped(struct lookup *lookup, const struct file_id *id, const char *path)
{
    const struct resolver_process *process = lookup->shared->process;
    struct resolver_mapped mapped = {0};
    if (!process->mapped_by_id || !process->mapped_by_id(process->context, id, &mapped))
        return false;
    lookup_take_mapped(lookup, &mapped);
    lookup_remember(lookup, &lookup->file.found_as, path);
    return true;
}

/* Returns as lookup_try does. */
static int lookup_read(struct lookup *lookup, const char *path, const struct candidate *candidate,
                       bool may_pass)
{
    struct closure_file *file = &lookup->file;
    struct elf_file *elf =
        lookup_require(lookup, elf_read(candidate->fd, candidate->id.offset, candidate->size));
    if (!elf)
        return 0;
    enum lookup_verdict verdict = lookup->shared->verdict(lookup->shared->doubts, elf);
    if (verdict == LOOKUP_PASSES && may_pass) {
        elf_free(elf);
        lookup_remember(lookup, &file->skipped, path);
        return ENOENT;
    }
    file->state = verdict == LOOKUP_MAPS ? CLOSURE_NEW : CLOSURE_UNUSABLE;
    file->hazardous = verdict == LOOKUP_CRASHES || S_ISFIFO(candidate->mode) ||
                      (S_ISCHR(candidate->mode) && isatty(candidate->fd));
    file->elf = elf;
    file->id = candidate->id;
    file->stamp = candidate->stamp;
    file->mode = candidate->mode;
    file->path = lookup_require(lookup, candidate_real_path(candidate, path));
    lookup_remember(lookup, &file->found_as, path);
    return 0;
}

int lookup_take(struct lookup *lookup, const char *path, const struct candidate *candidate,
                bool may_pass)
{
    if (lookup_met_before(lookup, &candidate->id, NULL) ||
        lookup_is_mapped(lookup, &candidate->id, path))
        return 0;
    return lookup_read(lookup, path, candidate, may_pass);
}

static int lookup_open(struct lookup *lookup, const char *path, bool may_pass)
{
    if (!lookup_may_go_on(lookup))
        return 0;
    AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
    if (!candidate_open(path, &candidate))
        return lookup_error_is_answer(lookup) ? errno : 0;
    return lookup_take(lookup, path, &candidate, may_pass);
}

int lookup_try(struct lookup *lookup, const char *path)
{
    int error = lookup_open(lookup, path, true);
    if (error == EACCES && access(path, F_OK) == 0)
        lookup_remember(lookup, &lookup->file.unreadable, path);
    return error;
}

void lookup_only(struct lookup *lookup, const char *path)
{
    lookup->file.error = lookup_open(lookup, path, false);
    if (!lookup->file.error)
        return;
    struct stat status;
    if (lookup->file.error == ENOENT || stat(path, &status) != 0) {
        lookup_note_place(lookup, path);
        return;
    }
    struct candidate closed = {.fd = -1,
                               .mode = status.st_mode,
                               .id = file_id_of(&status),
                               .stamp = file_stamp_of(&status)};
    if (!lookup_met_before(lookup, &closed.id, NULL))
        lookup_read(lookup, path, &closed, false); /* as an empty file, on which a linker fails */
}
