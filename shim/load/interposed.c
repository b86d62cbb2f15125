#include "shim/load/interposed.h"

#include "lib/base/cleanup.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/survey.h"

/* These exist to be replaced, for the whole process at once. */
#define MEANT_TO_YIELD                                                                             \
    "malloc calloc realloc free memalign aligned_alloc posix_memalign valloc pvalloc "             \
    "malloc_usable_size"

struct own_call {
    const char *name;
    const char *version;
    uint32_t hash;
    bool has_rival;
    void *target; /* NULL while lazy binding has not decided */
};

struct inquiry {
    struct image image;
    struct text calls;  /* an array of struct own_call */
    const void *captor; /* the one that has taken the most */
    const char *example;
    size_t count;
};

#define EACH_CALL(call, inquiry)                                                                   \
    for (struct own_call * (call) = (void *)(inquiry)->calls.data;                                 \
         (call) && (char *)(call) < (inquiry)->calls.data + (inquiry)->calls.length; (call)++)

/* A slot that is not bound yet leads to the object's own code, before its dynamic section. */
static void note_call(void *context, const struct image_own_call *call)
{
    struct inquiry *inquiry = context;
    uintptr_t target = (uintptr_t)*call->slot;
    /* Unique variables are meant to be shared, but two C++ runtimes break on a locale's ids. */
    if (*call->slot == call->function ||
        (call->is_variable && !(starts_with(call->name, "_ZNSt") && ends_with(call->name, "2idE"))))
        return;
    bool is_lazy = target >= inquiry->image.base && target < (uintptr_t)inquiry->image.dynamic;
    struct own_call noted = {call->name, call->version, elf_hash(call->name), !is_lazy,
                             is_lazy ? NULL : (void *)target};
    text_add_bytes(&inquiry->calls, (const char *)&noted, sizeof noted);
}

static bool is_other(const struct inquiry *inquiry, const struct image *image)
{
    return image->dynamic != inquiry->image.dynamic && image->dynamic != image_own().dynamic;
}

/* A failed dlsym is slow, so each object's filter first rules out nearly all. */
static void mark_rivals(void *context, const struct image *image)
{
    struct inquiry *inquiry = context;
    struct image_filter filter = image_filter_of(image);
    EACH_CALL (call, inquiry)
        if (!call->has_rival && is_other(inquiry, image) && image_filter_passes(filter, call->hash))
            call->has_rival = image_function(image, call->name) != NULL;
}

static void count_captured(void *context, const struct image *image)
{
    struct inquiry *inquiry = context;
    const char *example = NULL;
    size_t count = 0;
    EACH_CALL (call, inquiry) {
        if (!call->has_rival || !is_other(inquiry, image) ||
            !image_answers(image, call->name, call->version, call->target))
            continue;
        example = example && (example[0] != '_' || call->name[0] == '_') ? example : call->name;
        count++;
    }
    if (count > inquiry->count) {
        inquiry->captor = image->dynamic;
        inquiry->example = example;
        inquiry->count = count;
    }
}

static bool is_meant_to_yield(const char *name)
{
    return starts_with(name, "__") || starts_with(name, "_Unwind_") || starts_with(name, "_Zn") ||
           starts_with(name, "_Zd") || is_among(name, MEANT_TO_YIELD, " ");
}

static void inquire(struct inquiry *inquiry, void *handle)
{
    image_each_own_call(&inquiry->image, note_call, inquiry);
    if (inquiry->calls.length == 0)
        return;
    image_each(mark_rivals, inquiry);
    bool any = false;
    EACH_CALL (call, inquiry) {
        call->has_rival = call->has_rival && !is_meant_to_yield(call->name);
        any |= call->has_rival;
        if (call->has_rival && !call->target)
            call->target = linker_lazy_target(handle, call->name);
    }
    if (any)
        image_each(count_captured, inquiry);
}

void interposed_warn(uint64_t load_id, const struct closure *closure, void *handle,
                     const char *vm_directory)
{
    EACH_FILE (file, closure) {
        if (file->state != CLOSURE_NEW ||
            (file->system && file->parent >= 0 && !equals(file->name, "libstdc++.so.6")))
            continue;
        struct inquiry inquiry = {.image = mapped_image_of(&file->id)};
        inquire(&inquiry, handle);
        AUTO_FREE char *captor = inquiry.captor ? mapped_real_path(inquiry.captor) : NULL;
        AUTO_SURVEY struct survey survey = {0};
        if (captor)
            trace_warning(load_id, diagnose_interposed(file->path, inquiry.example, inquiry.count,
                                                       captor, survey_take(&survey, vm_directory)));
        text_free(&inquiry.calls);
    }
}
