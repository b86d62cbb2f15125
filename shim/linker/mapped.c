#include "shim/linker/mapped.h"

#include <stdlib.h>
#include <string.h>

#include "base/cleanup.h"
#include "base/elf_names.h"
#include "base/path.h"
#include "base/text.h"
#include "shim/linker/linker.h"
#include "shim/lock.h"

/* A name that an object answers to, or one that it needs and that nothing answered to yet. */
struct mapped_name {
    struct table_node node;
    struct table *table; /* NULL once a need is met */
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
    struct mapped_moment moment;
    struct image_counts counts;
    const void *position;
    bool complete;
} known;

static uint64_t hash_of_id(const struct file_id *id)
{
    return table_hash_number(id->inode ^ table_hash_number(id->device ^ id->offset));
}

struct mapped_object *mapped_program(void)
{
    return known.first;
}

struct mapped_object *mapped_by_dynamic(const void *dynamic)
{
    struct table_node *node = table_first(&known.by_dynamic, table_hash_number((uintptr_t)dynamic));
    for (; node; node = table_next(node))
        if (CONTAINER_OF(node, struct mapped_object, by_dynamic)->dynamic == dynamic)
            return CONTAINER_OF(node, struct mapped_object, by_dynamic);
    return NULL;
}

struct mapped_object *mapped_by_id(const struct file_id *id)
{
    struct table_node *node = id->inode ? table_first(&known.by_id, hash_of_id(id)) : NULL;
    for (; node; node = table_next(node))
        if (file_id_equal(&CONTAINER_OF(node, struct mapped_object, by_id)->id, id))
            return CONTAINER_OF(node, struct mapped_object, by_id);
    return NULL;
}

/* Of several objects with one name the linker takes the oldest. */
static struct mapped_name *find_name(const struct table *table, const char *text)
{
    struct mapped_name *oldest = NULL;
    for (struct table_node *node = table_first(table, table_hash_string(text)); node;
         node = table_next(node)) {
        struct mapped_name *name = CONTAINER_OF(node, struct mapped_name, node);
        if (strcmp(name->text, text) == 0 &&
            (!oldest || name->object->sequence < oldest->object->sequence))
            oldest = name;
    }
    return oldest;
}

struct mapped_object *mapped_by_name(const char *name)
{
    const struct mapped_name *found = find_name(&known.by_name, name);
    return found ? found->object : NULL;
}

/* Without memory the name is lost. The resolver then searches, and still knows the file by id. */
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
        add_name(&known.by_name, object, name);
}

void mapped_identify(struct mapped_object *object, const struct file_id *id,
                     const struct file_stamp *stamp, const char *path)
{
    table_remove(&known.by_id, &object->by_id);
    object->id = *id;
    object->stamp = *stamp;
    table_insert(&known.by_id, &object->by_id, hash_of_id(id));
    if (path && !object->path)
        object->path = strdup(path);
}

/* The linker does not publish who needed an object, but the first to ask for its name did. */
static void meet_need(struct mapped_object *object, const char *text)
{
    struct mapped_name *need = text ? find_name(&known.unmet_needs, text) : NULL;
    if (!need)
        return;
    table_remove(need->table, &need->node);
    need->table = NULL;
    if (!object->loader)
        object->loader = need->object;
    mapped_add_name(object, text);
}

static void index_names(struct mapped_object *object)
{
    if (object->name[0])
        add_name(&known.by_name, object, object->name);
    if (object->soname && linker_matches_sonames)
        add_name(&known.by_name, object, object->soname);
    meet_need(object, object->name);
    meet_need(object, path_name(object->name));
    for (const char *need = object->needs; *need; need += strlen(need) + 1)
        if (!mapped_by_name(need))
            add_name(&known.unmet_needs, object, need);
}

static char *absolute_name_of(const struct image *image)
{
    if (!known.first)
        return realpath("/proc/self/exe", NULL);
    if (image->name[0] == '/' || !strchr(image->name, '/'))
        return NULL;
    AUTO_FREE char *directory = getcwd(NULL, 0);
    return directory ? path_join(directory, image->name) : NULL;
}

/* Appends a string with its NUL, and returns its offset plus one; 0 for NULL. */
static size_t pack(struct text *strings, const char *string)
{
    size_t offset = strings->length;
    if (string)
        text_add_bytes(strings, string, strlen(string) + 1);
    return string ? offset + 1 : 0;
}

static size_t pack_needs(struct text *strings, const struct image *image)
{
    size_t offset = strings->length;
    const char *table = image_address(image, DT_STRTAB);
    for (const ElfW(Dyn) *entry = image->dynamic; table && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == DT_NEEDED || entry->d_tag == DT_FILTER || entry->d_tag == DT_AUXILIARY)
            pack(strings, table[entry->d_un.d_val] ? table + entry->d_un.d_val : NULL);
    pack(strings, "");
    return offset + 1;
}

