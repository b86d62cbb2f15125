#include "shim/linker/mapped.h"

#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/base/struct_copy.h"
#include "lib/formats/elf_constants.h"
#include "lib/resolver/search.h"
#include "shim/linker/linker.h"
#include "shim/process/lock.h"

/* One of an object's names, or the name of a dependency of it that has not been seen yet. */
struct mapped_name {
    struct table_node node;
    struct table *table; /* `by_name` or `unmet_needs`; NULL once the entry is in neither */
    struct mapped_object *object;
    struct mapped_name *next;
    char text[];
};

static struct {
    struct mapped_object *first;
    struct mapped_object *last;
    struct table by_dynamic;
    struct table by_id;
    struct table by_name;
    struct table unmet_needs;
    uint64_t newest;
    size_t count;
    bool was_refreshed; /* a refresh has been completed */
    bool is_past_startup;
    uint64_t refreshes;
} objects;

static uint64_t hash_of_id(const struct file_id *id)
{
    return table_hash_number(id->inode ^ table_hash_number(id->device ^ id->offset));
}

size_t mapped_count(void)
{
    return objects.count;
}

struct mapped_object *mapped_after(uint64_t sequence)
{
    struct mapped_object *found = NULL;
    for (struct mapped_object *at = objects.last; at && at->sequence > sequence; at = at->previous)
        found = at;
    return found;
}

const struct mapped_object *mapped_root_of(const struct mapped_object *object)
{
    while (object->loader && object->loader->sequence < object->sequence)
        object = object->loader;
    return object;
}

struct mapped_object *mapped_program(void)
{
    return objects.first;
}

struct mapped_object *mapped_by_dynamic(const void *dynamic)
{
    EACH_WITH_HASH (struct mapped_object, object, by_dynamic, &objects.by_dynamic,
                    table_hash_number((uintptr_t)dynamic))
        if (object->dynamic == dynamic)
            return object;
    return NULL;
}

struct mapped_object *mapped_by_id(const struct file_id *id)
{
    if (id->inode == 0)
        return NULL;
    EACH_WITH_HASH (struct mapped_object, object, by_id, &objects.by_id, hash_of_id(id))
        if (file_id_equal(&object->id, id) && !object->foreign)
            return object;
    return NULL;
}

struct object_info mapped_object_info(const struct mapped_object *object)
{
    return (struct object_info){{object->name, object->base, object->dynamic},
                                object->absolute_name,
                                object->id,
                                object->stamp,
                                object->refused};
}

/* If several objects have the same name, the linker takes the oldest. */
static struct mapped_name *find_name(const struct table *table, const char *text)
{
    struct mapped_name *oldest = NULL;
    EACH_WITH_HASH (struct mapped_name, name, node, table, table_hash_string(text))
        if (strcmp(name->text, text) == 0 &&
            (!oldest || name->object->sequence < oldest->object->sequence))
            oldest = name;
    return oldest;
}

struct mapped_object *mapped_by_name(const char *name)
{
    const struct mapped_name *found = find_name(&objects.by_name, name);
    return found ? found->object : NULL;
}

/* If memory runs out, the name is dropped, and the resolver finds the object by its inode. */
static void add_name(struct table *table, struct mapped_object *object, const char *text)
{
    size_t size = strlen(text) + 1;
    struct mapped_name *name = malloc(sizeof *name + size);
    if (!name)
        return;
    *name = (struct mapped_name){.table = table, .object = object, .next = object->names};
    memcpy(name->text, text, size);
    object->names = name;
    table_insert(table, &name->node, table_hash_string(text));
}

void mapped_add_name(struct mapped_object *object, const char *name)
{
    if (!mapped_by_name(name))
        add_name(&objects.by_name, object, name);
}

void mapped_identify(struct mapped_object *object, const struct file_id *id,
                     const struct file_stamp *stamp, const char *path)
{
    table_remove(&objects.by_id, &object->by_id);
    object->id = *id;
    object->stamp = *stamp;
    table_insert(&objects.by_id, &object->by_id, hash_of_id(id));
    if (path && !object->path)
        object->path = strdup(path);
}

static void unlink_name(struct mapped_name *name)
{
    if (name->table)
        table_remove(name->table, &name->node);
    name->table = NULL;
}

/* Sets the object's `loader` to the first object that needed its name. The linker hides that. */
static void meet_need(struct mapped_object *object, const char *text)
{
    struct mapped_name *need = find_name(&objects.unmet_needs, text);
    if (!need)
        return;
    unlink_name(need);
    if (!object->loader)
        object->loader = need->object;
    mapped_add_name(object, text);
}

void mapped_mark_verified(struct mapped_object *object)
{
    object->verified = object->judged = true;
    for (struct mapped_name *name = object->names; name; name = name->next)
        if (name->table == &objects.unmet_needs)
            unlink_name(name);
}

static void index_names(struct mapped_object *object)
{
    if (object->name[0])
        add_name(&objects.by_name, object, object->name);
    if (object->soname && search_rules.knows_sonames)
        add_name(&objects.by_name, object, object->soname);
    meet_need(object, object->name);
    meet_need(object, path_name(object->name));
    EACH_STRING (need, object->needs)
        if (!mapped_by_name(need))
            add_name(&objects.unmet_needs, object, need);
}

/* Returns the names in an allocation of their exact size, since there may be many objects. */
static char *copy_needs(const struct image *image)
{
    AUTO_TEXT struct text needs = {0};
    size_t position = 0;
    for (const char *name; (name = image_next_needed(image, &position));)
        text_add_bytes(&needs, name, strlen(name) + 1);
    char *copy = needs.failed ? NULL : malloc(needs.length + 1);
    return copy ? memcpy(copy, text_string(&needs), needs.length + 1) : NULL;
}

