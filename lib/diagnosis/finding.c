#include "lib/diagnosis/finding.h"

#include "lib/base/escape.h"
#include "lib/base/path.h"

void finding_free(struct finding *finding)
{
    text_free(&finding->message);
    text_free(&finding->sought);
}

struct finding finding_prepend(struct text prefix, struct finding finding)
{
    if (finding.cause) {
        text_add(&prefix, text_string(&finding.message));
        prefix.failed |= finding.message.failed;
        text_free(&finding.message);
        finding.message = prefix;
    } else {
        text_free(&prefix);
    }
    return finding;
}

void finding_add_evidence(struct text *message, const char *format, ...)
{
    const char *whole = text_string(message), *remedy = strstr(whole, FIX);
    struct text longer = text_of("%.*s; ", remedy ? (int)(remedy - whole) : -1, whole);
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&longer, format, arguments);
    va_end(arguments);
    text_add(&longer, remedy ? remedy : "");
    text_free(longer.failed ? &longer : message);
    if (longer.data)
        *message = longer;
}

void finding_add_chain(struct text *message, const struct closure *closure,
                       const struct closure_file *file)
{
    size_t depth = 0;
    for (int at = file->parent; at >= 0; at = closure->files[at].parent)
        depth++;
    for (size_t level = 0; level <= depth; level++) {
        const struct closure_file *ancestor = file;
        for (size_t up = level; up < depth; up++)
            ancestor = &closure->files[ancestor->parent];
        if (level > 0)
            text_add(message, level == 1 ? " needs " : ", which needs ");
        text_add(message, level == 0 ? path_name(ancestor->name) : ancestor->name);
    }
}

struct finding finding_with_chain(struct finding finding, const struct closure *closure,
                                  const struct closure_file *file)
{
    if (!finding.cause || !file || file == closure->files)
        return finding;
    struct text prefix = {0};
    finding_add_chain(&prefix, closure, file);
    text_add(&prefix, ": ");
    return finding_prepend(prefix, finding);
}

void finding_add_history(struct text *message, const struct loaded_file *file)
{
    text_add(message,
             file->is_builtin ? "was loaded at start-up or by the VM" : "was loaded earlier");
    if (file->dependency_of)
        text_addf(message, ", as a dependency of %s", file->dependency_of);
    if (file->requester && !file->is_builtin)
        text_addf(message, ", for %s", file->requester);
}

void finding_send(struct finding_sink sink, struct finding finding)
{
    if (finding.cause)
        sink.receive(sink.context, &finding);
    finding_free(&finding);
}

void finding_add_word(struct text *message, const char *before, const char *word, const char *after)
{
    text_add(message, before);
    escape_shell(message, word);
    text_add(message, after);
}

void finding_add_preload(struct text *message, const char *path)
{
    finding_add_word(
        message, "run with LD_PRELOAD=", path,
        strpbrk(path, " :")
            ? " (use a symbolic link, because LD_PRELOAD is split at spaces and colons)"
            : "");
}