static const char *unpack(const struct mapped_object *object, size_t packed)
{
    return packed ? object->strings + packed - 1 : NULL;
}

static struct mapped_object *object_new(const struct image *image)
{
    AUTO_FREE char *absolute = absolute_name_of(image);
    AUTO_TEXT struct text strings = {0};
    size_t name = pack(&strings, image->name);
    size_t absolute_name = absolute ? pack(&strings, absolute) : name;
    size_t soname = pack(&strings, image_string(image, DT_SONAME));
    size_t rpath = pack(&strings, image_string(image, DT_RPATH));
    size_t runpath = pack(&strings, image_string(image, DT_RUNPATH));
    size_t needs = pack_needs(&strings, image);
    struct mapped_object *object =
        strings.failed ? NULL : calloc(1, sizeof *object + strings.length);
    if (!object)
        return NULL;
    memcpy(object->strings, strings.data, strings.length);
    object->base = image->base;
    object->dynamic = image->dynamic;
    object->name = unpack(object, name);
    object->absolute_name = unpack(object, absolute_name);
    object->soname = unpack(object, soname);
    object->rpath = unpack(object, rpath);
    object->runpath = unpack(object, runpath);
    object->needs = unpack(object, needs);
    object->no_default_dirs = image_value(image, DT_FLAGS_1) & DF_1_NODEFLIB;
    struct stat status;
    if (strchr(object->absolute_name, '/') && stat(object->absolute_name, &status) == 0) {
        object->id = file_id_of(&status);
        object->stamp = file_stamp_of(&status);
    }
    return object;
}

static void unindex(struct mapped_object *object)
{
    table_remove(&known.by_dynamic, &object->by_dynamic);
    table_remove(&known.by_id, &object->by_id);
    while (object->names) {
        struct mapped_name *name = object->names;
        object->names = name->next;
        if (name->table)
            table_remove(name->table, &name->node);
        free(name);
    }
}

static void remove_unlisted(void)
{
    for (struct mapped_object *object = known.first; object; object = object->next)
        if (object->loader && !object->loader->listed)
            object->loader = NULL;
    known.last = NULL;
    for (struct mapped_object **link = &known.first; *link;) {
        struct mapped_object *object = *link;
        if (object->listed) {
            known.last = object;
            link = &object->next;
            continue;
        }
        *link = object->next;
        unindex(object);
        free(object->path);
        free(object->digest);
        free(object);
        known.moment.removals++;
    }
}

static void mark_listed(void *context, const struct image *image)
{
    (void)context;
    struct mapped_object *object = mapped_by_dynamic(image->dynamic);
    if (object && strcmp(object->name, image->name) == 0)
        object->listed = true;
}

static void add_if_new(void *context, const struct image *image)
{
    (void)context;
    if (!known.complete || !image->dynamic || mapped_by_dynamic(image->dynamic))
        return;
    struct mapped_object *object = object_new(image);
    known.complete = object != NULL;
    if (!object)
        return;
    object->sequence = ++known.moment.sequence;
    *(known.last ? &known.last->next : &known.first) = object;
    known.last = object;
    table_insert(&known.by_dynamic, &object->by_dynamic,
                 table_hash_number((uintptr_t)object->dynamic));
    table_insert(&known.by_id, &object->by_id, hash_of_id(&object->id));
    index_names(object);
}

struct refresh {
    struct mapped_moment moment;
    bool complete;
};

static void catch_up(void *context, struct image_counts counts)
{
    lock_take();
    bool counted = counts.added != 0 && known.complete;
    if (!counted || counts.removed != known.counts.removed) {
        for (struct mapped_object *object = known.first; object; object = object->next)
            object->listed = false;
        linker_each_object(&(const void *){NULL}, mark_listed, NULL);
        remove_unlisted();
        known.position = NULL;
    }
    if (!known.position || counts.added != known.counts.added) {
        known.complete = true;
        linker_each_object(&known.position, add_if_new, NULL);
    }
    known.counts = counts;
    *(struct refresh *)context = (struct refresh){known.moment, known.complete};
    lock_release();
}

bool mapped_refresh(struct mapped_moment *now)
{
    struct refresh refresh = {0};
    image_with_list_locked(catch_up, &refresh);
    *now = refresh.moment;
    return refresh.complete;
}

char *mapped_real_path(const void *dynamic)
{
    lock_take();
    struct mapped_object *object = mapped_by_dynamic(dynamic);
    if (object && !object->path && strchr(object->absolute_name, '/'))
        object->path = realpath(object->absolute_name, NULL);
    char *path = object ? strdup(object->path ? object->path : object->absolute_name) : NULL;
    lock_release();
    return path;
}
