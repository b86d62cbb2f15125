/* The steps of a load, in order. Start reading at load_run, at the end of the file. */
#include "shim/load/load.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>

#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/resolver/search.h"
#include "shim/linker/dlerror.h"
#include "shim/linker/namespace.h"
#include "shim/linker/redirect.h"
#include "shim/linker/resolve_call.h"
#include "shim/linker/scope.h"
#include "shim/linker/search_path.h"
#include "shim/linker/wrappers.h"
#include "shim/load/late.h"
#include "shim/load/steps.h"
#include "shim/process/lock.h"
#include "shim/registry/active_loads.h"
#include "shim/trace/tries.h"
#include "shim/vm/hotspot/holders.h"
#include "shim/vm/hotspot/hotspot.h"

static void ask_who(struct load *load)
{
    if (!mapped_refresh()) {
        load->resolver_errno = ENOMEM;
        /* An incomplete list of mapped objects may lack the VM, so assume that one runs. */
        rules_note_vm(1);
    }
    load->caller = image_dynamic_at(load->call.caller);
    namespace_from_caller(&load->call, load->caller);
    load->requester = vm_identify_requester(load->call.name, load->caller, load->call.caller);
    late_judge();
}

static void find_files(struct load *load)
{
    if (!load->resolver_errno && !resolve_call(&load->call, load->caller, &load->closure)) {
        load->resolver_errno = errno ? errno : EIO;
        closure_free(&load->closure);
    }
    /* Read the number after resolving, so that it covers all that the resolver saw as mapped. */
    load->before = mapped_newest();
}

/* Returns whether a plain dlopen only raises a mapped library's count, and so runs no code. */
static bool only_reopens(const struct load *load)
{
    const struct closure_file *file = closure_first_file(&load->closure);
    return !load->requester.query.jni && file && file->state == CLOSURE_MAPPED && !file->refused;
}

/* A library that one class may open is still closed to the others once it is mapped. */
static void ask_requester_rules(struct load *load)
{
    lock_take();
    const struct mapped_object *object = mapped_by_id(&load->closure.files->id);
    bool is_dependency = object && (object->loader || object->is_startup);
    lock_release();
    struct finding refusal = {0};
    load->verdict =
        judge_requester(&load->requester.query, &load->closure, is_dependency, &refusal);
    trace_load_add_finding(&load->record, refusal, !load->rules.audit);
}

static void ask_policy(struct load *load)
{
    AUTO_TEXT struct text policy_error = {0};
    struct judge_query *query = &load->requester.query;
    load->rules = rules_get(&policy_error);
    query->policy = load->rules.policy;
    query->policy_path = load->rules.path;
    if (only_reopens(load) && query->api)
        ask_requester_rules(load);
    if (only_reopens(load) && (!load->closure.other || load->verdict.denied))
        return;

    const struct closure_file *file = closure_first_file(&load->closure);
    const char *path = file ? file->path : load->call.name;
    bool fails_closed = !load->rules.audit && rules_can_deny(&load->rules, query->jni);
    struct finding refusal = {0};
    if (load->rules.broken)
        refusal = diagnose_broken_policy(path, text_string(&policy_error));
    else if (load->resolver_errno && fails_closed)
        refusal = diagnose_unresolvable(path, load->resolver_errno);
    else
        load->verdict = judge_closure(query, &load->closure, DENIED_IN_TIME, &refusal);
    /* Refuse a file that may crash or hang the linker, since its dependencies are unknown. */
    if (fails_closed && !refusal.cause)
        refusal = diagnose_hazard(&load->closure);
    trace_load_add_finding(&load->record, refusal, !load->rules.audit);
}

/* Writes `load_begin`, and reads what the `load` record needs while the files still exist. */
static void write_begin_record(struct load *load)
{
    const struct request *request = load->requester.request;
    struct trace_load *record = &load->record;
    record->id = trace_next_load_id();
    record->query = &load->requester.query;
    record->closure = &load->closure;
    record->jni = record->query->jni;
    record->api = record->query->api;
    record->class_name = record->query->class_name;
    record->requested = load->call.name;
    if (request) {
        record->vm_thread = request->thread != thread_self();
        record->source = request->source;
        record->alias = request->alias;
        record->by_name = request->by_name;
        record->loader = request->loader;
    }
    trace_load_describe(record, load->verdict.by_rule);
    if (load->requester.foreign_request && trace_is_on())
        record->tries = tries_begin(record->id, record->requested, record->path);
    trace_load_begin(record);
}

/* Audit mode must not change behaviour, so it neither waits nor refuses. */
static unsigned claim_options(const struct rules *rules, const struct request *request)
{
    if (rules->audit)
        return 0;
    return REGISTRY_REFUSES_FAILED | (request_may_wait(request) ? REGISTRY_WAITS : 0) |
           (rules->one_loader == POLICY_ENFORCE ? REGISTRY_REFUSES_CONFLICTS : 0);
}

