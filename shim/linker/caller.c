#include "shim/linker/caller.h"

#include <stddef.h>

#include "shim/linker/linker.h"

struct survey {
    const void *dynamic;
    bool past_shim;
    bool wraps;
};

static void survey_object(void *context, const struct image *image)
{
    struct survey *survey = context;
    survey->past_shim |= image->dynamic == image_own().dynamic;
    if (!survey->past_shim && image->dynamic == survey->dynamic && !linker_is_libc(image))
        survey->wraps = image_function(image, "dlopen") != NULL;
}

/* What lies in front of the shim never changes, and most loads have one caller. */
static bool is_wrapper(const void *dynamic)
{
    static const void *_Atomic last_plain;
    if (dynamic == last_plain)
        return false;
    struct survey survey = {dynamic};
    linker_each_first_object(survey_object, &survey);
    if (!survey.wraps)
        last_plain = dynamic;
    return survey.wraps;
}

struct walk {
    void *(*address_of)(void *frame);
    const void *found;
};

static int visit_frame(void *frame, void *context)
{
    struct walk *walk = context;
    const void *dynamic = image_dynamic_at(walk->address_of(frame));
    if (dynamic == image_own().dynamic || (dynamic && is_wrapper(dynamic)))
        return 0;
    walk->found = dynamic;
    return 1;
}

const void *caller_behind_wrappers(const void *caller)
{
    void *scope = caller && is_wrapper(caller) ? linker_global_scope() : NULL;
    if (!scope)
        return caller;
    int (*unwind)(int (*)(void *, void *), void *) =
        linker_quietly(linker_own_symbol(scope, "_Unwind_Backtrace"));
    struct walk walk = {linker_quietly(linker_own_symbol(scope, "_Unwind_GetIP")), caller};
    if (unwind && walk.address_of)
        unwind(visit_frame, &walk);
    return walk.found;
}
