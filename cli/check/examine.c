#include "cli/check/examine.h"

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"

struct scope {
    const struct symbols *globals;
    struct symbols locals;
};

static bool is_defined(void *context, const char *symbol, const char *version)
{
    const struct scope *scope = context;
    return symbols_define(scope->globals, symbol, version) ||
           symbols_define(&scope->locals, symbol, version);
}

static bool is_of_jvm(const struct jvm *jvm, const struct closure_file *file)
{
    return jvm->directory && file->path && path_is_under(file->path, jvm->directory);
}

/*
 * dlsym searches a library's dependencies in this order. If it ends in one of the JVM's, no harm
 * is done: many of the JVM's own libraries get their JNI_OnLoad that way.
 */
static struct finding examine_onload(const struct jvm *jvm, const struct closure *closure)
{
    EACH_FILE (file, closure) {
        if (!symbols_file_defines(jvm_file(jvm, file), "JNI_OnLoad"))
            continue;
        if (file == closure->files || is_of_jvm(jvm, closure->files))
            break;
        struct finding found = diagnose_borrowed_onload(closure->files->path, file->path, true);
        if (is_of_jvm(jvm, file))
            found.weight = FINDING_NOTE;
        return found;
    }
    return NO_FINDING;
}

void examine_library(struct findings *findings, const struct jvm *jvm,
                     const struct closure *closure)
{
    struct finding_sink sink = findings_sink(findings);
    unsigned failures = findings->failures;
    finding_send(sink, diagnose_failure(closure, NULL, &jvm->around));
    /* Where a file is missing, so are its symbols, and naming them would only distract. */
    if (findings->failures == failures) {
        struct scope scope = {&jvm->globals};
        jvm_add_local_symbols(jvm, closure, &scope.locals);
        finding_send(sink, diagnose_undefined(closure, (struct symbol_scope){is_defined, &scope},
                                              &jvm->around));
        diagnose_unresolved(closure, (struct symbol_scope){is_defined, &scope}, &jvm->around, sink);
        symbols_free(&scope.locals);
    }
    finding_send(sink, examine_onload(jvm, closure));
    diagnose_files(closure, sink);
}

void examine_entry(struct findings *findings, enum extraction extraction,
                   const struct apk_library *library, const struct closure *closure)
{
    struct finding_sink sink = findings_sink(findings);
    /* How a library is packed does not matter once it has been extracted. */
    if (extraction != EXTRACTION_ON)
        finding_send(sink,
                     diagnose_packing(&library->entry, library->elf, extraction == EXTRACTION_OFF));
    AUTO_FREE char *directory = memory_need(path_directory(library->name));
    diagnose_packaged(directory, library->elf, closure, sink);
}
