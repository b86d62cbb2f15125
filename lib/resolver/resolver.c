/* Walks from the requested library through its dependencies, once for each search variant. */
#include "lib/resolver/resolver.h"

#include <elf.h>

#include "lib/base/cleanup.h"
#include "lib/base/lazy_init.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/resolver/search.h"

enum {
    MAX_FAILURES = 64, /* the linker stops at the first bad file, but users want to see more */
    MAX_FILES = 8192,
    MAX_VARIANTS = 1024,
};

/* A new file in the walk's queue. It stays there to the end, as its dependencies' `loader`. */
struct queued_file {
    struct queued_file *next;
    struct resolver_object object;
    int index;
};

struct walk {
    struct lookup_shared shared;
    size_t failures_left;
    struct queued_file *queue;
};

static void enqueue(struct walk *walk, struct lookup *lookup, int index)
{
    const struct closure_file *file = &walk->shared.closure->files[index];
    struct queued_file **end = &walk->queue;
    while (*end)
        end = &(*end)->next;
    if (!(*end = lookup_require(lookup, malloc(sizeof **end))))
        return;
    /* $ORIGIN has no value if it needs the working directory, and that has been deleted. */
    const char *opened = search_rules.uses_real_paths ? file->path : file->found_as;
    AUTO_FREE char *path =
        search_rules.absolute_origin ? candidate_absolute_path(opened) : strdup(opened);
    if (!path)
        lookup_check_errno(lookup);
    struct resolver_object object = {
        .origin = path ? lookup_require(lookup, path_directory(path)) : NULL,
        .rpath = file->elf->rpath,
        .runpath = file->elf->runpath,
        .no_default_dirs = file->elf->flags_1 & DF_1_NODEFLIB,
        .loader = lookup->from_dlopen ? NULL : lookup->requester,
    };
    **end = (struct queued_file){.object = object, .index = index};
}

/* Makes room for one more file. The array doubles whenever its length is a power of two. */
static bool make_room(struct lookup *lookup, struct closure *closure)
{
    if (closure->count & (closure->count - 1))
        return true;
    if (closure->count == MAX_FILES) {
        lookup->shared->error = E2BIG;
        return false;
    }
    size_t capacity = closure->count ? 2 * closure->count : 1;
    struct closure_file *files = realloc(closure->files, capacity * sizeof *files);
    closure->files = files ? files : closure->files;
    return lookup_require(lookup, files);
}

/* Moves the lookup's result into the closure. Returns its index, or -1 after an error. */
static int add_file(struct walk *walk, struct lookup *lookup, const char *name)
{
    struct closure *closure = walk->shared.closure;
    if (!make_room(lookup, closure))
        return -1;
    int index = (int)closure->count++;
    struct closure_file *file = &closure->files[index];
    *file = lookup->file;
    lookup->file = (struct closure_file){0};
    file->name = lookup_require(lookup, strdup(name));
    if (file->state == CLOSURE_MISSING) {
        errno = ENOMEM; /* text_take sets no errno if an earlier addition failed */
        file->searched = lookup_require(lookup, text_take(&lookup->searched));
    } else {
        file->system = file->system || resolver_is_system_path(file->path);
        free(file->skipped);
        free(file->unreadable);
        file->skipped = file->unreadable = NULL;
    }
    walk->failures_left -= closure_file_fails(file);
    if (file->state == CLOSURE_NEW) {
        lookup_add_name(lookup, search_rules.knows_sonames ? file->elf->soname : NULL, index);
        lookup_add_name(lookup, search_rules.knows_aliases ? file->found_as : NULL, index);
        if (file->elf->dependency_count > 0)
            enqueue(walk, lookup, index);
    }
    return index;
}

/* Returns the index in the closure of the file that `name` leads to, or -1 after an error. */
static int resolve_name(struct walk *walk, const char *name,
                        const struct resolver_object *requester, int parent, bool optional)
{
    AUTO_LOOKUP struct lookup lookup = {
        .shared = &walk->shared,
        .requester = requester,
        .from_dlopen = parent < 0,
        .name = name,
        .file = {.state = CLOSURE_MISSING, .parent = parent, .optional = optional},
        .same_as = -1,
    };
    search_find(&lookup);
    if (walk->shared.error)
        return -1;
    lookup_match_missing(&lookup, name);
    int index = lookup.same_as >= 0 ? lookup.same_as : add_file(walk, &lookup, name);
    if (walk->shared.error)
        return -1;

    struct closure_file *file = &walk->shared.closure->files[index];
    file->optional &= optional;
    /* A linker without aliases remembers only the name of the file that its search first found. */
    if (search_rules.knows_aliases && (file->state == CLOSURE_NEW || file->state == CLOSURE_MAPPED))
        lookup_add_name(&lookup, lookup.name, index);
    else if (file->state == CLOSURE_NEW && !strchr(lookup.name, '/'))
        lookup_add_name(&lookup, path_name(file->found_as), index);
    return walk->shared.error ? -1 : index;
}