static struct registry_key key_of(const struct load *load, const struct file_id *id)
{
    /* A forced new mapping belongs to its load alone, so give it a negative, unique namespace. */
    if (load->call.forces_mapping)
        return (struct registry_key){*id, -(intptr_t)load->record.id};
    HOLD_LOCK;
    return (struct registry_key){*id, namespace_of_file(&load->call, id)};
}

/* Claims the file of a JNI load. In audit mode, the claim has an entry despite any objection. */
static void ask_registry(struct load *load)
{
    struct trace_load *record = &load->record;
    const struct closure_file *file = closure_first_file(&load->closure);
    record->conflicting = NULL;
    if (record->result || !file || !record->jni)
        return;
    struct request *request = load->requester.request; /* NULL if memory ran out */
    struct loader *loader = request ? request->loader : NULL;
    struct registry_key key = key_of(load, &file->id);
    if (loader) {
        struct registry_facts facts = {
            .key = key,
            .stamp = file->stamp,
            .path = file->path,
            .requested = request->name ? request->name : load->call.name,
            .class_name = request->class_name,
            .owner = loader,
            .load_id = record->id,
            .loaded_at = clock_realtime_ns(),
            .looks_up_onunload = request->host == REQUEST_HOTSPOT,
            .is_vm_or_system = record->is_vm_or_system,
        };
        load->claim = registry_claim(&facts, request->thread, claim_options(&load->rules, request));
        request->entry = registry_retain(load->claim.entry);
    }

    struct finding refusal = {0};
    if (loader && load->claim.conflicting && load->rules.one_loader != POLICY_OFF) {
        const struct registry_facts *owned = record->conflicting = &load->claim.conflicting->facts;
        bool may_call_java = request->host == REQUEST_HOTSPOT && request->thread == thread_self();
        struct holder holder = holders_of_owner(may_call_java ? request->env : NULL, owned);
        refusal = registry_explain_conflict(file->path, loader, owned, holder);
    } else if (load->claim.answer == REGISTRY_FAILED_BEFORE) {
        refusal = diagnose_failed_before(file->path);
    } else if (load->claim.answer == REGISTRY_UNCLAIMED &&
               load->rules.one_loader == POLICY_ENFORCE) {
        /* A load with an unknown loader goes ahead unregistered, unless the file has an owner. */
        struct registry_entry *owned = registry_find(&key, NULL);
        if (owned)
            refusal = diagnose_unknown_requester(file->path, loader);
        registry_release(owned);
    }
    trace_load_add_finding(record, refusal, !load->claim.entry);
}

/* Moves the claim to the file that the linker opened in place of the predicted one. */
static void move_claim(struct load *load)
{
    if (load->claim.entry) {
        registry_opened(load->claim.entry, NULL);
        registry_release(load->requester.request->entry);
        load->requester.request->entry = NULL;
    }
    registry_release_claim(&load->claim);
    ask_registry(load);
}

/* Returns whether the load is worth examining: the trace is on, and the user could act on it. */
static bool should_diagnose(const struct trace_load *load)
{
    return trace_is_on() && (!load->is_vm_or_system || (!load->jni && !load->query->by_vm));
}

static void *open_library(struct load *load)
{
    const struct trace_load *record = &load->record;
    struct active_load *active_load =
        should_diagnose(record) ? active_load_begin(record->id, record->path, record->jni, false)
                                : NULL;
    if (active_load)
        vm_before_library_runs();
    thread_self()->linker_depth++;
    thread_leave(load->host);
    void *handle = namespace_open(&load->call);
    load->host = thread_enter();
    thread_self()->linker_depth--;
    thread_finish_deferred(NULL); /* A constructor may have made a forwarded load. */
    active_load_end(active_load);
    if (!handle)
        dlerror_peek(&load->error);
    return handle;
}

/*
 * Fails the load of a file that is not a library, such as a linker script, with the linker's usual
 * error. No rule allows the file, so the real dlopen must not run: the file could be swapped first.
 */
static void fail_if_no_library(struct load *load)
{
    const struct closure_file *file = load->verdict.no_library;
    if (!file || load->record.result || load->rules.audit)
        return;
    if (file->elf->status == ELF_NOT_ELF) {
        dlerror_set_not_elf(file->found_as ? file->found_as : file->path);
        dlerror_peek(&load->error);
    }
    if (load->error.length == 0)
        trace_load_add_finding(&load->record, diagnose_failure(&load->closure, NULL, NULL), true);
}

static bool goes_ahead(const struct load *load)
{
    return !load->record.result && load->error.length == 0;
}

