/* Nothing here may call a function of the C library by its name. */
#include "shim/linker/direct.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "shim/linker/linker.h"

static atomic_bool any_is_wrapped;

static bool is_among(const char *name, const char (*names)[20], size_t count)
{
    while (count > 0 && !image_names_equal(name, names[count - 1]))
        count--;
    return count > 0;
}

static bool allocates(const char *name)
{
    static const char names[][20] = {"malloc", "calloc", "realloc", "free"};
    return is_among(name, names, COUNT_OF(names));
}

static bool opens_nothing(UNUSED void *unused, const char *name)
{
    static const char names[][20] = {"dlopen", "dlmopen", "android_dlopen_ext"};
    return !is_among(name, names, COUNT_OF(names));
}

struct survey {
    const struct image *importer;
    const struct image *object;
    bool object_wraps;
    bool must_bind;
};

static void survey_slot(void *context, const char *name, UNUSED void **slot,
                        UNUSED bool is_variable)
{
    struct survey *survey = context;
    if (image_function(survey->object, name)) {
        any_is_wrapped = true;
        survey->object_wraps |= !allocates(name);
    }
}

static void survey_object(void *context, const struct image *image)
{
    struct survey *survey = context;
    if (survey->must_bind || image->dynamic == image_own().dynamic || linker_is_libc(image))
        return;
    survey->object = image;
    survey->object_wraps = false;
    image_each_slot(survey->importer, survey_slot, survey);
    survey->must_bind = survey->object_wraps && !image_all_imports(image, opens_nothing, NULL);
}

/* The C library's own definition, or NULL. */
static void *find_own(void *libc, const char *name)
{
    void *function = linker_quietly(linker_own_symbol(libc, name));
    for (size_t i = 0; !function && linker_libc_parts[i][0]; i++) {
        void *part = linker_quietly(linker_own_open(linker_libc_parts[i], RTLD_LAZY | RTLD_NOLOAD));
        function = part ? linker_quietly(linker_own_symbol(part, name)) : NULL;
    }
    return function;
}

struct binding {
    void *libc;
    __typeof__(mprotect) *protect;
    uintptr_t page;
};

/*
 * Racing threads store the same values. So that they need no lock, a page that the linker made
 * read-only is left writable, as it is anyway where binding is lazy.
 */
static void bind_slot(void *context, const char *name, void **slot, UNUSED bool is_variable)
{
    const struct binding *binding = context;
    if (allocates(name))
        return;
    void *function = find_own(binding->libc, name);
    void *page = (void *)((uintptr_t)slot & -binding->page);
    if (function && function != *slot &&
        binding->protect(page, binding->page, PROT_READ | PROT_WRITE) == 0)
        atomic_store((void *_Atomic *)slot, function);
}

/* All or none: a wrapper that saw only half of a pair, such as an unlock, would be misled. */
void direct_bind(const struct image *importer)
{
    struct survey survey = {importer, NULL, false, false};
    linker_each_first_object(survey_object, &survey);
    void *libc =
        survey.must_bind ? linker_own_open(linker_libc_name, RTLD_LAZY | RTLD_NOLOAD) : NULL;
    if (!libc)
        return;
    __typeof__(getauxval) *auxiliary = linker_own_symbol(libc, "getauxval");
    struct binding binding = {libc, linker_own_symbol(libc, "mprotect"), auxiliary(AT_PAGESZ)};
    image_each_slot(importer, bind_slot, &binding);
}

void direct_bind_shim(void)
{
    static atomic_bool done;
    if (done)
        return;
    struct image shim = image_own();
    direct_bind(&shim);
    done = true;
}

/* On Android libsigchain asks, from inside libc's own constructor. */
bool direct_lets_through(const char *name)
{
    return (any_is_wrapped || linker_is_android) && image_names_equal(name, linker_libc_name);
}
