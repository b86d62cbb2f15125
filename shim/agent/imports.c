#include "shim/agent/imports.h"

#include <dlfcn.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/text.h"
#include "shim/hooks/hooks.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/linker/redirect.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

static _Atomic uint64_t redirected_up_to;

bool imports_redirect(void *handle, const char *symbol, void *target)
{
    struct image image = image_of_map(handle);
    return redirect_import(&image, symbol, target);
}

/* The hooks pass calls on to whatever defines these functions. */
static bool is_downstream(const struct image *image)
{
    for (size_t i = 0; redirect_names[i][0]; i++) {
        void *own = image_function(image, redirect_names[i]);
        if (own && own == linker_own_symbol(linker_global_scope(), redirect_names[i]))
            return true;
    }
    return image->dynamic == image_own().dynamic;
}

/*
 * The list shows an object while another thread is still relocating it, or about to unmap it.
 * Opening it waits for the one and prevents the other.
 */
static bool redirect_named(const char *name)
{
    void *handle = linker_quietly(linker_own_open(name[0] ? name : NULL, RTLD_LAZY | RTLD_NOLOAD));
    if (!handle)
        return false;
    struct image image = image_of_map(handle), shim = image_own();
    bool opens = false, is_skipped = is_downstream(&image);
    for (size_t i = 0; !is_skipped && redirect_names[i][0]; i++)
        opens =
            redirect_import(&image, redirect_names[i], image_function(&shim, redirect_names[i]));
    linker_own_close(handle);
    return opens;
}

/* Whether libjvm.so was among the objects redirected. */
static bool redirect_newcomers(void)
{
    AUTO_TEXT struct text names = {0};
    mapped_refresh();
    uint64_t newest = mapped_newest();
    uint64_t done = redirected_up_to;
    lock_take();
    for (const struct mapped_object *object = mapped_after(done); object; object = object->next)
        if (!object->foreign)
            text_add_bytes(&names, object->name, strlen(object->name) + 1);
    lock_release();

    bool reached_vm = false;
    for (size_t at = 0; at < names.length; at += strlen(names.data + at) + 1)
        if (redirect_named(names.data + at) && strstr(names.data + at, "libjvm.so"))
            reached_vm = true;
    if (!names.failed)
        redirected_up_to = newest;
    return reached_vm;
}

static void after_open(void)
{
    struct host_state host = thread_enter();
    redirect_newcomers();
    thread_leave(host);
}

bool imports_redirect_all(void)
{
    if (!linker_global_scope())
        return false;
    linker_chain_to(linker_global_scope());
    hooks_after_open = after_open;
    redirected_up_to = 0;
    return redirect_newcomers();
}
