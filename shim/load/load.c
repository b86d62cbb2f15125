/* The order of the steps. Each is given what it needs, and only this file sees the whole load. */
#include "shim/load/load.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/escape.h"
#include "lib/base/words.h"
#include "lib/resolver/search.h"
#include "shim/linker/caller.h"
#include "shim/linker/direct.h"
#include "shim/linker/error.h"
#include "shim/linker/find.h"
#include "shim/linker/redirect.h"
#include "shim/linker/scope.h"
#include "shim/linker/search_path.h"
#include "shim/linker/view.h"
#include "shim/load/admit.h"
#include "shim/load/claim.h"
#include "shim/load/late.h"
#include "shim/load/verify.h"
#include "shim/load/warnings.h"
#include "shim/process/thread.h"
#include "shim/registry/active_loads.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/vm.h"

struct load {
    struct deferred_work deferred;
    struct open_call call;
    struct host_state host; /* what the caller is to get back */
    uint64_t started;
    const void *caller; /* its dynamic section */
    struct requester requester;
    uint64_t before;        /* the newest mapped object's sequence */
    struct closure closure; /* empty if it could not be worked out */
    int unknown_because;    /* then an errno */
    struct rules rules;
    struct judge_verdict verdict;
    struct registry_claim claim;
    struct trace_load record; /* `result` is set once the load is decided */
    struct text error;
    struct late_ticket *ticket;
};

static void ask_who(struct load *load)
{
    if (!mapped_refresh()) {
        load->unknown_because = ENOMEM;
        rules_note_vm(1);
    }
    load->caller = image_dynamic_at(load->call.caller);
    view_enter(&load->call, load->caller);
    load->requester = vm_identify_requester(load->call.name, caller_behind_wrappers(load->caller));
    late_judge();
}

static void find_files(struct load *load)
{
    if (!load->unknown_because && !find_closure(&load->call, load->caller, &load->closure)) {
        load->unknown_because = errno ? errno : EIO;
        closure_free(&load->closure);
    }
    /* Whatever the resolver has taken to be mapped is older than this. */
    load->before = mapped_newest();
}

static void ask_policy(struct load *load)
{
    struct admission answer =
        admit(load->call.name, &load->requester.question, &load->closure, load->unknown_because);
    load->rules = answer.rules;
    load->verdict = answer.verdict;
    trace_load_add_finding(&load->record, answer.objection, !answer.rules.audit);
}

/* It also gathers what must be read before a file can vanish. */
static void announce(struct load *load)
{
    const struct requester *requester = &load->requester;
    struct trace_load *record = &load->record;
    record->id = trace_next_load_id();
    record->jni = requester->question.jni;
    record->vm_thread = requester->request && requester->request->thread != thread_self();
    record->requested = load->call.name;
    record->alias = requester->request ? requester->request->alias : NULL;
    record->by_name = requester->request && requester->request->by_name;
    record->class_name = requester->question.class_name;
    record->loader = requester->request ? requester->request->loader : NULL;
    record->closure = &load->closure;
    trace_load_describe(record, &requester->question, &load->closure, load->verdict.by_rule);
    trace_load_begin(record);
}

static void ask_registry(struct load *load)
{
    struct trace_load *record = &load->record;
    const struct closure_file *file = closure_first_file(&load->closure);
    record->conflicting = NULL;
    if (record->result || !file || !record->jni)
        return;
    struct claim claim = claim_file(&load->call, load->requester.request, file, &load->rules,
                                    record->id, record->quiet);
    load->claim = claim.held;
    if (claim.objection.cause && claim.held.conflicting)
        record->conflicting = &claim.held.conflicting->facts;
    trace_load_add_finding(record, claim.objection, !claim.held.entry);
}

/* These may be the process's last words. */
static void warn_ahead(struct load *load)
{
    const struct trace_load *record = &load->record;
    if (!trace_is_on() || !record->path)
        return;
    warnings_of_mapped(record->id, &load->closure, load->call.by_descriptor);
    if (record->result)
        return;
    trace_warning(record->id, diagnose_hazard_ahead(&load->closure));
    if (!load->verdict.denied)
        judge_writable_directories(&load->requester.question, &load->closure,
                                   trace_warnings(&record->id));
    if (record->jni)
        diagnose_files(&load->closure, trace_warnings(&record->id));
}

/* The VM's own libraries are not the user's to mend. Another plain one of the system's may be. */
static bool should_diagnose(const struct load *load)
{
    const struct trace_load *record = &load->record;
    return trace_is_on() && (!record->quiet || (!record->jni && !load->requester.question.by_vm));
}

static void *open_library(struct load *load)
{
    const struct trace_load *record = &load->record;
    struct active_load *active_load =
        should_diagnose(load) ? active_load_begin(record->id, record->path, record->jni, false)
                              : NULL;
    if (active_load)
        vm_before_library_runs();
    thread_self()->linker_depth++;
    thread_leave(load->host);
    void *handle = view_open(&load->call);
    load->host = thread_enter();
    thread_self()->linker_depth--;
    thread_finish_deferred(NULL); /* of a load that a constructor made */
    active_load_end(active_load);
    if (!handle)
        error_peek(&load->error);
    return handle;
}

