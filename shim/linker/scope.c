#include "shim/linker/scope.h"

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

struct member {
    struct mapped_object *object;
    struct image_filter filter;
};

/* One search of a scope. It looks for `symbol`, checks `importers`, or applies `make_global`. */
struct scope {
    const void *root;
    const char *symbol, *version;
    const struct image *importers;
    size_t importer_count;
    bool make_global;
    bool with_global; /* also search the objects that are global, or whose load was not seen */
    bool answer;      /* keeps its initial value if memory runs out */
    struct member *members;
    size_t count;
};

static void add_member(struct scope *scope, struct mapped_object *object)
{
    if (object->in_scope || object->foreign)
        return;
    object->in_scope = true;
    struct image image = mapped_object_info(object).image;
    scope->members[scope->count++] = (struct member){object, image_filter_of(&image)};
}

/*
 * Fills in `members`. If the index cannot tell which object the library or a dependency is, a job
 * that concerns global objects takes in every object, so that no symbol is wrongly called missing.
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
    bool is_wider = scope->with_global || (scope->make_global && !is_known);
    for (found = mapped_program(); found && is_wider; found = found->next)
        if (!is_known || found->global || !found->verified)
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

/* Refreshes the mapped objects while the linker's list is locked, so that none can be unmapped. */
static void run_locked(void *context)
{
    struct scope *scope = context;
    HOLD_LOCK; /* Lock first, or mapped_refresh could deadlock with a fork. */
    if (!mapped_refresh() || !collect(scope))
        return;
    if (scope->symbol)
        scope->answer = has_symbol(scope, scope->symbol);
    for (size_t i = 0; scope->answer && i < scope->importer_count; i++)
        scope->answer = image_all_imports(&scope->importers[i], has_symbol, scope);
    for (size_t i = 0; scope->make_global && i < scope->count; i++)
        scope->members[i].object->global = true;
    free(scope->members);
}

static bool run(struct scope scope)
{
    image_with_list_locked(run_locked, &scope);
    return scope.answer;
}

bool scope_exports(const void *dynamic, const char *symbol)
{
    return run((struct scope){dynamic, symbol});
}

bool scope_defines(void *dynamic, const char *symbol, const char *version)
{
    return run((struct scope){dynamic, symbol, version, .with_global = true, .answer = true});
}

bool scope_satisfies(const void *dynamic, const struct image *importers, size_t count)
{
    return run(
        (struct scope){dynamic, NULL, NULL, importers, count, .with_global = true, .answer = true});
}

void scope_make_global(const void *dynamic)
{
    run((struct scope){dynamic, .make_global = true});
}
