#include "lib/resolver/lookup.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

enum {
    MAX_ATTEMPTS = 1 << 21, /* room for a thousand libraries, each with a thousand directories */
    MAX_SEARCHED = 1 << 14,
};

struct lookup lookup_of(struct lookup_shared *shared, const struct resolver_object *requester,
                        const char *name)
{
    return (struct lookup){.shared = shared,
                           .requester = requester,
                           .name = name,
                           .file.state = CLOSURE_MISSING,
                           .same_as = -1};
}

void lookup_free(struct lookup *lookup)
{
    closure_file_free(&lookup->file);
    text_free(&lookup->searched);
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

bool lookup_supposes(struct lookup *lookup, const char *question, bool likely)
{
    return doubts_suppose(lookup->shared->doubts, question, strlen(question), likely);
}

bool lookup_supposes_place(struct lookup *lookup, const char *path, bool likely)
{
    return doubts_suppose(lookup->shared->doubts, path, (size_t)(path_name(path) - path), likely);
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

bool lookup_may_reuse(const struct lookup *lookup, const struct closure_file *earlier)
{
    return lookup->optional || !earlier->optional || earlier->state == CLOSURE_NEW ||
           earlier->state == CLOSURE_MAPPED;
}

/* Whether the closure has this file already. */
static bool lookup_met_before(struct lookup *lookup, const struct file_id *id, const char *path)
{
    const struct closure *closure = lookup->shared->closure;
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (file->path && lookup_may_reuse(lookup, file) &&
            (id->inode ? file_id_equal(id, &file->id) : path && strcmp(path, file->path) == 0)) {
            lookup->same_as = (int)i;
            return true;
        }
    }
    return false;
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

/* Takes `elf`. */
static void lookup_settle(struct lookup *lookup, const char *path,
                          const struct candidate *candidate, struct elf_file *elf,
                          enum search_verdict verdict)
{
    struct closure_file *file = &lookup->file;
    file->state = verdict == SEARCH_MAPS ? CLOSURE_NEW : CLOSURE_UNUSABLE;
    file->hazardous = verdict == SEARCH_CRASHES || S_ISFIFO(candidate->mode) ||
                      (S_ISCHR(candidate->mode) && isatty(candidate->fd));
    file->elf = elf;
    file->id = candidate->id;
    file->stamp = candidate->stamp;
    file->mode = candidate->mode;
    file->path = lookup_require(lookup, candidate_real_path(candidate, path));
    lookup_remember(lookup, &file->found_as, path);
}

static int lookup_examine(struct lookup *lookup, const char *path,
                          const struct candidate *candidate, bool may_pass)
{
    if (lookup_met_before(lookup, &candidate->id, NULL) ||
        lookup_is_mapped(lookup, &candidate->id, path))
        return 0;
    struct elf_file *elf =
        lookup_require(lookup, elf_read(candidate->fd, candidate->id.offset, candidate->size));
    if (!elf)
        return 0;
    enum search_verdict verdict = search_verdict(lookup, elf);
    if (verdict == SEARCH_PASSES && may_pass) {
        elf_free(elf);
        lookup_remember(lookup, &lookup->file.skipped, path);
        return ENOENT;
    }
    lookup_settle(lookup, path, candidate, elf, verdict);
    return 0;
}

void lookup_take(struct lookup *lookup, const char *path, const struct candidate *candidate)
{
    lookup_examine(lookup, path, candidate, false);
}

static int lookup_open(struct lookup *lookup, const char *path, bool may_pass)
{
    if (!lookup_may_go_on(lookup))
        return 0;
    AUTO_CANDIDATE struct candidate candidate = NO_CANDIDATE;
    if (!candidate_open(path, &candidate)) {
        int error = errno;
        if (candidate_error_is_answer(error))
            return error;
        lookup->shared->error = error;
        return 0;
    }
    return lookup_examine(lookup, path, &candidate, may_pass);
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
    if (lookup_met_before(lookup, &closed.id, NULL))
        return;
    struct elf_file *nothing = lookup_require(lookup, elf_read(-1, 0, 0));
    lookup_settle(lookup, path, &closed, nothing, SEARCH_FAILS);
}

struct lookup_directory {
    struct table_node node;
    struct lookup_directory *older;
    unsigned facts;
    char path[];
};

unsigned lookup_directory(struct lookup *lookup, const char *directory, lookup_examiner *examine)
{
    struct lookup_shared *shared = lookup->shared;
    uint64_t hash = table_hash_string(directory);
    for (struct table_node *node = table_first(&shared->directories, hash); node;
         node = table_next(node)) {
        const struct lookup_directory *known = CONTAINER_OF(node, struct lookup_directory, node);
        if (strcmp(known->path, directory) == 0)
            return known->facts;
    }
    size_t size = strlen(directory) + 1;
    struct lookup_directory *added = lookup_require(lookup, malloc(sizeof *added + size));
    if (!added)
        return 0;
    memcpy(added->path, directory, size);
    added->facts = examine(lookup, directory);
    added->older = shared->newest_directory;
    shared->newest_directory = added;
    table_insert(&shared->directories, &added->node, hash);
    return added->facts;
}

void lookup_shared_free(struct lookup_shared *shared)
{
    while (shared->newest_directory) {
        struct lookup_directory *directory = shared->newest_directory;
        shared->newest_directory = directory->older;
        free(directory);
    }
    table_free(&shared->directories);
}
