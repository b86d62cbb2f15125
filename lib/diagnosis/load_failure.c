/* Chooses the cause that explains a failed load, from the load's files and the linker's error. */
#include <inttypes.h>

#include "lib/base/cleanup.h"
#include "lib/diagnosis/internal.h"
#include "lib/evidence/linker_error.h"
#include "lib/resolver/search.h"

enum {
    MAX_STATIC_TLS = 2048, /* glibc keeps 1,664 bytes spare, and a little more for alignment */
    TLS_MARGIN = 4096,     /* added to the reserve that the remedy suggests */
};

static bool stops_load(const struct closure_file *file)
{
    return file->hazardous || closure_file_fails(file);
}

static struct finding check_files(const struct closure *closure, const struct process_info *process)
{
    /* A missing C library is only a symptom: the file that needs it is for another system. */
    EACH_FILE (file, closure) {
        if (file == closure->files || !stops_load(file) || !symbol_search_is_libc(file->name))
            continue;
        const struct closure_file *parent = &closure->files[file->parent];
        RETURN_IF_FOUND(finding_with_chain(diagnose_wrong_libc(parent), closure, parent));
    }
    EACH_FILE (file, closure) {
        if (file->state == CLOSURE_MISSING && stops_load(file))
            return diagnose_missing_file(closure, file, process);
        if (stops_load(file) || (file->elf && file->elf->status == ELF_CUT_OFF))
            return finding_with_chain(diagnose_unusable_file(file), closure, file);
        if (file->state == CLOSURE_NEW && !file->optional)
            RETURN_IF_FOUND(finding_with_chain(diagnose_noexec_mount(file), closure, file));
    }
    EACH_FILE (file, closure)
        if (search_rules.checks_versions && file->state == CLOSURE_NEW)
            RETURN_IF_FOUND(
                finding_with_chain(diagnose_versions(closure, file, process), closure, file));
    return NO_FINDING;
}

/* bionic ignores a request for an executable stack. */
static bool wants_executable_stack(const struct closure_file *file)
{
    return search_rules.libc != SEARCH_BIONIC && file->state == CLOSURE_NEW &&
           file->elf->executable_stack;
}

struct finding diagnose_executable_stack(const char *path)
{
    return warning_of(
        path, "executable_stack",
        "%s asks for an executable stack, which glibc grants to every thread of the process, and "
        "from 2.41 on refuses, as do some security modules; link it with -Wl,-z,noexecstack",
        path);
}

static struct finding explain_refused_stack(const struct closure *closure)
{
    const char *path = NULL;
    EACH_FILE (file, closure)
        if (!path && wants_executable_stack(file))
            path = file->path;
    return (struct finding){"executable_stack",
                            .message =
                                diagnose_executable_stack(path ? path : "the library").message};
}

static uint64_t static_tls_size(const struct closure_file *file)
{
    return file->state == CLOSURE_NEW && file->elf->static_tls ? file->elf->tls_size : 0;
}

/* Explains a lack of static TLS for the library at `path`. `file` is that library, or NULL. */
static struct finding explain_static_tls(const struct closure *closure,
                                         const struct closure_file *file, const char *path)
{
    uint64_t size = file ? file->elf->tls_size : 0, total = size + TLS_MARGIN;
    EACH_FILE (other, closure)
        total += other == file ? 0 : static_tls_size(other);
    struct finding found = failure_of("static_tls", "%s needs ", path);
    if (size > 0)
        text_addf(&found.message, "%" PRIu64 " bytes of ", size);
    text_addf(&found.message, "static thread-local storage, %s; ",
              search_rules.libc == SEARCH_GLIBC ? "and the process has too little left"
                                                : "which musl gives only at start-up");
    finding_add_preload(&found.message, path);
    if (search_rules.libc == SEARCH_GLIBC && size > 0)
        text_addf(&found.message,
                  " or, from glibc 2.32, GLIBC_TUNABLES=glibc.rtld.optional_static_tls=%" PRIu64,
                  total);
    text_add(&found.message, ", or build it without -ftls-model=initial-exec");
    return finding_with_chain(found, closure, file);
}

