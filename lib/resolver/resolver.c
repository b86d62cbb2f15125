/* Walks from the requested library through its dependencies, once for each search variant. */
#include "lib/resolver/resolver.h"

#include <elf.h>

#include "lib/base/cleanup.h"
#include "lib/base/lazy_init.h"
#include "lib/base/path.h"
#include "lib/resolver/search.h"

enum {
    MAX_FAILURES = 64, /* the linker stops at the first bad file, but users want to see more */
    MAX_FILES = 8192,
    MAX_VARIANTS = 1024,
};

/* A new file in the walk's queue. The queue starts with dlopen's caller, whose index is -1. */
struct queued_file {
    struct queued_file *next;
    struct resolver_object object;
    int index;
};

static void enqueue(struct lookup *lookup, struct queued_file *last, int index)
{
    const struct closure_file *file = &lookup->closure->files[index];
    while (last->next)
        last = last->next;
    last->next = lookup_require(lookup, arena_allocate(&lookup->closure->arena, sizeof *last));
    if (!last->next)
        return;
    /* $ORIGIN has no value if it needs the working directory, and that has been deleted. */
    const char *opened = search_rules.uses_real_paths ? file->path : file->found_as;
    AUTO_FREE char *path =
        search_rules.absolute_origin ? candidate_absolute_path(opened) : strdup(opened);
    if (!path)
        lookup_check_errno(lookup);
    last->next->index = index;
    last->next->object = (struct resolver_object){
        .origin = path ? lookup_require(lookup, path_directory(path)) : NULL,
        .rpath = file->elf->rpath,
        .runpath = file->elf->runpath,
        .no_default_dirs = file->elf->flags_1 & DF_1_NODEFLIB,
        .loader = lookup->from_dlopen ? NULL : lookup->requester,
    };
}

/* Makes room for one more file. The array doubles whenever its length is a power of two. */
static bool make_room(struct lookup *lookup, struct closure *closure)
{
    if (closure->count & (closure->count - 1))
        return true;
    if (closure->count == MAX_FILES) {
        lookup->error = E2BIG;
        return false;
    }
    size_t capacity = closure->count ? 2 * closure->count : 1;
    struct closure_file *files = realloc(closure->files, capacity * sizeof *files);
    closure->files = files ? files : closure->files;
    return lookup_require(lookup, files);
}

/* Gives the closure's file `index` a further name, unless `name` is NULL or another file has it. */
static void add_name(struct lookup *lookup, const char *name, int index)
{
    struct closure_name *added = lookup_add_index(lookup, &lookup->names, name, index);
    if (added) {
        added->older = lookup->closure->names;
        lookup->closure->names = added;
    }
}

/* Moves the lookup's result into the closure, which has room for it. Returns its index. */
static int add_file(struct lookup *lookup, struct queued_file *parent, const char *name)
{
    int index = (int)lookup->closure->count++;
    struct closure_file *file = &lookup->closure->files[index];
    *file = lookup->file;
    lookup->file = (struct closure_file){0};
    file->name = lookup_require(lookup, strdup(name));
    if (file->state != CLOSURE_MISSING)
        file->system = file->system || resolver_is_system_path(file->path);
    else if (lookup_check_text(lookup, &lookup->searched))
        file->searched = lookup_require(lookup, text_take(&lookup->searched));
    lookup->failures_left -= closure_file_fails(file);
    if (file->state == CLOSURE_NEW) {
        add_name(lookup, search_rules.knows_sonames ? file->elf->soname : NULL, index);
        add_name(lookup, search_rules.knows_aliases ? file->found_as : NULL, index);
        if (file->elf->dependency_count > 0)
            enqueue(lookup, parent, index);
    }
    return index;
}

/* Returns the index in the closure of the file that `name` leads to, or -1 after an error. */
static int resolve_name(struct lookup *lookup, struct queued_file *parent, const char *name,
                        bool optional)
{
    closure_file_free(&lookup->file);
    text_clear(&lookup->expanded_name);
    text_clear(&lookup->searched);
    lookup->name = name;
    lookup->from_dlopen = parent->index < 0;
    lookup->requester = lookup->from_dlopen ? lookup->request->caller : &parent->object;
    lookup->file = (struct closure_file){CLOSURE_MISSING, parent->index, .optional = optional};
    lookup->same_as = -1;
    search_find(lookup);
    lookup_match_missing(lookup, name);
    if (lookup->error || (lookup->same_as < 0 && !make_room(lookup, lookup->closure)))
        return -1;

    int index = lookup->same_as >= 0 ? lookup->same_as : add_file(lookup, parent, name);
    struct closure_file *file = &lookup->closure->files[index];
    file->optional &= optional;
    /* A linker without aliases remembers only the name of the file that its search first found. */
    if (search_rules.knows_aliases && (file->state == CLOSURE_NEW || file->state == CLOSURE_MAPPED))
        add_name(lookup, lookup->name, index);
    else if (file->state == CLOSURE_NEW && !strchr(lookup->name, '/'))
        add_name(lookup, path_name(file->found_as), index);
    return lookup->error ? -1 : index;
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
static void resolve_dependencies(struct lookup *lookup, struct queued_file *file)
{
    const struct elf_file *elf = lookup->closure->files[file->index].elf;
    struct queued_file *last_moved = file;
    for (size_t i = 0; i < elf->dependency_count && lookup->failures_left && !lookup->error; i++) {
        const struct elf_dependency *need = &elf->dependencies[i];
        if (need->kind != ELF_NEEDED && !search_rules.follows_filters)
            continue;
        int index = resolve_name(lookup, file, need->name, need->kind == ELF_AUXILIARY);
        if (need->kind != ELF_NEEDED)
            last_moved = move_behind(last_moved, index);
    }
}

static void resolve_variant(struct lookup *lookup, size_t max_failures, struct closure *closure)
{
    lookup->closure = closure;
    lookup->failures_left = max_failures;
    struct queued_file caller = {.index = -1};
    resolve_name(lookup, &caller, lookup->request->name, false);
    for (struct queued_file *file = caller.next; file; file = file->next)
        resolve_dependencies(lookup, file);
    for (struct queued_file *file = caller.next; file; file = file->next)
        free((void *)file->object.origin);
    table_free(&lookup->directories);
    table_free(&lookup->names);
}

/* Backtracks depth first, because the earlier assumptions decide which later ones come up. */
static bool next_variant(struct lookup *lookup)
{
    while (lookup->assumption_count > 0 && lookup->inverted[lookup->assumption_count - 1])
        lookup->assumption_count--;
    if (lookup->assumption_count > 0)
        lookup->inverted[lookup->assumption_count - 1] = true;
    return lookup->assumption_count > 0;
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
    /* The call above has cached the default directories, so they cannot be NULL. */
    struct lookup lookup = {process, request, search_default_directories(), search_verdict};
    resolve_variant(&lookup, MAX_FAILURES, closure);
    struct closure *last = closure;
    for (unsigned tried = 1; !lookup.error && next_variant(&lookup); tried++) {
        struct closure other = {0};
        if (tried == MAX_VARIANTS)
            lookup.error = E2BIG;
        else
            resolve_variant(&lookup, 1, &other);
        if (!lookup.error && adds_to_chain(closure, &other))
            last->other = lookup_require(&lookup, malloc(sizeof other));
        if (last->other)
            last = memcpy(last->other, &other, sizeof other);
        else
            closure_free(&other);
    }
    closure_file_free(&lookup.file);
    text_free(&lookup.expanded_name);
    text_free(&lookup.searched);
    free(lookup.cache);
    if (lookup.error)
        errno = lookup.error;
    return !lookup.error;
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
