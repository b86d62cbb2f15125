/* Picks the fault that explains a failed load, and has those that only the linker's text shows. */
#include <errno.h>
#include <string.h>

#include "lib/diagnosis/faults.h"
#include "lib/resolver/search.h"

#define STACK_REMEDY "link it with -Wl,-z,noexecstack"

static bool stops_load(const struct closure_file *file)
{
    return file->hazardous || closure_file_fails(file);
}

static struct finding of_file(const struct closure_file *file)
{
    if (stops_load(file) || (file->elf && file->elf->status == ELF_CUT_OFF))
        return faults_of_unusable(file);
    return file->state == CLOSURE_NEW && !file->optional ? faults_of_mount(file) : NO_FINDING;
}

static struct finding of_files(const struct closure *closure, const struct surroundings *around)
{
    const struct closure_file *files = closure->files;
    /* The C library that is missing, or is a linker script, is only the symptom. */
    for (size_t i = 1; i < closure->count; i++)
        if (stops_load(&files[i]) && faults_names_libc(files[i].name))
            RETURN_IF_FOUND(finding_after_chain(faults_of_libc(&files[files[i].parent]), closure,
                                                (size_t)files[i].parent, ": "));
    for (size_t i = 0; i < closure->count; i++) {
        if (files[i].state == CLOSURE_MISSING && stops_load(&files[i]))
            return faults_of_missing(closure, i, around);
        RETURN_IF_FOUND(finding_after_chain(of_file(&files[i]), closure, i, ": "));
    }
    for (size_t i = 0; search_rules.checks_versions && i < closure->count; i++)
        if (files[i].state == CLOSURE_NEW)
            RETURN_IF_FOUND(finding_after_chain(faults_of_versions(closure, &files[i], around),
                                                closure, i, ": "));
    return NO_FINDING;
}

/* bionic pays no heed to the request. */
static bool wants_executable_stack(const struct closure_file *file)
{
    return search_rules.libc != SEARCH_BIONIC && file->state == CLOSURE_NEW &&
           file->elf->executable_stack;
}

static struct finding of_refused_stack(const struct closure *closure)
{
    const char *path = "the library";
    for (size_t i = closure->count; i-- > 0;)
        if (wants_executable_stack(&closure->files[i]))
            path = closure->files[i].path;
    return failure_of(
        "executable_stack",
        "%s asks for an executable stack, which glibc from 2.41 on refuses, as do some "
        "security modules; " STACK_REMEDY,
        path);
}

static struct finding of_text(const char *error)
{
    if (faults_find_phrase(error, "failed to map segment from shared object"))
        return failure_of("unknown",
                          "the kernel refused to map the library; check the limit on address space "
                          "(ulimit -v), vm.max_map_count, and the log of SELinux or AppArmor");
    return failure_of("unknown", "the files show no fault, and the linker says: %s", error);
}

struct finding diagnose_failure(const struct closure *closure, const char *error,
                                const struct surroundings *around)
{
    if (closure->count == 0)
        return failure_of("unknown", "%s", error ? error : "");
    if (!error) {
        RETURN_IF_FOUND(of_files(closure, around));
        return faults_of_tls_ahead(closure);
    }
    /* The linker refuses a stack while it maps that file, before it meets any later fault. */
    if (faults_find_phrase(error, "cannot enable executable stack as shared object requires"))
        return of_refused_stack(closure);
    if (search_rules.libc == SEARCH_BIONIC)
        RETURN_IF_FOUND(faults_of_android(closure, error));
    RETURN_IF_FOUND(faults_of_late_directory(closure, error));
    RETURN_IF_FOUND(of_files(closure, around));
    RETURN_IF_FOUND(faults_of_symbol(closure, error, around));
    RETURN_IF_FOUND(faults_of_reported_version(closure, error, around));
    RETURN_IF_FOUND(faults_of_tls(closure, error));
    return of_text(error);
}

struct finding diagnose_hazard(const struct closure *closure)
{
    for (; closure; closure = closure->other)
        for (size_t i = 0; i < closure->count; i++)
            if (closure->files[i].hazardous)
                return finding_after_chain(faults_of_unusable(&closure->files[i]), closure, i,
                                           ": ");
    return NO_FINDING;
}

struct finding diagnose_hazard_ahead(const struct closure *closure)
{
    AUTO_FINDING struct finding hazard = diagnose_hazard(closure);
    if (!hazard.cause)
        return NO_FINDING;
    return warning_of(closure->files->path, "hazardous_file",
                      "the linker may crash or hang on this load: %s",
                      text_string(&hazard.message));
}

struct finding diagnose_executable_stack(const char *path)
{
    return warning_of(path, "executable_stack",
                      "%s asks for an executable stack, which glibc grants to every thread of the "
                      "process, and from 2.41 on refuses; " STACK_REMEDY,
                      path);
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
