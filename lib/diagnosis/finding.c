#include "lib/diagnosis/finding.h"

#include "lib/base/escape.h"
#include "lib/base/path.h"

void finding_free(struct finding *finding)
{
    text_free(&finding->message);
}

struct finding finding_behind(struct text opening, struct finding finding)
{
    if (finding.cause) {
        text_add(&opening, text_string(&finding.message));
        opening.failed |= finding.message.failed;
        finding_free(&finding);
        finding.message = opening;
    } else {
        text_free(&opening);
    }
    return finding;
}

static void add_chain(struct text *message, const struct closure *closure, size_t index)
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
    add_chain(&opening, closure, index);
    text_add(&opening, joint);
    return finding_behind(opening, finding);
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
    finding_add_word(message, "run with LD_PRELOAD=", path,
                     strpbrk(path, " :")
                         ? " (through a link, as the linker splits it at a space or colon)"
                         : "");
}
