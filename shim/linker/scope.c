#include "shim/linker/scope.h"

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

struct member {
    struct mapped_object *object;
    struct image_filter filter;
};

/* What a scope holds besides the library and its dependencies. Each includes the one before. */
enum reach {
    REACH_OWN,
    REACH_GLOBAL,
    REACH_UNSEEN, /* objects whose load the shim did not see, which may be global */
};

struct scope {
    const void *root;
    enum reach reach;
    void (*work)(struct scope *scope); /* it is given the members, and may use the next four */
    const char *symbol, *version;
    const struct image *importers;
    size_t importer_count;
    bool answer;
    struct member *members;
    size_t count;
};

static void add_member(struct scope *scope, struct mapped_object *object)
{
    if (object->in_scope || object->foreign)
        return;
    object->in_scope = true;
    struct image image = mapped_sighting(object).image;
    scope->members[scope->count++] = (struct member){object, image_filter_of(&image)};
}

/*
 * What is unknown is taken to be in scope, so that no warning is false: an object whose load the
 * shim did not see, and every object if the index cannot tell which one a dependency is.
 */
static bool collect(struct scope *scope)
{
    scope->count = 0;
    scope->members = malloc(mapped_count() * sizeof *scope->members);
    struct mapped_object *found = mapped_by_dynamic(scope->root);
    if (!scope->members)
        return false;
    bool is_known = found != NULL;
    if (found)
        add_member(scope, found);
    for (size_t i = 0; i < scope->count; i++) {
        EACH_STRING (need, scope->members[i].object->needs) {
            if ((found = mapped_by_name(need)))
                add_member(scope, found);
            is_known &= found || scope->members[i].object->is_startup;
        }
    }
    for (found = mapped_program(); found && scope->reach != REACH_OWN; found = found->next)
        if (!is_known || found->global || (!found->verified && scope->reach == REACH_UNSEEN))
            add_member(scope, found);
    for (size_t i = 0; i < scope->count; i++)
        scope->members[i].object->in_scope = false;
    return true;
}

static bool has_symbol(void *context, const char *symbol)
{
    const struct scope *scope = context;
    uint32_t hash = elf_hash(symbol);
    for (const struct member *member = scope->members; member < scope->members + scope->count;
         member++) {
        struct image image = {"", member->object->base, member->object->dynamic};
        if (image_filter_passes(member->filter, hash) &&
            image_symbol(&image, symbol, scope->version))
            return true;
    }
    return false;
}

static void find_symbol(struct scope *scope)
{
    scope->answer = has_symbol(scope, scope->symbol);
}

static void find_imports(struct scope *scope)
{
    for (size_t i = 0; scope->answer && i < scope->importer_count; i++)
        scope->answer = image_all_imports(&scope->importers[i], has_symbol, scope);
}

static void mark_global(struct scope *scope)
{
    for (size_t i = 0; i < scope->count; i++)
        scope->members[i].object->global = true;
}

/* The index must be fresh while the list is locked, or it may hold an object that is unmapped. */
static void work_locked(void *context)
{
    struct scope *scope = context;
    HOLD_LOCK; /* first, or the inner walk would wait for a fork that waits for the outer */
    if (mapped_refresh() && collect(scope))
        scope->work(scope);
    free(scope->members);
}

/* Without memory, the answer stays as it was given. */
static bool run(struct scope scope)
{
    image_with_list_locked(work_locked, &scope);
    return scope.answer;
}

bool scope_exports(const void *dynamic, const char *symbol)
{
    return run((struct scope){dynamic, REACH_OWN, find_symbol, symbol});
}

bool scope_defines(void *dynamic, const char *symbol, const char *version)
{
    return run((struct scope){dynamic, REACH_UNSEEN, find_symbol, symbol, version, .answer = true});
}

bool scope_satisfies(const void *dynamic, const struct image *importers, size_t count)
{
    return run((struct scope){dynamic, REACH_UNSEEN, find_imports, .importers = importers,
                              .importer_count = count, .answer = true});
}

void scope_make_global(const void *dynamic)
{
    run((struct scope){dynamic, REACH_GLOBAL, mark_global});
}
