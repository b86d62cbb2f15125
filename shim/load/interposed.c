#include "shim/load/interposed.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/process_snapshot.h"

/* These exist to be replaced, for the whole process at once. */
#define ALLOCATOR                                                                                  \
    "malloc calloc realloc free memalign aligned_alloc posix_memalign valloc pvalloc "             \
    "malloc_usable_size"

struct own_call {
    const char *name;
    const char *version;
    uint32_t hash;
    bool has_rival;
    bool has_ifunc; /* some object defines it as one, so the linker must not be asked */
    void *target;   /* NULL while lazy binding has not decided */
};

struct inquiry {
    struct image image;
    bool is_runtime;    /* libstdc++ */
    struct text calls;  /* an array of struct own_call */
    const void *captor; /* the one that has taken the most */
    const char *example;
    size_t count;
};

#define EACH_CALL(call, inquiry)                                                                   \
    for (struct own_call * (call) = (void *)(inquiry)->calls.data;                                 \
         (call) && (char *)(call) < (inquiry)->calls.data + (inquiry)->calls.length; (call)++)

/* Every build of the C++ runtime's functions is made to stand in for another. */
static bool is_meant_to_yield(const char *name)
{
    EACH_PIECE (prefix,
                "__ _Unwind_ _Zn _Zd _ZS _ZNS _ZNKS _ZT _ZG _ZN9__gnu_cxx _ZNK9__gnu_cxx "
                "_ZN10__cxxabiv1 _ZNK10__cxxabiv1 _ZN11__gnu_",
                " ")
        if (strncmp(name, prefix.at, prefix.length) == 0)
            return true;
    return is_among(name, ALLOCATOR, " ");
}

/* Unique variables are meant to be shared, but the runtime breaks on another copy's locale ids. */
static bool matters(const struct inquiry *inquiry, const struct image_own_call *call)
{
    if (!inquiry->is_runtime)
        return !call->is_variable;
    return call->is_variable && starts_with(call->name, "_ZNSt") && ends_with(call->name, "2idE");
}

/* A slot that is not bound yet leads to the object's own code, before its dynamic section. */
static void note_call(void *context, const struct image_own_call *call)
{
    struct inquiry *inquiry = context;
    uintptr_t target = (uintptr_t)*call->slot;
    if (*call->slot == call->function || !matters(inquiry, call))
        return;
    bool is_lazy = target >= inquiry->image.base && target < (uintptr_t)inquiry->image.dynamic;
    struct own_call noted = {call->name, call->version, elf_hash(call->name),
                             !is_lazy,   false,         is_lazy ? NULL : (void *)target};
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
    if (!is_other(inquiry, image))
        return;
    struct image_filter filter = image_filter_of(image);
    EACH_CALL (call, inquiry) {
        if (!image_filter_passes(filter, call->hash))
            continue;
        const ElfW(Sym) *symbol = image_symbol(image, call->name, NULL);
        call->has_rival |= symbol != NULL;
        call->has_ifunc |= symbol && (symbol->st_info & 0xf) == STT_GNU_IFUNC;
    }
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

static void inquire(struct inquiry *inquiry, void *handle)
{
    image_each_own_call(&inquiry->image, note_call, inquiry);
    if (inquiry->calls.length == 0)
        return;
    image_each(mark_rivals, inquiry);
    bool any = false;
    EACH_CALL (call, inquiry) {
        call->has_rival =
            call->has_rival && (inquiry->is_runtime || !is_meant_to_yield(call->name));
        any |= call->has_rival;
        if (call->has_rival && !call->target && !call->has_ifunc)
            call->target = linker_lazy_target(handle, call->name);
    }
    if (any)
        image_each(count_captured, inquiry);
}

static void warn(uint64_t load_id, const struct closure *closure, const struct closure_file *file,
                 const struct inquiry *inquiry, const char *captor, const char *vm_directory)
{
    /* A library overrides a hook of its own dependency on purpose. */
    for (int at = file->parent; at >= 0 && !inquiry->is_runtime; at = closure->files[at].parent)
        if (equals(closure->files[at].path, captor))
            return;
    bool is_older = true;
    EACH_FILE (other, closure)
        is_older = is_older && !(other->state == CLOSURE_NEW && equals(other->path, captor));
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    trace_warning(load_id, diagnose_interposed(
                               file->path, inquiry->example, inquiry->count, captor,
                               is_older ? process_snapshot_take(&snapshot, vm_directory) : NULL));
}

/* The user cannot link the VM's or the system's libraries again, unless it is a JNI library. */
void interposed_warn(uint64_t load_id, const struct closure *closure, bool jni, void *handle,
                     const char *vm_directory)
{
    EACH_FILE (file, closure) {
        bool is_runtime = equals(file->name, "libstdc++.so.6");
        if (file->state != CLOSURE_NEW ||
            (vm_directory && path_is_under(file->path, vm_directory)) ||
            (file->system && !is_runtime && !(jni && file->parent < 0)))
            continue;
        struct inquiry inquiry = {mapped_image_of(&file->id), is_runtime};
        inquire(&inquiry, handle);
        AUTO_FREE char *captor = inquiry.captor ? mapped_real_path(inquiry.captor) : NULL;
        if (captor)
            warn(load_id, closure, file, &inquiry, captor, vm_directory);
        text_free(&inquiry.calls);
    }
}
