/* Finds what the trace says of a load besides its result: why it failed, and what may go wrong. */
#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "shim/linker/namespace.h"
#include "shim/linker/scope.h"
#include "shim/load/steps.h"
#include "shim/process/lock.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/signal_handlers.h"

/* A library's call, through its GOT, of a function that the library itself defines. */
struct own_call {
    const char *name;
    const char *version;
    uint32_t hash;
    bool is_defined_elsewhere;
    bool has_ifunc; /* Some object defines the name as an ifunc, whose resolver dlsym would run. */
    void *target;   /* NULL until lazy binding has resolved the call */
};

/*
 * When a library calls a function that it defines, the linker may bind the call to another library
 * with the same symbol. This is a search for the library that captures the most such calls.
 */
struct interposition {
    struct image image;
    bool is_libstdcxx;
    struct text calls;      /* an array of struct own_call */
    const void *interposer; /* the dynamic section of the object found, or NULL */
    const char *example;
    size_t count;
};

#define EACH_CALL(call, search)                                                                    \
    for (struct own_call * (call) = (void *)(search)->calls.data;                                  \
         (call) && (char *)(call) < (search)->calls.data + (search)->calls.length; (call)++)

/* Returns whether a symbol is designed to be interposed: the allocator, or the C++ runtime. */
static bool is_replaceable(const char *name)
{
    EACH_PIECE (prefix,
                "__ _Unwind_ _Zn _Zd _ZS _ZNS _ZNKS _ZT _ZG _ZN9__gnu_cxx _ZNK9__gnu_cxx "
                "_ZN10__cxxabiv1 _ZNK10__cxxabiv1 _ZN11__gnu_",
                " ")
        if (strncmp(name, prefix.at, prefix.length) == 0)
            return true;
    return is_in_list(name,
                      "malloc calloc realloc free memalign aligned_alloc posix_memalign valloc "
                      "pvalloc malloc_usable_size",
                      " ");
}

/* Adds a call to the search's list, unless it is already bound to the library's own function. */
static void collect_call(void *context, const struct image_relocation *call)
{
    struct interposition *search = context;
    /* Unique C++ variables are meant to be shared, but libstdc++ breaks on foreign locale ids. */
    bool matters = search->is_libstdcxx ? call->is_variable && starts_with(call->name, "_ZNSt") &&
                                              ends_with(call->name, "2idE")
                                        : !call->is_variable;
    if (*call->slot == call->function || !matters)
        return;
    /* An unbound slot points into the library's own PLT. */
    uintptr_t target = (uintptr_t)*call->slot;
    bool is_lazy = image_has_code_at(&search->image, target);
    struct own_call found = {call->name, call->version, elf_hash(call->name),
                             !is_lazy,   false,         is_lazy ? NULL : (void *)target};
    text_add_bytes(&search->calls, (const char *)&found, sizeof found);
}

static bool is_other_object(const struct interposition *search, const struct image *image)
{
    return image->dynamic != search->image.dynamic && image->dynamic != image_of_shim().dynamic;
}

/* Marks the calls that `image` defines too. Its Bloom filter saves HDF5's load about 4 ms. */
static void mark_other_definitions(void *context, const struct image *image)
{
    struct interposition *search = context;
    if (!is_other_object(search, image))
        return;
    struct image_filter filter = image_filter_of(image);
    EACH_CALL (call, search) {
        if (!image_filter_passes(filter, call->hash))
            continue;
        const ElfW(Sym) *symbol = image_symbol(image, call->name, NULL);
        call->is_defined_elsewhere |= symbol != NULL;
        call->has_ifunc |= symbol && (symbol->st_info & 0xf) == STT_GNU_IFUNC;
    }
}

/* Counts the calls that go to `image`. The example avoids a name that starts with an underscore. */
static void count_interposed(void *context, const struct image *image)
{
    struct interposition *search = context;
    const char *example = NULL;
    size_t count = 0;
    EACH_CALL (call, search) {
        if (!call->is_defined_elsewhere || !is_other_object(search, image) ||
            !image_defines_at(image, call->name, call->version, call->target))
            continue;
        example = example && (example[0] != '_' || call->name[0] == '_') ? example : call->name;
        count++;
    }
    if (count > search->count) {
        search->interposer = image->dynamic;
        search->example = example;
        search->count = count;
    }
}

static void find_interposer(struct interposition *search, void *handle)
{
    image_each_interposable(&search->image, collect_call, search);
    if (search->calls.length == 0)
        return;
    image_each(mark_other_definitions, search);
    bool any = false;
    EACH_CALL (call, search) {
        if (call->is_defined_elsewhere && !search->is_libstdcxx && is_replaceable(call->name))
            call->is_defined_elsewhere = false;
        any |= call->is_defined_elsewhere;
        if (call->is_defined_elsewhere && !call->target && !call->has_ifunc)
            call->target = linker_lazy_target(handle, call->name);
    }
    if (any)
        image_each(count_interposed, search);
    text_free(&search->calls);
}

