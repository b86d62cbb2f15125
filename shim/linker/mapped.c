#include "shim/linker/mapped.h"

#include <stdlib.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/text.h"
#include "lib/base/words.h"
#include "lib/formats/elf_names.h"
#include "shim/linker/linker.h"
#include "shim/process/lock.h"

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
    uint64_t newest;
    size_t count;
    bool is_primed; /* a refresh has been completed */
    bool is_past_startup;
    uint64_t refreshes;
    uint64_t mark; /* the linker's, or 0 if the index lacks one of its objects */
} known;

static uint64_t hash_of_id(const struct file_id *id)
{
    return table_hash_number(id->inode ^ table_hash_number(id->device ^ id->offset));
}

size_t mapped_count(void)
{
    return known.count;
}

struct mapped_object *mapped_after(uint64_t sequence)
{
    struct mapped_object *found = NULL;
    for (struct mapped_object *at = known.last; at && at->sequence > sequence; at = at->previous)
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
    return known.first;
}

struct mapped_object *mapped_by_dynamic(const void *dynamic)
{
    EACH_WITH_HASH (struct mapped_object, object, by_dynamic, &known.by_dynamic,
                    table_hash_number((uintptr_t)dynamic))
        if (object->dynamic == dynamic)
            return object;
    return NULL;
}

struct mapped_object *mapped_by_id(const struct file_id *id)
{
    if (id->inode == 0)
        return NULL;
    EACH_WITH_HASH (struct mapped_object, object, by_id, &known.by_id, hash_of_id(id))
        if (file_id_equal(&object->id, id) && !object->foreign)
            return object;
    return NULL;
}

struct sighting mapped_sighting(const struct mapped_object *object)
{
    return (struct sighting){{object->name, object->base, object->dynamic},
                             object->absolute_name,
                             object->id,
                             object->stamp,
                             object->refused};
}

/* Of several objects with one name the linker takes the oldest. */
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

static void unlist(struct mapped_name *name)
{
    if (name->table)
        table_remove(name->table, &name->node);
    name->table = NULL;
}

/* The linker does not publish who needed an object, but the first to ask for its name did. */
static void meet_need(struct mapped_object *object, const char *text)
{
    struct mapped_name *need = find_name(&known.unmet_needs, text);
    if (!need)
        return;
    unlist(need);
    if (!object->loader)
        object->loader = need->object;
    mapped_add_name(object, text);
}

void mapped_conclude(struct mapped_object *object)
{
    object->verified = object->judged = true;
    for (struct mapped_name *name = object->names; name; name = name->next)
        if (name->table == &known.unmet_needs)
            unlist(name);
}

static void index_names(struct mapped_object *object)
{
    if (object->name[0])
        add_name(&known.by_name, object, object->name);
    if (object->soname && linker_matches_sonames)
        add_name(&known.by_name, object, object->soname);
    meet_need(object, object->name);
    meet_need(object, path_name(object->name));
    EACH_STRING (need, object->needs)
        if (!mapped_by_name(need))
            add_name(&known.unmet_needs, object, need);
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
    AUTO_FREE char *absolute = identity_absolute_name(image, !known.first);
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
    if (strchr(object->absolute_name, '/'))
        object->id = file_at(object->absolute_name, &object->stamp);
    return object;
}

static void object_free(struct mapped_object *object)
{
    table_remove(&known.by_dynamic, &object->by_dynamic);
    table_remove(&known.by_id, &object->by_id);
    for (struct mapped_name *name; (name = object->names); free(name)) {
        object->names = name->next;
        unlist(name);
    }
    free(object->path);
    free(object->digest);
    free(object);
}

static void remove_unlisted(void)
{
    for (struct mapped_object *object = known.first; object; object = object->next) {
        if (object->loader && object->loader->listed != known.refreshes)
            object->loader = NULL;
        /* It may hold the RPATH of a loader that has gone. */
        if (object->listed != known.refreshes || object != known.first) {
            free(object->search_path);
            object->search_path = NULL;
        }
    }
    known.last = NULL;
    for (struct mapped_object **link = &known.first; *link;) {
        struct mapped_object *object = *link;
        if (object->listed == known.refreshes) {
            object->previous = known.last;
            known.last = object;
            link = &object->next;
            continue;
        }
        *link = object->next;
        object_free(object);
        known.count--;
    }
}

static bool add_object(const struct image *image, bool foreign)
{
    struct mapped_object *object = object_new(image);
    if (!object)
        return false;
    object->sequence = ++known.newest;
    object->foreign = foreign;
    /* A namespace that is older than the first hook is an LD_AUDIT module's. */
    object->is_startup = !known.is_primed && (foreign || !known.is_past_startup);
    known.is_past_startup |= image->dynamic == linker_last_startup_object();
    object->previous = known.last;
    *(known.last ? &known.last->next : &known.first) = object;
    known.last = object;
    known.count++;
    table_insert(&known.by_dynamic, &object->by_dynamic,
                 table_hash_number((uintptr_t)object->dynamic));
    table_insert(&known.by_id, &object->by_id, hash_of_id(&object->id));
    if (!foreign)
        index_names(object);
    return true;
}

struct refresh {
    struct mapped_object *expected; /* the list is mostly in the index's order */
    size_t listed;
    size_t seen;
    struct text newcomers; /* an array of struct image */
    bool complete;
};

static void compare_object(void *context, const struct image *image)
{
    struct refresh *refresh = context;
    struct mapped_object *object = refresh->expected;
    refresh->seen++;
    if (!object || object->dynamic != image->dynamic)
        object = mapped_by_dynamic(image->dynamic);
    if (object && strcmp(object->name, image->name) == 0) {
        refresh->listed += object->listed != known.refreshes;
        refresh->expected = object->next;
        object->listed = known.refreshes;
    } else if (image->dynamic) {
        text_add_bytes(&refresh->newcomers, (const char *)image, sizeof *image);
    }
}

static void catch_up(void *context)
{
    struct refresh *refresh = context;
    HOLD_LOCK;
    known.refreshes++;
    size_t first_foreign = SIZE_MAX;
    /* A filter moves an old object towards the end, and then a new one may be anywhere. */
    if (linker_each_later_object(known.count, &known.mark, compare_object, refresh) &&
        refresh->listed == 0) {
        refresh->seen += known.count;
    } else {
        known.refreshes++;
        text_free(&refresh->newcomers);
        *refresh = (struct refresh){.expected = known.first};
        linker_each_object(compare_object, refresh);
        first_foreign = refresh->newcomers.length / sizeof(struct image);
        linker_each_foreign_object(compare_object, refresh);
        if (refresh->listed != known.count)
            remove_unlisted();
    }
    refresh->complete = !refresh->newcomers.failed;
    const struct image *images = (const void *)refresh->newcomers.data;
    for (size_t i = 0; refresh->complete && i < refresh->newcomers.length / sizeof *images; i++)
        refresh->complete =
            mapped_by_dynamic(images[i].dynamic) || add_object(&images[i], i >= first_foreign);
    known.is_primed |= refresh->complete;
    if (refresh->seen != known.count)
        known.mark = 0;
}

bool mapped_refresh(void)
{
    struct refresh refresh = {0};
    image_with_list_locked(catch_up, &refresh);
    text_free(&refresh.newcomers);
    return refresh.complete;
}

uint64_t mapped_newest(void)
{
    HOLD_LOCK;
    return known.newest;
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
    return object ? mapped_sighting(object).image : (struct image){""};
}