static void object_free(struct mapped_object *object)
{
    table_remove(&objects.by_dynamic, &object->by_dynamic);
    table_remove(&objects.by_id, &object->by_id);
    for (struct mapped_name *name; (name = object->names); free(name)) {
        object->names = name->next;
        unlink_name(name);
    }
    free(object->needs);
    free(object->path);
    free(object->digest);
    free(object);
}

static void remove_unmapped(void)
{
    for (struct mapped_object *object = objects.first; object; object = object->next) {
        if (object->loader && object->loader->last_seen != objects.refreshes)
            object->loader = NULL;
        /* A library's cached search path may include the RPATH of a loader that has gone. */
        if (object != objects.first)
            text_free(&object->search_path);
    }
    objects.last = NULL;
    for (struct mapped_object **link = &objects.first; *link;) {
        struct mapped_object *object = *link;
        if (object->last_seen == objects.refreshes) {
            object->previous = objects.last;
            objects.last = object;
            link = &object->next;
            continue;
        }
        *link = object->next;
        object_free(object);
        objects.count--;
    }
}

static bool add_object(const struct image *image, bool foreign)
{
    AUTO_FREE char *absolute = backing_file_absolute_name(image, !objects.first);
    struct mapped_object model = {
        .base = image->base,
        .dynamic = image->dynamic,
        .previous = objects.last,
        .name = image->name,
        .absolute_name = absolute ? absolute : image->name,
        .soname = image_string(image, DT_SONAME),
        .rpath = image_string(image, DT_RPATH),
        .runpath = image_string(image, DT_RUNPATH),
        .no_default_dirs = image_value(image, DT_FLAGS_1) & DF_1_NODEFLIB,
        /* A dlmopen namespace that exists before the first hook belongs to an LD_AUDIT module. */
        .is_startup = !objects.was_refreshed && (foreign || !objects.is_past_startup),
        .foreign = foreign,
    };
    if (strchr(model.absolute_name, '/'))
        model.id = file_id_at_path(model.absolute_name, &model.stamp);
    struct mapped_object *object = STRUCT_COPY(model, &model.name, &model.absolute_name,
                                               &model.soname, &model.rpath, &model.runpath);
    if (!object || !(object->needs = copy_needs(image))) {
        free(object);
        return false;
    }

    object->sequence = ++objects.newest;
    objects.is_past_startup |= image->dynamic == linker_last_startup_object;
    *(objects.last ? &objects.last->next : &objects.first) = object;
    objects.last = object;
    objects.count++;
    table_insert(&objects.by_dynamic, &object->by_dynamic,
                 table_hash_number((uintptr_t)object->dynamic));
    table_insert(&objects.by_id, &object->by_id, hash_of_id(&object->id));
    if (!foreign)
        index_names(object);
    return true;
}

struct refresh {
    struct mapped_object *expected; /* the likely next object, as the order seldom changes */
    size_t still_mapped;
    struct text added; /* an array of struct image */
    bool complete;
};

static void compare_object(void *context, const struct image *image)
{
    /* bionic lists the linker and the vDSO before the program, which must come first. */
    if (linker_is_android && (image->name[0] == '[' || image->base == getauxval(AT_BASE)))
        return;
    struct refresh *refresh = context;
    struct mapped_object *object = refresh->expected;
    if (!object || object->dynamic != image->dynamic)
        object = mapped_by_dynamic(image->dynamic);
    if (object && strcmp(object->name, image->name) == 0) {
        refresh->still_mapped += object->last_seen != objects.refreshes;
        refresh->expected = object->next;
        object->last_seen = objects.refreshes;
    } else if (image->dynamic) {
        text_add_bytes(&refresh->added, (const char *)image, sizeof *image);
    }
}

/*
 * Compares the whole list, because a filter moves an old object towards its end, and dlmopen spoils
 * glibc's count of removals. Removals come first, since a new object may reuse an old address.
 */
static void refresh_locked(void *context)
{
    struct refresh *refresh = context;
    HOLD_LOCK;
    objects.refreshes++;
    refresh->expected = objects.first;
    linker_each_object(compare_object, refresh);
    size_t first_foreign = refresh->added.length / sizeof(struct image);
    linker_each_foreign_object(compare_object, refresh);
    if (refresh->still_mapped != objects.count)
        remove_unmapped();
    refresh->complete = !refresh->added.failed;
    const struct image *images = (const void *)refresh->added.data;
    /* ld.so appears in the list of every namespace, and is added only once. */
    for (size_t i = 0; refresh->complete && i < refresh->added.length / sizeof *images; i++)
        refresh->complete =
            mapped_by_dynamic(images[i].dynamic) || add_object(&images[i], i >= first_foreign);
    objects.was_refreshed |= refresh->complete;
}

bool mapped_refresh(void)
{
    struct refresh refresh = {0};
    image_with_list_locked(refresh_locked, &refresh);
    text_free(&refresh.added);
    return refresh.complete;
}

uint64_t mapped_newest(void)
{
    HOLD_LOCK;
    return objects.newest;
}

char *mapped_real_path(const void *dynamic)
{
    HOLD_LOCK;
    struct mapped_object *object = mapped_by_dynamic(dynamic);
    if (object && !object->path && strchr(object->absolute_name, '/'))
        object->path = realpath(object->absolute_name, NULL);
    return object ? strdup(object->path ? object->path : object->absolute_name) : NULL;
}

struct image mapped_image_of(const struct file_id *id)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_id(id);
    return object ? mapped_object_info(object).image : (struct image){""};
}
