/* Chooses the cause that explains a failed load, from the load's files and the linker's error. */
#include <inttypes.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/internal.h"
#include "lib/evidence/linker_error.h"
#include "lib/resolver/search.h"

enum {
    MAX_STATIC_TLS = 1712, /* glibc keeps 1,664 bytes spare, and a little more for alignment */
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

#define ALLOW_EXECUTABLE_STACK "run with GLIBC_TUNABLES=glibc.rtld.execstack=2"

struct finding diagnose_executable_stack(const char *path)
{
    return warning_of(path, "executable_stack",
                      "%s asks for an executable stack, which glibc grants to every thread of the "
                      "process, and from 2.41 on refuses" FIX
                      "on such a glibc, " ALLOW_EXECUTABLE_STACK
                      " until the library is built with -Wl,-z,noexecstack",
                      path);
}

/* glibc's own refusal ends in EINVAL. A security module gives EACCES, which no tunable cures. */
static struct finding explain_refused_stack(const struct closure *closure, const char *error)
{
    const char *path = NULL;
    EACH_FILE (file, closure)
        if (!path && wants_executable_stack(file))
            path = file->path;
    return failure_of("executable_stack", "%s asks for an executable stack, which %s",
                      path ? path : "the library",
                      linker_error_find(error, "Permission denied")
                          ? "a security module such as SELinux refuses" FIX
                            "clear the request in the file, with patchelf --clear-execstack"
                          : "glibc refuses from 2.41 on" FIX ALLOW_EXECUTABLE_STACK);
}

static uint64_t static_tls_size(const struct closure_file *file)
{
    return file->state == CLOSURE_NEW && file->elf->static_tls ? file->elf->tls_size : 0;
}

/*
 * Returns the new library that reaches the variables of `file` as initial-exec, or NULL if `file`
 * asks for static TLS itself. The linker's error names only the library that defines the variables.
 */
static const struct closure_file *find_static_tls_user(const struct closure *closure,
                                                       const struct closure_file *file)
{
    const struct closure_file *user = NULL;
    EACH_FILE (other, closure)
        if (other->state == CLOSURE_NEW && other->elf->static_tls &&
            (!user || (user->elf->tls_size > 0 && other->elf->tls_size == 0)))
            user = other;
    return file && file->elf->static_tls ? NULL : user;
}

/* Explains a lack of static TLS for the library at `path`. `file` is NULL unless that is new. */
static struct finding explain_static_tls(const struct closure *closure,
                                         const struct closure_file *file, const char *path)
{
    const struct closure_file *user = find_static_tls_user(closure, file);
    if (user)
        return finding_with_chain(
            failure_of("static_tls",
                       "%s reaches thread-local variables of %s as static TLS, which the linker "
                       "can no longer give them" FIX "build %s without -ftls-model=initial-exec",
                       user->path, path, path_name(user->path)),
            closure, user);
    uint64_t size = file ? file->elf->tls_size : 0, total = size + TLS_MARGIN;
    EACH_FILE (other, closure)
        total += other == file ? 0 : static_tls_size(other);
    struct finding found = failure_of("static_tls", "%s needs ", path);
    if (size > 0)
        text_addf(&found.message, "%" PRIu64 " bytes of ", size);
    text_addf(&found.message, "static thread-local storage, %s" FIX,
              search_rules.libc == SEARCH_GLIBC ? "and the process has too little left"
                                                : "which musl gives only at start-up");
    if (size > 0 && search_rules.libc == SEARCH_GLIBC)
        text_addf(&found.message,
                  "run with GLIBC_TUNABLES=glibc.rtld.optional_static_tls=%" PRIu64
                  ". Before glibc 2.32, ",
                  total);
    finding_add_preload(&found.message, path);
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
        return explain_refused_stack(closure, error);
    if (search_rules.libc == SEARCH_BIONIC)
        RETURN_IF_FOUND(diagnose_android_error(closure, error));
    RETURN_IF_FOUND(diagnose_late_directory(closure, error));
    RETURN_IF_FOUND(check_files(closure, process));
    RETURN_IF_FOUND(diagnose_reported_symbol(closure, error, process));
    RETURN_IF_FOUND(diagnose_reported_version(closure, error, process));
    RETURN_IF_FOUND(check_tls_error(closure, error));
    if (linker_error_find(error, "failed to map segment from shared object"))
        return failure_of("unknown", "the kernel refused to map the library" FIX
                                     "check the limit on address space (ulimit -v), "
                                     "vm.max_map_count, and the log of SELinux or AppArmor");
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
        return failure_of(
            "unknown", "cannot check %s: its search is too large to follow" FIX "shorten it", path);
    return failure_of("unknown",
                      "cannot check %s: %s" FIX "try again when the process has recovered", path,
                      strerror(error));
}

struct finding diagnose_unfollowable(const char *name)
{
    return failure_of("unknown", "cannot follow %s: out of memory", name);
}
