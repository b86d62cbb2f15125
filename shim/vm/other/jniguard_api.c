/* Implements jniguard.h, through which any runtime can name the class loader of a load. */
#include "jniguard.h"

#include <stdlib.h>

#include "lib/base/string_util.h"
#include "shim/process/export.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/vm/common/request.h"

/* A host never reports that a loader has died. A loader that owns no library is therefore
 * forgotten once this many newer ones exist, and gets a new id if it returns. */
enum {
    REMEMBERED_LOADERS = 256
};

static struct host_loader {
    struct host_loader *older;
    const void *address;
    struct loader *loader;
} * newest;

/* Returns the loader that the host identifies by `address`, for the caller to release, or NULL. */
static struct loader *find_or_add_loader(const void *address, const char *name)
{
    HOLD_LOCK;
    size_t age = 0;
    for (struct host_loader **link = &newest; *link; age++) {
        struct host_loader *known = *link;
        bool in_use = known->loader->references > 1;
        /* If an unused loader's address comes with another name, a new loader has that address. */
        if (known->address == address && (in_use || equals(known->loader->name, name)))
            return loader_retain(known->loader);
        if (in_use || age < REMEMBERED_LOADERS) {
            link = &known->older;
        } else {
            *link = known->older;
            loader_release(known->loader);
            free(known);
        }
    }
    struct host_loader *added = malloc(sizeof *added);
    struct loader *loader = added ? loader_new(name, NULL) : NULL;
    if (!loader) {
        free(added);
        return NULL;
    }
    *added = (struct host_loader){newest, address, loader};
    newest = added;
    return loader_retain(loader);
}

EXPORTED void jniguard_begin_load(const void *loader, const char *loader_name)
{
    struct host_state host = thread_enter();
    struct thread *thread = thread_self();
    struct request *request = thread->lost_requests ? NULL : calloc(1, sizeof *request);
    if (request) {
        request->jni = true;
        request->loader = loader ? find_or_add_loader(loader, loader_name) : loader_boot();
        request_begin(request);
    } else {
        thread->lost_requests++;
    }
    thread_leave(host);
}

EXPORTED void jniguard_end_load(void)
{
    struct host_state host = thread_enter();
    struct thread *thread = thread_self();
    struct request *request = thread->request;
    if (thread->lost_requests) {
        thread->lost_requests--;
    } else if (request && request->host == REQUEST_OTHER_HOST) {
        request_end(request);
        free(request);
    }
    thread_leave(host);
}
