#include "cli/learn/bundled.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/jar/application.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/formats/library_names.h"

static void complain(void *context, const struct finding *trouble)
{
    int *status = context;
    if (trouble->weight == FINDING_NOTE)
        return;
    console_warn("%s", memory_text(&trouble->message));
    if (*status != STATUS_WRONG_CALL)
        *status = equals(trouble->cause, "unreadable") ? STATUS_WRONG_CALL : STATUS_FINDINGS;
}

/* False if it has nothing of Java's in it, as an archive of traces has not. */
static bool learn_path(struct lesson *lesson, char *path, int *status)
{
    int own = STATUS_OK;
    struct application application = {{complain, &own}};
    application_read(&application, (char *[]){path, NULL});
    bool is_empty = application_is_empty(&application);
    EACH_BUILD (build, &application)
        if (build->is_judged)
            lesson_admit(lesson, build->digest);
    application_free(&application);
    own = is_empty && own != STATUS_OK ? STATUS_WRONG_CALL : own;
    *status = own > *status ? own : *status;
    return !is_empty || own != STATUS_OK || walk_is_named_as_archive(path);
}

int bundled_learn(struct lesson *lesson, char **paths)
{
    int status = STATUS_OK;
    char **traces = paths;
    for (; *paths; paths++) {
        bool is_meant = walk_is_meant(*paths) || library_is_named_so(path_name(*paths));
        if (is_meant && learn_path(lesson, *paths, &status))
            lesson->has_jvm = true;
        else
            *traces++ = *paths;
    }
    *traces = NULL;
    if (lesson->has_jvm && lesson->rules.length == 0 && status == STATUS_OK)
        console_warn("found no bundled library for Linux, so there is no digest to admit");
    return status;
}