/* It has no rule, so the linker must not open it in earnest: by then it might be a library. */
static void fail_if_no_library(struct load *load)
{
    const struct closure_file *file = load->verdict.no_library;
    if (!file || load->record.result || load->rules.audit)
        return;
    if (file->elf->status == ELF_NOT_ELF) {
        error_as_for_file(file->found_as ? file->found_as : file->path);
        error_peek(&load->error);
    }
    if (load->error.length == 0)
        trace_load_add_finding(&load->record, diagnose_failure(&load->closure, NULL, NULL), true);
}

static bool goes_ahead(const struct load *load)
{
    return !load->record.result && load->error.length == 0;
}

static void explain_failure(struct load *load)
{
    const struct request *request = load->requester.request;
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    /* The VM probes for optional libraries all the time, and those are not worth a search. */
    bool searches = trace_is_on() && (load->record.path || !load->record.quiet);
    struct finding found = diagnose_failure(
        &load->closure, load->error.data,
        searches ? process_snapshot_take(&snapshot, load->requester.question.vm_directory) : NULL);
    if (!found.cause)
        found.cause = "unknown";
    if (request && request->if_not_found.cause && equals(found.cause, "not_found")) {
        text_clear(&found.message);
        text_add(&found.message, text_string(&request->if_not_found.message));
    }
    if (load->record.finding.message.length > 0)
        found = finding_after(found, "%s. It also fails: ", load->record.finding.message.data);
    trace_load_add_finding(&load->record, found, true);
}

static void remember_opening(struct load *load, void *handle, const struct verification *mapping,
                             bool forbidden)
{
    const struct closure_file *file = closure_first_file(&load->closure);
    struct handle_info model = {
        .load_id = load->record.id,
        .handle = handle,
        .dynamic = mapping->dynamic,
        .base = mapping->base,
        .entry = load->claim.entry,
        .enforcing = !load->rules.audit,
        .quiet = load->record.quiet,
        .forbidden = forbidden,
        .path = file ? file->path : NULL,
    };
    struct handle_info *handle_info = handle_info_new(&model, &load->closure);
    if (!handle_info)
        return;
    handle_info_remember(handle_info);
    if (load->requester.request)
        load->requester.request->handle_info = handle_info;
    else
        handle_info_drop(handle_info);
}

/* Takes a handle from the linker, and returns it unless the load must fail after all. */
static void *accept_handle(struct load *load, void *handle, bool can_fail)
{
    struct trace_load *record = &load->record;
    const struct judge_case *question = &load->requester.question;
    struct file_id foreseen = record->path ? load->closure.files->id : (struct file_id){0};
    struct verify_case checked = {record->id, &load->call,   &load->rules,
                                  question,   load->verdict, load->before};
    struct verification mapping = verify_load(&checked, &load->closure, handle);
    load->verdict = mapping.verdict;
    trace_load_add_finding(record, mapping.denial, !load->rules.audit);
    if (closure_first_file(&load->closure) && !file_id_equal(&foreseen, &load->closure.files->id)) {
        trace_load_describe(record, question, &load->closure, load->verdict.by_rule);
        claim_undo(&load->claim, load->requester.request);
        ask_registry(load);
    }
    bool refused = record->result != NULL;
    if (refused && can_fail) {
        linker_close(handle);
        return NULL;
    }
    if (refused)
        diagnose_too_late(&record->finding);
    bool repeat = load->claim.entry ? load->claim.answer == REGISTRY_REPEAT
                                    : admit_brings_no_code(question, &load->closure);
    record->result = repeat ? "already_loaded" : "loaded";
    remember_opening(load, handle, &mapping, refused);
    if (load->call.flags & RTLD_GLOBAL && mapping.dynamic)
        scope_make_global(mapping.dynamic);
    if (load->call.flags & LINKER_DEEPBIND && !load->call.out_of_sight &&
        search_rules.libc == SEARCH_GLIBC)
        redirect_deep_bound(&load->closure);
    return handle;
}

static void write_record(struct load *load, bool timed)
{
    struct trace_load *record = &load->record;
    record->rule = load->verdict.rule;
    record->error = load->error.length > 0 ? load->error.data : NULL;
    record->question = &load->requester.question;
    record->pending_text =
        record->jni && load->requester.request ? &load->requester.request->pending_text : NULL;
    record->timed = timed;
    record->duration_ns = clock_elapsed() - load->started;
    trace_load_hash_suspects(record, &load->closure, load->verdict.denied);
    trace_load(record);
    if (!record->quiet || record->path)
        request_note_outcome(record);
}

/*
 * The steps after the real call. `handle` is its result; what comes back is the caller's. With
 * `can_fail` false the caller has the handle already, and dlerror is left alone.
 */