/* Warns if a newly mapped file's calls of its own functions go to another library. */
static void warn_of_interposition(const struct trace_load *load, const struct closure_file *file,
                                  void *handle)
{
    const char *vm_directory = load->query->vm_directory;
    bool is_libstdcxx = equals(file->name, "libstdc++.so.6");
    /* Skip the files that the user cannot relink: the VM's, and the system's non-JNI libraries. */
    if (file->state != CLOSURE_NEW || (vm_directory && path_is_under(file->path, vm_directory)) ||
        (file->system && !is_libstdcxx && !(load->jni && file->parent < 0)))
        return;
    struct interposition search = {mapped_image_of(&file->id), is_libstdcxx};
    find_interposer(&search, handle);
    AUTO_FREE char *interposer = search.interposer ? mapped_real_path(search.interposer) : NULL;
    if (!interposer)
        return;
    /* A library that overrides a function of its own dependency does so on purpose. */
    for (int i = file->parent; i >= 0 && !is_libstdcxx; i = load->closure->files[i].parent)
        if (equals(load->closure->files[i].path, interposer))
            return;
    bool is_older = true;
    EACH_FILE (other, load->closure)
        is_older = is_older && !(other->state == CLOSURE_NEW && equals(other->path, interposer));
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    trace_warning(load->id, diagnose_interposed(
                                file->path, search.example, search.count, interposer,
                                is_older ? process_snapshot_take(&snapshot, vm_directory) : NULL));
}

/*
 * Warns of lazily bound imports that no library defines. The mapped symbol tables are checked
 * first, which is ten times as fast as letting diagnose_unresolved read the files.
 */
static void warn_of_unresolved_imports(const struct trace_load *load, void *handle)
{
    const void *dynamic = namespace_dynamic_of(handle);
    AUTO_TEXT struct text images = {0};
    EACH_FILE (file, load->closure) {
        if (file->state != CLOSURE_NEW || file->system ||
            (file->elf && !elf_binds_lazily(file->elf)))
            continue;
        struct image image = mapped_image_of(&file->id);
        text_add_bytes(&images, (const char *)&image, sizeof image);
    }
    size_t count = images.length / sizeof(struct image);
    if (!images.failed && (!count || scope_satisfies(dynamic, (const void *)images.data, count)))
        return;
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    diagnose_unresolved(load->closure, (struct symbol_scope){scope_defines, (void *)dynamic},
                        process_snapshot_take(&snapshot, load->query->vm_directory),
                        trace_warnings(&load->id));
}

/* A SONAME can be an absolute path. The linker then reuses a file that was never at that path. */
static bool was_matched_by_soname(const struct closure_file *file)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_id(&file->id);
    return object && equals(object->soname, file->name) && !equals(object->name, file->name);
}

void diagnostics_before_open(struct load *load)
{
    const struct trace_load *record = &load->record;
    if (!trace_is_on() || !record->path)
        return;
    /* Warn if the linker will reuse a mapping whose file has been replaced or rewritten. */
    EACH_FILE (file, &load->closure) {
        bool is_first = file == load->closure.files;
        if (file->state != CLOSURE_MAPPED || !file->path || (!is_first && file->system))
            continue;
        bool by_path = file->name[0] == '/' && !strchr(file->name, '$') &&
                       !(is_first && load->call.by_descriptor) && !was_matched_by_soname(file);
        trace_warning(record->id,
                      diagnose_mapping(by_path ? file->name : file->path, &file->id, &file->stamp));
    }
    if (record->result)
        return;
    trace_warning(record->id, diagnose_hazard_warning(&load->closure));
    if (!load->verdict.denied)
        judge_writable_directories(record->query, &load->closure, trace_warnings(&record->id));
    if (record->jni)
        diagnose_files(&load->closure, trace_warnings(&record->id));
}

void diagnostics_after_open(const struct trace_load *load, int flags, void *handle)
{
    /* Skip plain loads: C plug-ins often import each other's functions, in any load order. */
    if (load->jni && !(flags & RTLD_NOW) && !linker_is_android) /* bionic never binds lazily. */
        warn_of_unresolved_imports(load, handle);
    if (!hotspot_is_running() || load->closure->count == 0)
        return;
    if (!(flags & LINKER_DEEPBIND))
        EACH_FILE (file, load->closure)
            warn_of_interposition(load, file, handle);
    signal_handlers_note_imports(load->closure);
    signal_handlers_check(load->id, load->closure->files->path, load->jni);
}

struct finding diagnostics_explain_failure(const struct load *load)
{
    const struct trace_load *record = &load->record;
    const struct request *request = load->requester.request;
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    /* The VM often probes for optional libraries. Do not search for files that resemble those. */
    bool searches = trace_is_on() && (record->path || !record->is_vm_or_system);
    const struct process_info *process =
        searches ? process_snapshot_take(&snapshot, record->query->vm_directory) : NULL;
    snapshot.process_info.api = record->api;
    struct finding found = diagnose_failure(record->closure, load->error.data, process);
    if (!found.cause)
        found.cause = "unknown";
    if (request && request->if_not_found.cause && equals(found.cause, "not_found")) {
        text_clear(&found.message);
        text_add(&found.message, text_string(&request->if_not_found.message));
    }
    /* In audit mode, keep the message that says why the load would have been refused. */
    if (record->finding.message.length > 0)
        found = finding_with_prefix(found, "%s" ALSO_FAILS, record->finding.message.data);
    return found;
}