/* The library that lacks static TLS is named first in glibc's error, and last in musl's. */
static struct finding check_tls_error(const struct closure *closure, const char *error)
{
    const char *glibc = linker_error_find(error, "cannot allocate memory in static TLS block");
    AUTO_FREE char *path =
        glibc && glibc >= error + 2
            ? strndup(error, (size_t)(glibc - error) - 2)
            : linker_error_after(error, "initial-exec TLS resolves to dynamic definition in ", "");
    if (!path)
        return NO_FINDING;
    const struct closure_file *file = linker_error_file(closure, path);
    return explain_static_tls(closure, file, file ? file->path : path);
}

static struct finding predict_static_tls(const struct closure *closure)
{
    const char *tunables = getenv("GLIBC_TUNABLES");
    if (search_rules.libc != SEARCH_GLIBC || (tunables && strstr(tunables, "glibc.rtld.")))
        return NO_FINDING;
    EACH_FILE (file, closure)
        if (static_tls_size(file) > MAX_STATIC_TLS)
            return explain_static_tls(closure, file, file->path);
    return NO_FINDING;
}

struct finding diagnose_failure(const struct closure *closure, const char *error,
                                const struct process_info *process)
{
    if (closure->count == 0)
        return failure_of("unknown", "%s", error ? error : "");
    if (!error) {
        RETURN_IF_FOUND(check_files(closure, process));
        return predict_static_tls(closure);
    }
    /* The linker refuses an executable stack as it maps the file, before it meets later faults. */
    if (linker_error_find(error, "cannot enable executable stack as shared object requires"))
        return explain_refused_stack(closure);
    if (search_rules.libc == SEARCH_BIONIC)
        RETURN_IF_FOUND(diagnose_android_error(closure, error));
    RETURN_IF_FOUND(diagnose_late_directory(closure, error));
    RETURN_IF_FOUND(check_files(closure, process));
    RETURN_IF_FOUND(diagnose_reported_symbol(closure, error, process));
    RETURN_IF_FOUND(diagnose_reported_version(closure, error, process));
    RETURN_IF_FOUND(check_tls_error(closure, error));
    if (linker_error_find(error, "failed to map segment from shared object"))
        return failure_of("unknown",
                          "the kernel refused to map the library; check the limit on address space "
                          "(ulimit -v), vm.max_map_count, and the log of SELinux or AppArmor");
    return failure_of("unknown", "the files show no fault, and the linker says: %s", error);
}

struct finding diagnose_hazard(const struct closure *closure)
{
    for (; closure; closure = closure->other)
        EACH_FILE (file, closure)
            if (file->hazardous)
                return finding_with_chain(diagnose_unusable_file(file), closure, file);
    return NO_FINDING;
}

struct finding diagnose_hazard_warning(const struct closure *closure)
{
    AUTO_FINDING struct finding hazard = diagnose_hazard(closure);
    if (!hazard.cause)
        return NO_FINDING;
    return warning_of(closure->files->path, "hazardous_file",
                      "the linker may crash or hang on this load: %s",
                      text_string(&hazard.message));
}

void diagnose_files(const struct closure *closure, struct finding_sink sink)
{
    EACH_FILE (file, closure)
        if (wants_executable_stack(file))
            finding_send(sink, diagnose_executable_stack(file->path));
}

struct finding diagnose_unresolvable(const char *path, int error)
{
    if (error == E2BIG)
        return failure_of("unknown",
                          "cannot check %s: its search is too large to follow; shorten it", path);
    return failure_of("unknown", "cannot check %s: %s; try again when the process has recovered",
                      path, strerror(error));
}

struct finding diagnose_unfollowable(const char *name)
{
    return failure_of("unknown", "cannot follow %s: out of memory", name);
}
