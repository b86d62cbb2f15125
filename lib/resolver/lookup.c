#include "lib/resolver/lookup.h"

#include "lib/base/cleanup.h"

enum {
    MAX_STEPS = 1 << 21,    /* enough for a thousand libraries, each with a thousand directories */
    MAX_SEARCHED = 1 << 14, /* bytes in the list of searched places */
};

void *lookup_require(struct lookup *lookup, void *allocated)
{
    if (!allocated && !lookup->error)
        lookup->error = errno ? errno : ENOMEM;
    return allocated;
}

bool lookup_check_text(struct lookup *lookup, const struct text *text)
{
    if (text->failed)
        lookup->error = ENOMEM;
    return !text->failed;
}

bool lookup_check_errno(struct lookup *lookup)
{
    bool is_definite = candidate_error_is_definite(errno);
    if (!is_definite)
        lookup->error = errno;
    return is_definite;
}

bool lookup_step(struct lookup *lookup)
{
    if (!lookup->error && ++lookup->steps > MAX_STEPS)
        lookup->error = E2BIG;
    return !lookup->error;
}

bool lookup_assume(struct lookup *lookup, struct piece assumption, bool likely)
{
    uint64_t hash = table_hash_bytes(assumption.at, assumption.length);
    for (size_t i = 0; i < lookup->assumption_count; i++)
        if (lookup->assumptions[i] == hash)
            return likely != lookup->inverted[i];
    if (lookup->assumption_count == LOOKUP_MAX_ASSUMPTIONS) {
        lookup->error = E2BIG;
    } else {
        lookup->assumptions[lookup->assumption_count] = hash;
        lookup->inverted[lookup->assumption_count++] = false;
    }
    return likely;
}

int lookup_find_index(const struct table *table, const char *name)
{
    EACH_WITH_HASH (struct closure_name, known, node, table, table_hash_string(name))
        if (equals(known->name, name))
            return known->index;
    return -1;
}

struct closure_name *lookup_add_index(struct lookup *lookup, struct table *table, const char *name,
                                      int index)
{
    if (!name || lookup_find_index(table, name) >= 0)
        return NULL;
    size_t size = strlen(name) + 1;
    struct closure_name *added = arena_allocate(&lookup->closure->arena, sizeof *added + size);
    if (!lookup_require(lookup, added))
        return NULL;
    memcpy(added->name, name, size);
    added->index = index;
    table_insert(table, &added->node, table_hash_string(name));
    return added;
}

static void remember_first(struct lookup *lookup, char **first, const char *path)
{
    if (!*first)
        *first = lookup_require(lookup, strdup(path));
}

void lookup_add_searched(struct lookup *lookup, const char *place)
{
    if (lookup->searched.length > MAX_SEARCHED || is_in_list(place, lookup->searched.data, ":"))
        return;
    if (lookup->searched.length > 0)
        text_add(&lookup->searched, ":");
    text_add(&lookup->searched, place);
}

/*
 * Returns whether an earlier entry of the closure can serve as this lookup's result. The linker
 * forgets an optional file that failed, so a later file that requires it gets a new entry.
 */
static bool may_reuse(const struct lookup *lookup, const struct closure_file *earlier)
{
    return lookup->file.optional || !earlier->optional || earlier->state == CLOSURE_NEW ||
           earlier->state == CLOSURE_MAPPED;
}

/* Returns true, and sets `same_as`, if the closure lists the file already. */
static bool is_in_closure(struct lookup *lookup, const struct file_id *id, const char *path)
{
    EACH_FILE (file, lookup->closure) {
        if (file->path && may_reuse(lookup, file) &&
            (id->inode ? file_id_equal(id, &file->id) : equals(path, file->path))) {
            lookup->same_as = (int)(file - lookup->closure->files);
            return true;
        }
    }
    return false;
}

void lookup_match_missing(struct lookup *lookup, const char *name)
{
    if (lookup->file.state != CLOSURE_MISSING)
        return;
    for (size_t i = 0; lookup->same_as < 0 && i < lookup->closure->count; i++) {
        const struct closure_file *file = &lookup->closure->files[i];
        if (file->state == CLOSURE_MISSING && may_reuse(lookup, file) && equals(file->name, name))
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
    is_in_closure(lookup, &mapped->id, mapped->path);
}

/* Objects that were mapped before this load come first in the linker's list, and so they win. */
bool lookup_is_loaded(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->process;
    int index = lookup_find_index(&lookup->names, lookup->name);
    bool found_mapped = index >= 0 && lookup->closure->files[index].state == CLOSURE_MAPPED;
    struct resolver_mapped mapped = {0};
    if (!found_mapped && process->mapped_by_name &&
        process->mapped_by_name(process->context, lookup->name, &mapped)) {
        lookup_take_mapped(lookup, &mapped);
        return true;
    }
    lookup->same_as = index;
    return index >= 0;
}

/* Reads the ELF headers and makes the file the result. Returns ENOENT if the linker skips it. */
static int read_candidate(struct lookup *lookup, const char *path,
                          const struct candidate *candidate, bool may_skip)
{
    struct closure_file *file = &lookup->file;
    struct elf_file *elf =
        lookup_require(lookup, elf_read(candidate->fd, candidate->id.offset, candidate->size));
    if (!elf)
        return 0;
    enum lookup_verdict verdict = lookup->verdict(lookup, elf);
    if (verdict == LOOKUP_SKIPS && may_skip) {
        elf_free(elf);
        remember_first(lookup, &file->skipped, path);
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
    remember_first(lookup, &file->found_as, path);
    return 0;
}

int lookup_take(struct lookup *lookup, const char *path, const struct candidate *candidate,
                bool may_skip)
{
    const struct resolver_process *process = lookup->process;
    struct resolver_mapped mapped = {0};
    if (is_in_closure(lookup, &candidate->id, NULL))
        return 0;
    if (!process->mapped_by_id || !process->mapped_by_id(process->context, &candidate->id, &mapped))
        return read_candidate(lookup, path, candidate, may_skip);
    lookup_take_mapped(lookup, &mapped);
    remember_first(lookup, &lookup->file.found_as, path);
    return 0;
}

static int open_and_take(struct lookup *lookup, const char *path, bool may_skip)
{
    if (!lookup_step(lookup))
        return 0;
    AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
    if (!candidate_open(path, &candidate))
        return lookup_check_errno(lookup) ? errno : 0;
    return lookup_take(lookup, path, &candidate, may_skip);
}

int lookup_try(struct lookup *lookup, const char *path)
{
    int error = open_and_take(lookup, path, true);
    if (error == EACCES && access(path, F_OK) == 0)
        remember_first(lookup, &lookup->file.unreadable, path);
    return error;
}

void lookup_take_path(struct lookup *lookup, const char *path)
{
    lookup->file.error = open_and_take(lookup, path, false);
    if (!lookup->file.error)
        return;
    struct stat status;
    if (lookup->file.error == ENOENT || stat(path, &status) != 0) {
        lookup_add_searched(lookup, path);
        return;
    }
    /* A file that exists but cannot be opened is treated as an empty file, which is unusable. */
    struct candidate closed = candidate_of(-1, &status);
    closed.size = 0;
    if (!is_in_closure(lookup, &closed.id, NULL))
        read_candidate(lookup, path, &closed, false);
}