/*
 * Moves the queued file `index` to just behind `after`, and returns it. Returns `after` if the file
 * is not later in the queue.
 */
static struct queued_file *move_behind(struct queued_file *after, int index)
{
    struct queued_file **link = &after->next;
    while (*link && (*link)->index != index)
        link = &(*link)->next;
    struct queued_file *moved = *link;
    if (!moved)
        return after;
    *link = moved->next;
    moved->next = after->next;
    after->next = moved;
    return moved;
}

/* Walks the dependencies breadth first. As in glibc, those of DT_FILTER go to the front. */
static void resolve_dependencies(struct walk *walk, struct queued_file *file)
{
    const struct elf_file *elf = walk->shared.closure->files[file->index].elf;
    struct queued_file *last_moved = file;
    for (size_t i = 0; i < elf->dependency_count && walk->failures_left > 0; i++) {
        const struct elf_dependency *dependency = &elf->dependencies[i];
        if (dependency->kind != ELF_NEEDED && !search_rules.follows_filters)
            continue;
        int index = resolve_name(walk, dependency->name, &file->object, file->index,
                                 dependency->kind == ELF_AUXILIARY);
        if (index < 0)
            return;
        if (dependency->kind != ELF_NEEDED)
            last_moved = move_behind(last_moved, index);
    }
}

/* Resolves the current variant, and adds its steps to `start->steps`. Returns an errno, or 0. */
static int resolve_variant(struct lookup_shared *start, size_t max_failures,
                           struct closure *closure)
{
    struct walk walk = {.shared = *start, .failures_left = max_failures};
    walk.shared.closure = closure;
    resolve_name(&walk, start->request->name, start->request->caller, -1, false);
    for (struct queued_file *file = walk.queue; file && !walk.shared.error; file = file->next)
        resolve_dependencies(&walk, file);
    while (walk.queue) {
        AUTO_FREE struct queued_file *file = walk.queue;
        walk.queue = file->next;
        free((void *)file->object.origin);
    }
    lookup_shared_free(&walk.shared);
    start->steps = walk.shared.steps;
    return walk.shared.error;
}

/* Returns whether the chain lists the file in the same role: as requested, or as a dependency. */
static bool chain_has(const struct closure *chain, const struct closure_file *file)
{
    for (; chain; chain = chain->other) {
        EACH_FILE (known, chain)
            if (equals(known->path, file->path) && known->state == file->state &&
                known->system == file->system && (known->parent < 0) == (file->parent < 0))
                return true;
    }
    return false;
}

/* Returns whether a variant could succeed, or harm the linker, with a file that `chain` lacks. */
static bool adds_to_chain(const struct closure *chain, struct closure *variant)
{
    bool adds = false;
    EACH_FILE (file, variant) {
        if (closure_file_fails(file) && !file->hazardous)
            return false;
        file->repeated = !file->path || chain_has(chain, file);
        adds |= !file->repeated;
    }
    return adds;
}

bool resolver_resolve(const struct resolver_process *process,
                      const struct resolver_request *request, struct closure *closure)
{
    *closure = (struct closure){0};
    if (!resolver_system_directories())
        return false;
    struct search_variants variants = {0};
    struct lookup_shared start = {
        .process = process,
        .request = request,
        .default_directories = search_default_directories(), /* cached by the call above */
        .verdict = search_verdict,
        .variants = &variants,
    };
    int error = resolve_variant(&start, MAX_FAILURES, closure);
    struct closure *last = closure;
    for (unsigned tried = 1; !error && search_variants_next(&variants); tried++) {
        struct closure *other = calloc(1, sizeof *other);
        bool too_many = tried == MAX_VARIANTS || variants.overflowed;
        error = !other ? ENOMEM : too_many ? E2BIG : resolve_variant(&start, 1, other);
        if (!error && adds_to_chain(closure, other)) {
            last = last->other = other;
        } else if (other) {
            closure_free(other);
            free(other);
        }
    }
    if (error)
        errno = error;
    return !error;
}

static char *find_system_directories(void)
{
    const char *list = search_default_directories();
    if (!list)
        return NULL;
    AUTO_TEXT struct text found = {0};
    EACH_PIECE (piece, list, ":") {
        if (piece.at[0] != '/')
            continue;
        AUTO_FREE char *directory = strndup(piece.at, piece.length);
        AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
        bool exists = directory && candidate_open(directory, &opened);
        AUTO_FREE char *real = exists ? candidate_real_path(&opened, directory) : NULL;
        if (!directory || (exists ? !real : !candidate_error_is_definite(errno)))
            return NULL;
        text_add_bytes(&found, real ? real : directory, strlen(real ? real : directory) + 1);
    }
    errno = ENOMEM; /* text_take sets no errno if an earlier addition failed */
    return text_take(&found);
}

const char *resolver_system_directories(void)
{
    static char *_Atomic directories;
    return lazy_init(&directories, find_system_directories);
}

bool resolver_is_system_path(const char *path)
{
    EACH_STRING (directory, resolver_system_directories())
        if (path_is_under(path, directory))
            return true;
    return false;
}
