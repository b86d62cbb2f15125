#include "lib/diagnosis/finding.h"

#include "lib/base/path.h"

struct finding finding_new(enum finding_weight weight, const char *path, const char *cause,
                           const char *format, ...)
{
    struct finding finding = {cause, weight, path};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&finding.message, format, arguments);
    va_end(arguments);
    return finding;
}

void finding_free(struct finding *finding)
{
    text_free(&finding->message);
}

static struct finding with_opening(struct finding finding, struct text opening)
{
    text_add(&opening, text_string(&finding.message));
    opening.failed |= finding.message.failed;
    finding_free(&finding);
    finding.message = opening;
    return finding;
}

struct finding finding_after(struct finding finding, const char *format, ...)
{
    if (!finding.cause)
        return finding;
    struct text opening = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&opening, format, arguments);
    va_end(arguments);
    return with_opening(finding, opening);
}

void finding_add_chain(struct text *message, const struct closure *closure, size_t index)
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

struct finding finding_after_chain(struct finding finding, const struct closure *closure,
                                   size_t index, const char *joint)
{
    if (!finding.cause || index == 0)
        return finding;
    struct text opening = {0};
    finding_add_chain(&opening, closure, index);
    text_add(&opening, joint);
    return with_opening(finding, opening);
}

void finding_send(struct finding_sink sink, struct finding finding)
{
    if (finding.cause)
        sink.receive(sink.context, &finding);
    finding_free(&finding);
}
