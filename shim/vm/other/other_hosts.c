/* The adapter behind jniguard.h. */
#include "jniguard.h"

#include <stdlib.h>

#include "lib/base/words.h"
#include "shim/process/export.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/vm/common/request.h"

/* A host never says that a loader has died, so those that own nothing are forgotten in time. */
enum {
    FEWEST_REMEMBERED = 256
};

struct named_loader {
    struct table_node node;
    struct named_loader *older;
    const void *address;
    struct loader *loader;
};

static struct table by_address;
static struct named_loader *newest;

static void forget_idle_loaders(void)
{
    static size_t limit = (size_t)2 * FEWEST_REMEMBERED;
    if (by_address.count < limit)
        return;
    size_t age = 0;
    for (struct named_loader **link = &newest; *link; age++) {
        struct named_loader *named = *link;
        if (age < FEWEST_REMEMBERED || named->loader->references > 1) {
            link = &named->older;
            continue;
        }
        *link = named->older;
        table_remove(&by_address, &named->node);
        loader_drop(named->loader);
        free(named);
    }
    limit = 2 * by_address.count;
}

static struct named_loader *find_or_add(const void *address, const char *name)
{
    uint64_t hash = table_hash_number((uintptr_t)address);
    EACH_WITH_HASH (struct named_loader, named, node, &by_address, hash) {
        /* An idle loader's address under another name has been reused for a new loader. */
        if (named->address == address &&
            (named->loader->references > 1 || equals(named->loader->name, name)))
            return named;
    }
    forget_idle_loaders();
    struct named_loader *named = malloc(sizeof *named);
    struct loader *loader = named ? loader_new(name, NULL) : NULL;
    if (!loader) {
        free(named);
        return NULL;
    }
    *named = (struct named_loader){.older = newest, .address = address, .loader = loader};
    newest = named;
    table_insert(&by_address, &named->node, hash);
    return named;
}

static struct loader *loader_at(const void *address, const char *name)
{
    if (!address)
        return loader_boot();
    HOLD_LOCK;
    const struct named_loader *named = find_or_add(address, name);
    return named ? loader_hold(named->loader) : NULL;
}

EXPORTED void jniguard_begin_load(const void *loader, const char *loader_name)
{
    struct host_state host = thread_enter();
    struct thread *thread = thread_self();
    struct request *request = thread->lost_requests ? NULL : calloc(1, sizeof *request);
    if (request) {
        request->jni = true;
        request->loader = loader_at(loader, loader_name);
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
