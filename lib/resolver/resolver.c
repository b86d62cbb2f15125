/* The walk from the file asked for through its dependencies, in the linker's order. */
#include "lib/resolver/resolver.h"

#include <elf.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/resolver/search.h"

enum {
    /* The linker stops at the first fault. We list more for the user's sake, but not endlessly. */
    MAX_FAULTS = 64,
    MAX_FILES = 8192,
    MAX_WALKS = 1024,
    FIRST_CAPACITY = 4,
};

/* A new file whose dependencies are to be found. It outlives that, as their loader. */
struct walk_step {
    struct walk_step *next;
    struct resolver_object object;
    char *origin;
    int index;
};

struct walk {
    struct lookup_shared shared;
    size_t capacity;
    size_t faults_left;
    struct walk_step *first_step, *last_step;
};

static bool walk_uses_tokens(const struct elf_file *elf)
{
    bool uses = (elf->rpath && strchr(elf->rpath, '$')) || //
                (elf->runpath && strchr(elf->runpath, '$'));
    for (size_t i = 0; !uses && i < elf->dependency_count; i++)
        uses = strchr(elf->dependencies[i].name, '$');
    return uses;
}

static void walk_add_step(struct walk *walk, struct lookup *lookup, int index)
{
    const struct closure_file *file = &walk->shared.closure->files[index];
    struct walk_step *step = lookup_require(lookup, malloc(sizeof *step));
    if (!step)
        return;
    *step = (struct walk_step){.index = index};
    if (walk_uses_tokens(file->elf)) {
        /* $ORIGIN follows the linker's spelling. A deleted working directory has none. */
        const char *spelling = search_rules.uses_real_paths ? file->path : file->found_as;
        AUTO_FREE char *path =
            search_rules.anchors_origin ? candidate_absolute_path(spelling) : strdup(spelling);
        if (path || errno != ENOENT)
            step->origin = lookup_require(lookup, path ? path_directory(path) : NULL);
    }
    step->object = (struct resolver_object){
        .origin = step->origin,
        .rpath = file->elf->rpath,
        .runpath = file->elf->runpath,
        .no_default_dirs = file->elf->flags_1 & DF_1_NODEFLIB,
        .loader = lookup->from_dlopen ? NULL : lookup->requester,
    };
    *(walk->last_step ? &walk->last_step->next : &walk->first_step) = step;
    walk->last_step = step;
}

static bool walk_make_room(struct walk *walk, struct lookup *lookup)
{
    struct closure *closure = walk->shared.closure;
    if (closure->count < walk->capacity)
        return true;
    if (walk->capacity >= MAX_FILES) {
        walk->shared.error = E2BIG;
        return false;
    }
    size_t capacity = walk->capacity ? 2 * walk->capacity : FIRST_CAPACITY;
    struct closure_file *files = realloc(closure->files, capacity * sizeof *files);
    if (!lookup_require(lookup, files))
        return false;
    closure->files = files;
    walk->capacity = capacity;
    return true;
}

/* Moves the lookup's answer into the closure. Returns its index, or -1. */
static int walk_add_file(struct walk *walk, struct lookup *lookup, const char *name)
{
    if (!walk_make_room(walk, lookup))
        return -1;
    int index = (int)walk->shared.closure->count++;
    struct closure_file *file = &walk->shared.closure->files[index];
    *file = lookup->file;
    lookup->file = (struct closure_file){0};
    file->name = lookup_require(lookup, strdup(name));
    if (file->state == CLOSURE_MISSING) {
        errno = ENOMEM; /* the text may have failed long ago */
        file->searched = lookup_require(lookup, text_take(&lookup->searched));
    } else {
        file->system = file->system || resolver_is_system_path(file->path);
        free(file->skipped);
        free(file->unreadable);
        file->skipped = file->unreadable = NULL;
    }
    walk->faults_left -= closure_file_fails(file);
    if (file->state == CLOSURE_NEW) {
        lookup_add_name(lookup, search_rules.knows_sonames ? file->elf->soname : NULL, index);
        lookup_add_name(lookup, search_rules.knows_paths ? file->found_as : NULL, index);
        if (file->elf->dependency_count > 0)
            walk_add_step(walk, lookup, index);
    }
    return index;
}

