#include "shim/load/warnings.h"

#include <dlfcn.h>
#include <string.h>

#include "lib/diagnosis/diagnosis.h"
#include "shim/process/lock.h"

void warnings_check_mapping(uint64_t load_id, const char *name, const struct file_id *id,
                            const struct file_stamp *stamp)
{
    struct stat status;
    if (id->inode == 0 || stat(name, &status) != 0)
        return;
    struct file_id id_now = file_id_of(&status);
    struct file_stamp stamp_now = file_stamp_of(&status);
    if (!file_id_same_inode(id, &id_now))
        trace_warning(load_id, name, "stale_mapping",
                      "%s was replaced, but its old mapping is still in the process and will be "
                      "used; give the new file another name, or restart. A library stays mapped "
                      "while it has an owner or an open handle, and for ever if it is linked with "
                      "-z nodelete or has unique C++ symbols (-fno-gnu-unique avoids those)",
                      name);
    else if (file_was_rewritten(stamp, &stamp_now))
        trace_warning(load_id, name, "file_changed",
                      "%s was rewritten in place while it was mapped, which can crash the process; "
                      "restart, and in future write a new file and rename it over the old one",
                      name);
}

static void check_mapped_files(const struct load *load)
{
    for (size_t i = 0; i < load->closure.count; i++) {
        const struct closure_file *file = &load->closure.files[i];
        if (file->state != CLOSURE_MAPPED || !file->path || (i > 0 && file->system))
            continue;
        bool by_path = file->name[0] == '/' && !strchr(file->name, '$') &&
                       !(i == 0 && load->call.by_descriptor);
        warnings_check_mapping(load->record.id, by_path ? file->name : file->path, &file->id,
                               &file->stamp);
    }
}

struct inspection {
    uint64_t load_id;
    void *handle;
};

static void report(void *context, const char *cause, const char *path, const char *message)
{
    trace_warning(((struct inspection *)context)->load_id, path, cause, "%s", message);
}

static bool can_bind(void *context, const char *symbol, const char *version)
{
    return linker_can_bind(((struct inspection *)context)->handle, symbol, version);
}

void warnings_before_open(struct load *load)
{
    if (!trace_is_on() || !load_file(load))
        return;
    check_mapped_files(load);
    if (load->record.result)
        return;
    /* This may be the process's last word. */
    AUTO_TEXT struct text hazard = {0};
    if (diagnose_hazard(&load->closure, &hazard))
        trace_warning(load->record.id, load_file(load)->path, "hazardous_file",
                      "the linker may crash or hang on this load: %s", text_string(&hazard));
    if (!load->question.jni)
        return;
    struct inspection inspection = {load->record.id, NULL};
    if (!load->verdict.denied)
        judge_writable_directories(&load->question, &load->closure, report, &inspection);
    diagnose_executable_stack(&load->closure, report, &inspection);
}

static bool binds(void *handle, const char *symbol)
{
    return linker_can_bind(handle, symbol, NULL);
}

/* The usual case, settled from memory: one new library of the application's, with nothing amiss. */
static bool is_plainly_complete(const struct load *load, void *handle)
{
    for (size_t i = 1; i < load->closure.count; i++)
        if (load->closure.files[i].state == CLOSURE_NEW && !load->closure.files[i].system)
            return false;
    const struct opening *opening = load->request ? load->request->opening : NULL;
    return opening &&
           image_all_imports(&(struct image){"", opening->base, opening->dynamic}, binds, handle);
}

void warnings_after_open(struct load *load, void *handle)
{
    /* C hosts often load plug-ins that import each other's functions in any order. */
    if (trace_is_on() && load->question.jni && !load->record.quiet &&
        !(load->call.flags & RTLD_NOW) && !is_plainly_complete(load, handle))
        diagnose_unresolved(&load->closure, can_bind, report,
                            &(struct inspection){load->record.id, handle});
}
