#include "shim/linker/image.h"

#include "lib/base/cleanup.h"
#include "lib/formats/elf_constants.h"
#include "shim/process/lock.h"

bool image_list_is_stuck;

struct image image_of_shim(void)
{
    /* The static linker defines both symbols in every shared object. */
    extern const char header[] __asm__("__ehdr_start") __attribute__((visibility("hidden")));
    extern const ElfW(Dyn) dynamic[] __asm__("_DYNAMIC") __attribute__((visibility("hidden")));
    return (struct image){"", (uintptr_t)header, dynamic};
}

/* Older Android linkers report a base of 0 for the program while its DT_PREINIT_ARRAY runs. */
static uintptr_t base_of(const struct dl_phdr_info *object)
{
    for (size_t i = 0; object->dlpi_addr == 0 && i < object->dlpi_phnum; i++)
        if (object->dlpi_phdr[i].p_type == PT_PHDR)
            return (uintptr_t)object->dlpi_phdr - object->dlpi_phdr[i].p_vaddr;
    return object->dlpi_addr;
}

static struct image image_of(const struct dl_phdr_info *object)
{
    struct image image = {object->dlpi_name ? object->dlpi_name : "", base_of(object), NULL};
    for (size_t i = 0; i < object->dlpi_phnum; i++)
        if (object->dlpi_phdr[i].p_type == PT_DYNAMIC)
            image.dynamic = (const void *)(image.base + object->dlpi_phdr[i].p_vaddr);
    return image;
}

struct visitor {
    image_visit *visit;
    void *context;
};

static int visit_object(struct dl_phdr_info *object, UNUSED size_t size, void *context)
{
    const struct visitor *visitor = context;
    struct image image = image_of(object);
    visitor->visit(visitor->context, &image);
    return 0;
}

static void iterate_objects(int (*callback)(struct dl_phdr_info *, size_t, void *), void *context)
{
    if (image_list_is_stuck)
        return;
    lock_walk_begin();
    dl_iterate_phdr(callback, context);
    lock_walk_end();
}

struct locked_work {
    void (*work)(void *);
    void *context;
};

/* glibc and bionic lock their list while a dl_iterate_phdr callback runs; musl never unmaps. */
static int run_locked(UNUSED struct dl_phdr_info *object, UNUSED size_t size, void *context)
{
    const struct locked_work *locked = context;
    locked->work(locked->context);
    return 1;
}

void image_with_list_locked(void (*work)(void *), void *context)
{
    iterate_objects(run_locked, &(struct locked_work){work, context});
}

void image_each(image_visit *visit, void *context)
{
    iterate_objects(visit_object, &(struct visitor){visit, context});
}

void image_each_by(__typeof__(dl_iterate_phdr) *iterate, image_visit *visit, void *context)
{
    iterate(visit_object, &(struct visitor){visit, context});
}

struct address_search {
    uintptr_t address;
    const void *dynamic;
    uint32_t type, flags; /* of the segments whose range is wanted */
    struct image_range range;
};

static int search_object(struct dl_phdr_info *object, UNUSED size_t size, void *context)
{
    struct address_search *search = context;
    uintptr_t base = base_of(object);
    struct image_range range = {0};
    bool contains = false;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t start = base + segment->p_vaddr;
        contains |= segment->p_type == PT_LOAD && search->address - start < segment->p_memsz;
        if (segment->p_type == search->type &&
            (segment->p_flags & search->flags) == search->flags) {
            range.start = range.start ? range.start : start & -sizeof(void *);
            range.end = start + segment->p_memsz;
        }
    }
    if (contains) {
        search->dynamic = image_of(object).dynamic;
        search->range = range;
    }
    return contains;
}

const void *image_dynamic_at(const void *address)
{
    struct address_search search = {.address = (uintptr_t)address};
    iterate_objects(search_object, &search);
    return search.dynamic;
}

struct image_range image_segments_at(const void *address, uint32_t type, uint32_t flags)
{
    struct address_search search = {(uintptr_t)address, .type = type, .flags = flags};
    iterate_objects(search_object, &search);
    return search.range;
}

static const ElfW(Dyn) * entry_of(const struct image *image, intptr_t tag)
{
    for (const ElfW(Dyn) *entry = image->dynamic; entry && entry->d_tag != DT_NULL; entry++)
        if (entry->d_tag == tag)
            return entry;
    return NULL;
}

uintptr_t image_value(const struct image *image, intptr_t tag)
{
    const ElfW(Dyn) *entry = entry_of(image, tag);
    return entry ? entry->d_un.d_val : 0;
}

const void *image_address(const struct image *image, intptr_t tag)
{
    /*
     * glibc adds the base to some entries in place, and other linkers to none. The right reading is
     * the one nearer to the dynamic section. A comparison with the base alone would fail for an
     * object that is mapped at a low address.
     */
    uintptr_t address = image_value(image, tag);
    if (address == 0)
        return NULL;
    uintptr_t dynamic = (uintptr_t)image->dynamic;
    uintptr_t moved = address + image->base;
    uintptr_t distance = address > dynamic ? address - dynamic : dynamic - address;
    uintptr_t moved_distance = moved > dynamic ? moved - dynamic : dynamic - moved;
    return (const void *)(address < image->base || moved_distance < distance ? moved : address);
}

const char *image_string(const struct image *image, intptr_t tag)
{
    const ElfW(Dyn) *entry = entry_of(image, tag);
    const char *strings = entry ? image_address(image, DT_STRTAB) : NULL;
    return strings ? strings + entry->d_un.d_val : NULL;
}

const char *image_next_needed(const struct image *image, size_t *position)
{
    const char *strings = image_address(image, DT_STRTAB);
    while (strings && image->dynamic[*position].d_tag != DT_NULL) {
        const ElfW(Dyn) *entry = &image->dynamic[(*position)++];
        if ((entry->d_tag == DT_NEEDED || entry->d_tag == DT_FILTER ||
             entry->d_tag == DT_AUXILIARY) &&
            strings[entry->d_un.d_val])
            return strings + entry->d_un.d_val;
    }
    return NULL;
}