static void *finish(struct load *load, void *handle, bool can_fail)
{
    struct request *request = load->requester.request;
    const struct trace_load *record = &load->record;
    bool linker_failed = !handle && !record->result;
    if (linker_failed)
        explain_failure(load);
    else if (handle)
        handle = accept_handle(load, handle, can_fail);
    bool refused = !handle && !linker_failed;
    /* Callers hand this text to NewStringUTF, and ART aborts on bad bytes when it checks JNI. */
    if (refused) {
        const struct text *message = &record->finding.message;
        text_add(&load->error, "jniguard: ");
        escape_invalid(&load->error,
                       message->length > 0 ? message->data : "refused, and out of memory");
    }

    /* The record comes first, so that no later owner's can precede it. */
    write_record(load, can_fail);
    if (load->claim.entry)
        registry_opened(load->claim.entry, handle);
    if (!handle && request)
        request_failed(request, load->call.name, refused ? load->error.data : NULL);
    if (handle && can_fail && !load->call.out_of_sight && should_diagnose(load))
        warnings_of_loaded(&(struct finished_load){record->id, record->jni, load->call.flags,
                                                   &load->closure, handle,
                                                   load->requester.question.vm_directory});
    if (handle)
        late_judge();
    if (refused) {
        error_refuse(load->error.failed ? "jniguard: refused, and out of memory"
                                        : load->error.data);
        load->host.error_number = load->unknown_because ? load->unknown_because : EACCES;
    }
    return handle;
}

static void load_free(struct load *load)
{
    late_release(load->ticket);
    registry_drop(load->claim.entry);
    registry_drop(load->claim.conflicting);
    vm_forget(&load->requester);
    closure_free(&load->closure);
    finding_free(&load->record.finding);
    text_free(&load->error);
}

static void settle_forwarded(struct deferred_work *work, char *error)
{
    struct load *load = CONTAINER_OF(work, struct load, deferred);
    /* Another namespace is out of sight, and `load_forwarded` stays the last word on it. */
    if (!load->call.out_of_sight) {
        mapped_refresh();
        void *handle = view_forwarded_handle(&load->call, &load->closure, load->before, error);
        if (!handle && error)
            text_add(&load->error, error);
        finish(load, handle, false);
    } else if (load->claim.entry) {
        registry_opened(load->claim.entry, NULL);
    }
    late_check();
    load_free(load);
    free(load);
}

/*
 * For a load that depends on its caller, the stub jumps to the real function, which returns
 * straight to the host. This takes the load over, to learn its outcome later. False if it cannot;
 * it may then have refused the load.
 */
static bool forward(struct load *load)
{
    const struct request *request = load->requester.request;
    /* The request would end before this thread learnt the outcome. */
    if (request && (request->thread != thread_self() || request->ends_with_open))
        return false;
    size_t size = strlen(load->call.name) + 1;
    struct load *kept = malloc(sizeof *kept + size);
    if (!kept && load->record.jni && !load->rules.audit && rules_police(&load->rules, true)) {
        trace_load_add_finding(&load->record, diagnose_unfollowable(load->call.name), true);
        return false;
    }
    if (!kept) {
        if (load->claim.entry)
            registry_opened(load->claim.entry, NULL);
        load_free(load);
        return true;
    }
    *kept = *load;
    kept->deferred.finish = settle_forwarded;
    kept->record.closure = &kept->closure;
    kept->record.requested = kept->call.name = memcpy(kept + 1, load->call.name, size);
    trace_load_forwarded(&kept->record);
    thread_defer(&kept->deferred);
    return true;
}

/* RTLD_NOLOAD maps nothing. Its handle is counted where that can be done from here. */
static void *only_look(struct open_call *call, void **result)
{
    struct host_state host = thread_enter();
    mapped_refresh();
    const void *caller = image_dynamic_at(call->caller);
    view_enter(call, caller);
    if (!strchr(call->name, '/'))
        search_path_note(caller);
    bool must_jump = search_path_needs_caller(call, caller);
    if (must_jump && call->flags & RTLD_GLOBAL)
        scope_make_global(NULL);
    late_judge();
    thread_leave(host);
    if (must_jump)
        return linker_open_target(call);
    *result = view_open(call);
    host = thread_enter();
    struct handle_info *handle_info = *result ? handle_info_of(*result) : NULL;
    if (handle_info)
        handle_info_remember(handle_info);
    handle_info_drop(handle_info);
    if (*result && call->flags & RTLD_GLOBAL && !call->out_of_sight)
        scope_make_global(view_dynamic_of(*result));
    thread_leave(host);
    return NULL;
}

void *load_run(const struct open_call *call, void **result)
{
    thread_finish_deferred(NULL);
    if (image_list_is_stuck || !call->name || (!call->name[0] && !call->by_descriptor) ||
        (!call->is_extended && direct_lets_through(call->name)))
        return linker_open_target(call);
    linker_start_libc();
    struct load load = {.call = *call};
    if (call->flags & RTLD_NOLOAD)
        return only_look(&load.call, result);

    load.host = thread_enter();
    load.started = clock_elapsed();
    ask_who(&load);
    find_files(&load);
    ask_policy(&load);
    announce(&load);
    ask_registry(&load);
    warn_ahead(&load);
    fail_if_no_library(&load);
    load.ticket = goes_ahead(&load) ? late_expect(&load.closure) : NULL;
    if (load.call.out_of_sight)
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
