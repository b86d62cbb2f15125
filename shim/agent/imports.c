#include "shim/agent/imports.h"

#include <dlfcn.h>
#include <string.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "lib/base/text.h"
#include "shim/hooks/hooks.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/linker/view.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"

/* dlerror comes first: an object must be able to read a refusal before it can be refused. */
static const char hook_names[][8] = {"dlerror", "dlclose", "dlsym", "dlmopen", "dlopen"};
static void *hooks[COUNT_OF(hook_names)];
static const void *definers[COUNT_OF(hook_names)]; /* the objects that the hooks pass calls to */
static _Atomic uint64_t redirected_up_to;

struct target {
    struct image image;
    uintptr_t protected_start; /* the pages that the linker made read-only after relocation */
    uintptr_t protected_end;
};

static int read_protection(struct dl_phdr_info *object, UNUSED size_t size, void *context)
{
    struct target *target = context;
    uintptr_t page = getauxval(AT_PAGESZ);
    bool is_it = false;
    target->image.base = object->dlpi_addr;
    target->protected_start = target->protected_end = 0;
    for (size_t i = 0; i < object->dlpi_phnum; i++) {
        const ElfW(Phdr) *segment = &object->dlpi_phdr[i];
        uintptr_t address = object->dlpi_addr + segment->p_vaddr;
        if (segment->p_type == PT_DYNAMIC)
            is_it = address == (uintptr_t)target->image.dynamic;
        if (segment->p_type == PT_GNU_RELRO) {
            target->protected_start = address & -page;
            target->protected_end = (address + segment->p_memsz) & -page;
        }
    }
    return is_it;
}

static bool target_of(void *handle, struct target *target)
{
    *target = (struct target){.image.dynamic = view_dynamic_of(handle)};
    lock_walk_begin();
    bool found = dl_iterate_phdr(read_protection, target) != 0;
    lock_walk_end();
    return found;
}

static bool store(const struct target *target, uintptr_t slot, void *function)
{
    uintptr_t page = getauxval(AT_PAGESZ);
    bool is_protected = slot >= target->protected_start && slot < target->protected_end;
    HOLD_LOCK;
    bool writable =
        !is_protected || mprotect((void *)(slot & -page), page, PROT_READ | PROT_WRITE) == 0;
    if (writable)
        atomic_store((void *_Atomic *)slot, function);
    if (writable && is_protected)
        mprotect((void *)(slot & -page), page, PROT_READ);
    return writable;
}

struct redirection {
    const struct target *target;
    const char *symbol;
    void *function;
    bool done;
};

static void redirect_slot(void *context, const char *name, void **slot)
{
    struct redirection *redirection = context;
    if (strcmp(name, redirection->symbol) == 0)
        redirection->done |= store(redirection->target, (uintptr_t)slot, redirection->function);
}

static bool redirect(const struct target *target, const char *symbol, void *function)
{
    struct redirection redirection = {target, symbol, function, false};
    /* Text relocations leave no promise about which pages can be written. */
    if (!(image_value(&target->image, DT_FLAGS) & DF_TEXTREL))
        image_each_slot(&target->image, redirect_slot, &redirection);
    return redirection.done;
}

bool imports_redirect(void *handle, const char *symbol, void *target)
{
    struct target object;
    return target_of(handle, &object) && redirect(&object, symbol, target);
}

static bool is_downstream(const void *dynamic)
{
    for (size_t i = 0; i < COUNT_OF(definers); i++)
        if (definers[i] == dynamic)
            return true;
    return dynamic == image_own().dynamic;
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
    struct target target;
    bool opens = false;
    if (target_of(handle, &target) && !is_downstream(target.image.dynamic))
        for (size_t i = 0; i < COUNT_OF(hooks); i++)
            opens = hooks[i] && redirect(&target, hook_names[i], hooks[i]);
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
    for (const struct mapped_object *object = mapped_program(); object; object = object->next)
        if (object->sequence > done)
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
    void *global_scope = linker_own_open(NULL, RTLD_LAZY);
    void *shim = linker_handle_of(image_own().dynamic);
    if (!global_scope || !shim)
        return false;
    for (size_t i = 0; i < COUNT_OF(hooks); i++) {
        hooks[i] = linker_own_symbol(shim, hook_names[i]);
        definers[i] = image_dynamic_at(linker_own_symbol(global_scope, hook_names[i]));
    }
    linker_error();
    linker_chain_to(global_scope);
    hooks_after_open = after_open;
    redirected_up_to = 0;
    return redirect_newcomers();
}
