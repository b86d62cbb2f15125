#include "shim/vm/common/request.h"

#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>

#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/registry/active_loads.h"
#include "shim/registry/recent_failures.h"
#include "shim/rules/rules.h"

/* This list holds the active requests that have a shared_path. */
static struct request *_Atomic shared_requests;

static atomic_bool has_begun;

bool request_has_begun(void)
{
    return has_begun;
}

void request_begin(struct request *request)
{
    has_begun = true;
    request->thread = thread_self();
    request->outer = request->thread->request;
    request->thread->request = request;
    if (request->shared_path) {
        lock_take();
        request->next_shared = shared_requests;
        shared_requests = request;
        lock_release();
    }
}

static void stop_sharing(const struct request *request)
{
    HOLD_LOCK;
    if (shared_requests == request)
        shared_requests = request->next_shared;
    for (struct request *other = shared_requests; other; other = other->next_shared)
        if (other->next_shared == request)
            other->next_shared = request->next_shared;
}

void request_end(struct request *request)
{
    thread_finish_deferred(NULL);
    trace_flush_pending_text(&request->pending_text);
    request->thread->request = request->outer;
    if (request->shared_path)
        stop_sharing(request);
    if (request->entry)
        registry_skip_onload(request->entry, request->thread);
    request_free(request);
}

void request_free(struct request *request)
{
    registry_release(request->entry);
    handle_info_release(request->handle_info);
    loader_release(request->loader);
    free(request->class_name);
    free(request->source);
    free(request->shared_path);
    free(request->name);
    free(request->alias);
    finding_free(&request->if_not_found);
    free(request->retry);
    free(request->refusal);
}

/* Recognises HotSpot's VM thread by name. The caller's address cannot show that the VM is calling
 * when another interposer comes before the shim. */
static bool is_vm_thread(void)
{
    char name[17] = "";
    return prctl(PR_GET_NAME, name) == 0 && strcmp(name, "VM Thread") == 0;
}

/* Finds the waiting request for a dlopen on HotSpot's VM thread, by its path. HotSpot opens a
 * library on that thread if the library may make the stack executable. */
static struct request *take_shared(const char *name, bool by_vm)
{
    if (!shared_requests || (!by_vm && !is_vm_thread()))
        return NULL;
    HOLD_LOCK;
    struct request *request = shared_requests;
    while (request && (request->taken || strcmp(request->shared_path, name) != 0))
        request = request->next_shared;
    if (request)
        request->taken = true;
    return request;
}

/* Returns whether `name` is the request's name, with or without a directory in front. */
static bool is_asked_for(const struct request *request, const char *name)
{
    size_t length = strlen(name);
    size_t wanted = strlen(request->name);
    return ends_with(name, request->name) && (length == wanted || name[length - wanted - 1] == '/');
}

struct request *request_take(const char *name, bool by_vm)
{
    struct request *request = thread_self()->request;
    if (!request)
        return take_shared(name, by_vm);
    if (request->name && !is_asked_for(request, name))
        return NULL;
    /* OpenJ9 retries a failed dlopen in another directory, and with "lib" and ".so" added to the
     * name. Each retry belongs to the same JNI load. */
    if (request->retry && !strstr(path_name(name), request->retry))
        return NULL;
    HOLD_LOCK;
    bool was_taken = request->taken;
    request->taken = request->attempted = true;
    return was_taken ? NULL : request;
}

void request_failed(struct request *request, const char *name, const char *refusal)
{
    if (request->name && refusal && !request->refusal)
        request->refusal = strdup(refusal);
    /* A VM may open unrelated libraries before it retries. A host that uses jniguard.h does not. */
    if (request->host == REQUEST_HOTSPOT && !request->retry)
        request->retry = strdup(path_name(name));
    registry_release(request->entry);
    request->entry = NULL;
    HOLD_LOCK;
    request->taken = false;
}

bool request_may_wait(const struct request *request)
{
    /* HotSpot's VM thread has stopped all other threads. ART calls dlopen under a lock that a
     * JNI_OnLoad needs for its own loads, and ART itself waits afterwards. */
    return request->thread == thread_self() && request->host != REQUEST_ART;
}

struct request *request_for_handle(const void *handle)
{
    struct request *request = thread_self()->request;
    return request && request->handle_info && request->handle_info->handle == handle ? request
                                                                                     : NULL;
}

void request_record(struct trace_load *load, struct finding finding, uint64_t started)
{
    /* Read the policy first, because the `start` record names it. */
    rules_get(NULL);
    load->id = trace_next_load_id();
    load->jni = !load->api;
    load->timed = started != 0;
    load->duration_ns = clock_monotonic_ns() - started;
    trace_load_add_finding(load, finding, true);
    trace_load(load);
    request_note_outcome(load);
    finding_free(&load->finding);
}

void request_note_outcome(const struct trace_load *load)
{
    bool failed = !ends_with(load->result, "loaded");
    active_load_set_failure(thread_self()->active_load, failed ? load->finding.message.data : NULL);
    if (failed && load->jni)
        recent_failures_add_load(load->loader, load->class_name,
                                 load->path ? load->path : load->requested);
}