static void remember_handle(struct load *load, void *handle, bool forbidden)
{
    const struct closure_file *file = closure_first_file(&load->closure);
    struct handle_info model = {
        .load_id = load->record.id,
        .handle = handle,
        .dynamic = load->opened.dynamic,
        .base = load->opened.base,
        .entry = load->claim.entry,
        .enforcing = !load->rules.audit,
        .is_vm_or_system = load->record.is_vm_or_system,
        .forbidden = forbidden,
        .path = file ? file->path : NULL,
        .api = load->record.api,
        .class_name = load->record.class_name,
        .loader = load->record.api ? (struct loader *)load->record.loader : NULL,
        .loaded_at = clock_realtime_ns(),
    };
    struct handle_info *info = handle_info_new(&model, &load->closure);
    if (!info)
        return;
    handle_info_count_open(handle, info);
    if (load->requester.request)
        load->requester.request->handle_info = info;
    else
        handle_info_release(info);
}

/* Checks what the linker mapped. Returns the handle, or closes it and returns NULL to refuse it. */
static void *verify_handle(struct load *load, void *handle, bool can_fail)
{
    struct trace_load *record = &load->record;
    struct file_id predicted = record->path ? load->closure.files->id : (struct file_id){0};
    trace_load_add_finding(record, verify_load(load, handle), !load->rules.audit);
    if (closure_first_file(&load->closure) &&
        !file_id_equal(&predicted, &load->closure.files->id)) {
        trace_load_describe(record, load->verdict.by_rule);
        move_claim(load);
    }
    bool refused = record->result != NULL;
    if (refused && can_fail) {
        linker_close(handle);
        return NULL;
    }
    if (refused)
        diagnose_too_late(&record->finding);
    bool repeat = load->claim.entry ? load->claim.answer == REGISTRY_REPEAT : only_reopens(load);
    record->result = repeat ? "already_loaded" : "loaded";
    remember_handle(load, handle, refused);
    if (load->call.flags & RTLD_GLOBAL && load->opened.dynamic)
        scope_make_global(load->opened.dynamic);
    /* Code opened with RTLD_DEEPBIND finds the dlopen of libc first, and would bypass the hooks. */
    if (load->call.flags & LINKER_DEEPBIND && !load->call.in_other_namespace &&
        search_rules.libc == SEARCH_GLIBC)
        redirect_deep_bound(&load->closure);
    return handle;
}

static void write_load_record(struct load *load, bool timed)
{
    struct trace_load *record = &load->record;
    record->rule = load->verdict.rule;
    record->error = load->error.length > 0 ? load->error.data : NULL;
    record->denied = load->verdict.denied;
    record->pending_text =
        record->jni && load->requester.request ? &load->requester.request->pending_text : NULL;
    record->timed = timed;
    record->duration_ns = clock_monotonic_ns() - load->started;
    trace_load(record);
    if (!record->is_vm_or_system || record->path)
        request_note_outcome(record);
}

/*
 * Runs the steps after the real dlopen, and returns the handle for the caller. `can_fail` is false
 * for a forwarded load, whose caller already has the handle: a refusal then only blocks JNI_OnLoad.
 */
static void *finish(struct load *load, void *handle, bool can_fail)
{
    struct request *request = load->requester.request;
    struct trace_load *record = &load->record;
    bool linker_failed = !handle && !record->result;
    if (linker_failed)
        trace_load_add_finding(record, diagnostics_explain_failure(load), true);
    else if (handle)
        handle = verify_handle(load, handle, can_fail);
    bool refused = !handle && !linker_failed;
    /* Callers pass the error to NewStringUTF, where ART's CheckJNI aborts on invalid UTF-8. */
    if (refused) {
        const struct text *message = &record->finding.message;
        text_add(&load->error, "jniguard: ");
        escape_invalid_utf8(&load->error,
                            message->length > 0 ? message->data : "refused, and out of memory");
    }

    /* Record a failed load before it releases its claim, or the next owner could come first. */
    write_load_record(load, can_fail);
    tries_end(record->tries, handle != NULL);
    registry_opened(load->claim.entry, handle);
    if (!handle && request)
        request_failed(request, load->call.name, refused ? load->error.data : NULL);
    if (handle && can_fail && !load->call.in_other_namespace && should_diagnose(record))
        diagnostics_after_open(record, load->call.flags, handle);
    if (handle)
        late_judge();
    if (refused) {
        dlerror_set(load->error.failed ? "jniguard: refused, and out of memory" : load->error.data);
        load->host.error_number = load->resolver_errno ? load->resolver_errno : EACCES;
    }
    return handle;
}

