#include "cli/check/findings.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"

struct examination {
    struct findings *findings;
    const struct symbols *globals;
    struct symbols locals;
};

void findings_fail(struct findings *findings, const char *cause, const char *message)
{
    findings->failures++;
    console_print(STYLE_BAD, "  fails (%s)", cause);
    console_line(STYLE_PLAIN, ": %s", message);
}

void findings_warn(struct findings *findings, const char *cause, const char *message)
{
    findings->warnings++;
    console_print(STYLE_WARNING, "  warning (%s)", cause);
    console_line(STYLE_PLAIN, ": %s", message);
}

void findings_note(const char *cause, const char *message)
{
    console_line(STYLE_PLAIN, "  note (%s): %s", cause, message);
}

static bool is_defined(void *context, const char *symbol, const char *version)
{
    const struct examination *examination = context;
    return symbols_define(examination->globals, symbol, version) ||
           symbols_define(&examination->locals, symbol, version);
}

static void receive_warning(void *context, const char *cause, const char *path, const char *message)
{
    const struct examination *examination = context;
    (void)path;
    findings_warn(examination->findings, cause, message);
}

/*
 * dlsym searches a library's dependencies in this order. If it ends in one of the JVM's, no harm
 * is done: many of the JVM's own libraries get their JNI_OnLoad that way.
 */
static void examine_onload(struct findings *findings, const struct jvm *jvm,
                           const struct closure *closure)
{
    for (size_t i = 0; i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        struct closure mapped = {0};
        if (file->state == CLOSURE_MAPPED)
            jvm_resolve(jvm, file->path, &mapped);
        bool defines = symbols_file_defines(mapped.count ? mapped.files : file, "JNI_OnLoad");
        closure_free(&mapped);
        if (!defines)
            continue;
        if (i > 0 && file->state == CLOSURE_NEW) {
            AUTO_TEXT struct text message = {0};
            text_addf(&message,
                      "%s has no JNI_OnLoad, so the VM will run that of its dependency %s, perhaps "
                      "for the second time; give %s a JNI_OnLoad of its own",
                      closure->files->path, file->path, path_name(closure->files->path));
            findings_warn(findings, "onload_from_dependency", memory_text(&message));
        }
        return;
    }
}

void findings_examine(struct findings *findings, const struct jvm *jvm,
                      const struct closure *closure)
{
    struct examination examination = {.findings = findings, .globals = &jvm->globals};
    AUTO_TEXT struct text message = {0};
    const char *cause = diagnose_failure(closure, NULL, &message);
    /* Where a file is missing, so are its symbols, and naming them would only distract. */
    bool whole = !cause;
    if (whole) {
        jvm_add_local_symbols(jvm, closure, &examination.locals);
        cause = diagnose_undefined(closure, is_defined, &examination, &message);
    }
    if (cause)
        findings_fail(findings, cause, memory_text(&message));
    if (whole)
        diagnose_unresolved(closure, is_defined, receive_warning, &examination);
    examine_onload(findings, jvm, closure);
    diagnose_executable_stack(closure, receive_warning, &examination);
    symbols_free(&examination.locals);
}
