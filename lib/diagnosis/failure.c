/* Picks the fault that explains a failed load. The sentences are in faults_*.c. */
#include "lib/diagnosis/diagnosis.h"

#include <string.h>

#include "lib/base/path.h"
#include "lib/diagnosis/faults.h"
#include "lib/resolver/search.h"

void diagnose_chain(const struct closure *closure, size_t index, struct text *message)
{
    size_t depth = 0;
    for (int at = closure->files[index].parent; at >= 0; at = closure->files[at].parent)
        depth++;
    for (size_t level = 0; level <= depth; level++) {
        const struct closure_file *file = &closure->files[index];
        for (size_t up = level; up < depth; up++)
            file = &closure->files[file->parent];
        if (level > 0)
            text_add(message, level == 1 ? " needs " : ", which needs ");
        text_add(message, level == 0 ? path_name(file->name) : file->name);
    }
}

static bool diagnose_stops_load(const struct closure_file *file)
{
    return file->hazardous || closure_file_fails(file);
}

/* Takes over the sentence about a file, behind the chain that leads to it. */
static const char *diagnose_tell(const struct closure *closure, size_t index, const char *cause,
                                 const struct text *sentence, struct text *message)
{
    if (index > 0) {
        diagnose_chain(closure, index, message);
        text_add(message, ": ");
    }
    text_add(message, text_string(sentence));
    message->failed |= sentence->failed;
    return cause;
}

/* The C library that is missing, or is a linker script, is only the symptom. */
static const char *diagnose_libc(const struct closure *closure, struct text *message)
{
    for (size_t i = 1; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (!diagnose_stops_load(file) || !faults_names_libc(file->name))
            continue;
        AUTO_TEXT struct text sentence = {0};
        const char *cause = faults_of_libc(&closure->files[file->parent], &sentence);
        if (cause)
            return diagnose_tell(closure, (size_t)file->parent, cause, &sentence, message);
    }
    return NULL;
}

static const char *diagnose_files(const struct closure *closure, struct text *message)
{
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        AUTO_TEXT struct text sentence = {0};
        const char *cause = NULL;
        if (file->state == CLOSURE_MISSING && diagnose_stops_load(file))
            return faults_of_missing(closure, i, message);
        if (diagnose_stops_load(file) || (file->elf && file->elf->status == ELF_CUT_OFF))
            cause = faults_of_unusable(file, &sentence);
        else if (file->state == CLOSURE_NEW && !file->optional)
            cause = faults_of_mount(file, &sentence);
        if (cause)
            return diagnose_tell(closure, i, cause, &sentence, message);
    }
    return NULL;
}

static const char *diagnose_versions(const struct closure *closure, struct text *message)
{
    for (size_t i = 0; search_rules.checks_versions && i < closure->count; i++) {
        if (closure->files[i].state != CLOSURE_NEW)
            continue;
        AUTO_TEXT struct text sentence = {0};
        const char *cause = faults_of_versions(closure, &closure->files[i], &sentence);
        if (cause)
            return diagnose_tell(closure, i, cause, &sentence, message);
    }
    return NULL;
}

static bool diagnose_wants_executable_stack(const struct closure_file *file)
{
    /* bionic pays no heed to the request. */
    return search_rules.libc != SEARCH_BIONIC && file->state == CLOSURE_NEW &&
           file->elf->executable_stack;
}

static const char STACK_REMEDY[] = "link it with -Wl,-z,noexecstack";

static const char *diagnose_refused_stack(const struct closure *closure, const char *linker_error,
                                          struct text *message)
{
    if (!strstr(linker_error, "cannot enable executable stack"))
        return NULL;
    const char *path = "the library";
    for (size_t i = closure->count; i-- > 0;) {
        if (diagnose_wants_executable_stack(&closure->files[i]))
            path = closure->files[i].path;
    }
    text_addf(message,
              "%s asks for an executable stack, which glibc from 2.41 on refuses, as do some "
              "security modules; %s",
              path, STACK_REMEDY);
    return "executable_stack";
}

/* Faults that no file shows. */
static void diagnose_other(const char *linker_error, struct text *message)
{
    if (strstr(linker_error, "static TLS block"))
        text_add(message, "the library needs static thread-local storage, and the process has too "
                          "little left; name it in LD_PRELOAD, raise "
                          "glibc.rtld.optional_static_tls in GLIBC_TUNABLES, or build it without "
                          "-ftls-model=initial-exec");
    else if (strstr(linker_error, "initial-exec TLS"))
        text_add(message, "the library needs static thread-local storage, which musl gives only at "
                          "start-up; name it in LD_PRELOAD, or build it without "
                          "-ftls-model=initial-exec");
    else if (strstr(linker_error, "failed to map segment"))
        text_add(message, "the kernel refused to map the library; check the limit on address space "
                          "(ulimit -v), vm.max_map_count, and the log of SELinux or AppArmor");
    else
        text_addf(message, "the files show no fault, and the linker says: %s", linker_error);
}

const char *diagnose_failure(const struct closure *closure, const char *linker_error,
                             struct text *message)
{
    /* The linker refuses a stack while it maps that file, before it meets any later fault. */
    const char *cause =
        linker_error ? diagnose_refused_stack(closure, linker_error, message) : NULL;
    if (!cause && linker_error && search_rules.libc == SEARCH_BIONIC)
        cause = faults_of_android(closure, linker_error, message);
    if (!cause)
        cause = diagnose_libc(closure, message);
    if (!cause)
        cause = diagnose_files(closure, message);
    if (!cause)
        cause = diagnose_versions(closure, message);
    if (cause || !linker_error)
        return cause;
    cause = faults_of_symbol(closure, linker_error, message);
    if (cause)
        return cause;
    diagnose_other(linker_error, message);
    return "unknown";
}

const char *diagnose_hazard(const struct closure *closure, struct text *message)
{
    for (; closure; closure = closure->other) {
        for (size_t i = 0; i < closure->count; i++) {
            if (!closure->files[i].hazardous)
                continue;
            AUTO_TEXT struct text sentence = {0};
            const char *cause = faults_of_unusable(&closure->files[i], &sentence);
            return diagnose_tell(closure, i, cause, &sentence, message);
        }
    }
    return NULL;
}

void diagnose_executable_stack(const struct closure *closure, diagnose_report *report,
                               void *context)
{
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (!diagnose_wants_executable_stack(file))
            continue;
        AUTO_TEXT struct text message = {0};
        text_addf(&message,
                  "%s asks for an executable stack, which glibc grants to every thread of the "
                  "process, and from 2.41 on refuses; %s",
                  file->path, STACK_REMEDY);
        if (!message.failed)
            report(context, "executable_stack", file->path, message.data);
    }
}