static void load_free(struct load *load)
{
    late_end_exemption(load->record.id);
    registry_release_claim(&load->claim);
    vm_free_requester(&load->requester);
    closure_free(&load->closure);
    finding_free(&load->record.finding);
    text_free(&load->error);
}

/* Works out whether a forwarded load succeeded, and records it without a duration. */
static void finish_forwarded(struct deferred_work *work, char *error)
{
    struct load *load = CONTAINER_OF(work, struct load, deferred);
    /* The outcome in another dlmopen namespace is unknown, so such a load gets no `load` record. */
    if (!load->call.in_other_namespace) {
        mapped_refresh();
        void *handle = namespace_forwarded_handle(&load->call, &load->closure, load->before, error);
        if (!handle && error)
            text_add(&load->error, error);
        finish(load, handle, false);
    } else {
        registry_opened(load->claim.entry, NULL);
    }
    late_check();
    load_free(load);
    free(load);
}

/*
 * Prepares a load whose outcome depends on the caller's RUNPATH, $ORIGIN or namespace. The linker
 * finds the caller from the return address, so the stub must jump to the real dlopen, which then
 * returns straight to the host. A copy of the load is finished at the thread's next hook or exit.
 *
 * Returns true after taking ownership of `load`. Returns false if the load must be made from the
 * shim after all, or has been refused for lack of memory.
 */
static bool forward(struct load *load)
{
    const struct request *request = load->requester.request;
    /* Do not forward a load whose request will have ended by the thread's next hook. */
    if (request && (request->thread != thread_self() || request->ends_with_open))
        return false;
    size_t size = strlen(load->call.name) + 1;
    struct load *kept = malloc(sizeof *kept + size);
    if (!kept && load->record.jni && !load->rules.audit && rules_can_deny(&load->rules, true)) {
        trace_load_add_finding(&load->record, diagnose_unfollowable(load->call.name), true);
        return false;
    }
    if (!kept) {
        registry_opened(load->claim.entry, NULL);
        load_free(load);
        return true;
    }
    *kept = *load;
    kept->deferred.finish = finish_forwarded;
    kept->record.closure = &kept->closure;
    kept->record.query = &kept->requester.query;
    kept->record.requested = kept->call.name = memcpy(kept + 1, load->call.name, size);
    trace_load_forwarded(&kept->record);
    thread_defer(&kept->deferred);
    return true;
}

/* Handles RTLD_NOLOAD, which maps nothing and needs no policy. Returns what load_run returns. */
static void *open_noload(struct open_call *call, void **result)
{
    struct host_state host = thread_enter();
    mapped_refresh();
    const void *caller = image_dynamic_at(call->caller);
    namespace_from_caller(call, caller);
    if (!strchr(call->name, '/'))
        search_path_record_absent(caller);
    bool must_jump = search_path_needs_caller(call, caller);
    if (must_jump && call->flags & RTLD_GLOBAL)
        scope_make_global(NULL);
    late_judge();
    thread_leave(host);
    if (must_jump)
        return linker_open_target(call);
    *result = namespace_open(call);
    host = thread_enter();
    if (*result)
        handle_info_count_open(*result, NULL);
    if (*result && call->flags & RTLD_GLOBAL && !call->in_other_namespace)
        scope_make_global(namespace_dynamic_of(*result));
    thread_leave(host);
    return NULL;
}

void *load_run(const struct open_call *call, void **result)
{
    thread_finish_deferred(NULL);
    /*
     * Pass on the calls that can map nothing: those in a forked child that inherited the linker's
     * lock held, those for the main program, and those for libc from a wrapper that is setting
     * itself up before the VM runs.
     */
    if (image_list_is_stuck || !call->name || (!call->name[0] && !call->by_descriptor) ||
        (!call->is_extended && !hotspot_is_running() && wrappers_may_be_opening(call->name)))
        return linker_open_target(call);
    linker_start_libc();
    struct load load = {.call = *call};
    if (call->flags & RTLD_NOLOAD)
        return open_noload(&load.call, result);

    load.host = thread_enter();
    load.started = clock_monotonic_ns();
    ask_who(&load);
    find_files(&load);
    ask_policy(&load);
    write_begin_record(&load);
    ask_registry(&load);
    diagnostics_before_open(&load);
    fail_if_no_library(&load);
    if (goes_ahead(&load))
        late_exempt(load.record.id, &load.closure);
    if (load.call.in_other_namespace)
        late_watch_namespaces();

    if (goes_ahead(&load) && search_path_needs_caller(&load.call, load.caller) && forward(&load)) {
        thread_leave(load.host);
        return linker_open_target(call);
    }
    *result = finish(&load, goes_ahead(&load) ? open_library(&load) : NULL, true);
    load_free(&load);
    thread_leave(load.host);
    return NULL;
}
