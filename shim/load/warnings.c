#include "shim/load/warnings.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "shim/linker/linker.h"
#include "shim/linker/scope.h"
#include "shim/linker/view.h"
#include "shim/load/interposed.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/hotspot/hotspot.h"
#include "shim/vm/hotspot/signal_handlers.h"

void warnings_of_mapped(uint64_t load_id, const struct closure *closure, bool by_descriptor)
{
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (file->state != CLOSURE_MAPPED || !file->path || (i > 0 && file->system))
            continue;
        bool by_path =
            file->name[0] == '/' && !strchr(file->name, '$') && !(i == 0 && by_descriptor);
        trace_warning(load_id,
                      diagnose_mapping(by_path ? file->name : file->path, &file->id, &file->stamp));
    }
}

/* The usual case, settled from memory: every import of the application's new files can be bound. */
static bool is_plainly_complete(const struct closure *closure, const void *dynamic)
{
    AUTO_TEXT struct text images = {0};
    EACH_FILE (file, closure) {
        if (file->state != CLOSURE_NEW || file->system ||
            (file->elf && !elf_binds_lazily(file->elf)))
            continue;
        struct image image = mapped_image_of(&file->id);
        text_add_bytes(&images, (const char *)&image, sizeof image);
    }
    size_t count = images.length / sizeof(struct image);
    return !images.failed && (!count || scope_satisfies(dynamic, (const void *)images.data, count));
}

static void count_finding(void *count, UNUSED const struct finding *finding)
{
    ++*(size_t *)count;
}

static void warn_of_imports(const struct finished_load *load)
{
    struct symbol_scope scope = {scope_defines, (void *)view_dynamic_of(load->handle)};
    size_t count = 0;
    if (!is_plainly_complete(load->closure, scope.context))
        diagnose_unresolved(load->closure, scope, NULL,
                            (struct finding_sink){count_finding, &count});
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    if (count > 0)
        diagnose_unresolved(load->closure, scope,
                            process_snapshot_take(&snapshot, load->vm_directory),
                            trace_warnings(&load->id));
}

void warnings_of_loaded(const struct finished_load *load)
{
    /* C hosts often load plug-ins that import each other's functions in any order. */
    if (load->jni && !(load->flags & RTLD_NOW) && !linker_is_android) /* bionic binds at once */
        warn_of_imports(load);
    if (!hotspot_is_running() || load->closure->count == 0)
        return;
    if (!(load->flags & LINKER_DEEPBIND))
        interposed_warn(load->id, load->closure, load->jni, load->handle, load->vm_directory);
    signals_suspect(load->closure);
    signals_check(load->id, load->closure->files->path, load->jni);
}