/* Returns the index of the file that `name` stands for, or -1 once the answer cannot be known. */
static int walk_load(struct walk *walk, const char *name, const struct resolver_object *requester,
                     int parent, bool optional)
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
    int index = lookup.same_as >= 0 ? lookup.same_as : walk_add_file(walk, &lookup, name);
    if (walk->shared.error)
        return -1;

    struct closure_file *file = &walk->shared.closure->files[index];
    file->optional &= optional;
    /* Without aliases a file has one short name: its own, from the first search that finds it. */
    if (search_rules.knows_aliases && (file->state == CLOSURE_NEW || file->state == CLOSURE_MAPPED))
        lookup_add_name(&lookup, lookup.name, index);
    else if (file->state == CLOSURE_NEW && !strchr(lookup.name, '/'))
        lookup_add_name(&lookup, path_name(file->found_as), index);
    return walk->shared.error ? -1 : index;
}

/* Moves the file's step, if it still lies ahead, to just behind `after`. Returns the later one. */
static struct walk_step *walk_hasten(struct walk *walk, struct walk_step *after, int index)
{
    struct walk_step *before = after;
    while (before->next && before->next->index != index)
        before = before->next;
    struct walk_step *step = before->next;
    if (!step || before == after)
        return step ? step : after;
    before->next = step->next;
    if (walk->last_step == step)
        walk->last_step = before;
    step->next = after->next;
    after->next = step;
    return step;
}

/* Breadth first, except that the files behind a filter come before all that are waiting. */
static void walk_dependencies(struct walk *walk, struct walk_step *step)
{
    const struct elf_file *elf = walk->shared.closure->files[step->index].elf;
    struct walk_step *last_hastened = step;
    for (size_t i = 0; i < elf->dependency_count && walk->faults_left > 0; i++) {
        const struct elf_dependency *dependency = &elf->dependencies[i];
        if (dependency->kind != ELF_NEEDED && !search_rules.follows_filters)
            continue;
        int index = walk_load(walk, dependency->name, &step->object, step->index,
                              dependency->kind == ELF_AUXILIARY);
        if (index < 0)
            return;
        if (dependency->kind != ELF_NEEDED)
            last_hastened = walk_hasten(walk, last_hastened, index);
    }
}

/* Walks with the answers that `model` supposes, and counts the steps there. Returns an errno. */
static int walk_once(struct lookup_shared *model, size_t most_faults, struct closure *closure)
{
    struct walk walk = {.shared = *model, .faults_left = most_faults};
    walk.shared.closure = closure;
    walk_load(&walk, model->request->name, model->request->caller, -1, false);
    for (struct walk_step *step = walk.first_step; step && !walk.shared.error; step = step->next)
        walk_dependencies(&walk, step);
    while (walk.first_step) {
        AUTO_FREE struct walk_step *step = walk.first_step;
        walk.first_step = step->next;
        free(step->origin);
    }
    lookup_shared_free(&walk.shared);
    model->attempts = walk.shared.attempts;
    return walk.shared.error;
}

/* The file that is asked for is judged by other rules than a dependency. */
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

/* Whether a load could take this course, and would then bring in what the chain lacks. */
static bool chain_needs(const struct closure *chain, struct closure *other)
{
    bool adds = false;
    EACH_FILE (file, other) {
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
    struct doubts doubts = {0};
    struct lookup_shared model = {
        .process = process,
        .request = request,
        .default_directories = search_default_directories(), /* known, since their real paths are */
        .verdict = search_verdict,
        .doubts = &doubts,
    };
    int error = walk_once(&model, MAX_FAULTS, closure);
    struct closure *last = closure;
    for (unsigned walks = 1; !error && doubts_next(&doubts); walks++) {
        struct closure *other = calloc(1, sizeof *other);
        error = !other                                    ? ENOMEM
                : walks == MAX_WALKS || doubts.overflowed ? E2BIG
                                                          : walk_once(&model, 1, other);
        if (!error && chain_needs(closure, other)) {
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
