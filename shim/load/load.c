#include "shim/load/load.h"

#include <dlfcn.h>
#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "shim/linker/direct.h"
#include "shim/linker/error.h"
#include "shim/linker/find.h"
#include "shim/linker/view.h"
#include "shim/load/claim.h"
#include "shim/load/forward.h"
#include "shim/load/record.h"
#include "shim/load/verify.h"
#include "shim/load/warnings.h"
#include "shim/process/clock.h"
#include "shim/vm/art/art.h"
#include "shim/vm/hotspot/installation.h"

static const char *path_or_name(const struct load *load)
{
    return load_file(load) ? load_file(load)->path : load->call.name;
}

/* A load that only brings a library's reference count up has no code to police. */
static bool brings_no_code(const struct load *load)
{
    const struct closure_file *file = load_file(load);
    return !load->question.jni && file && file->state == CLOSURE_MAPPED && !file->refused;
}

/* Whether the code that calls is the VM's own, or on Android the platform's. */
static void place_caller(struct judge_case *question, const void *caller)
{
    question->android = linker_is_android;
    question->vm_directory = installation_directory(caller);
    AUTO_FREE char *path =
        question->android || question->vm_directory ? mapped_real_path(caller) : NULL;
    if (path && question->android) {
        question->by_art = android_is_runtime(path);
        question->by_vm = !question->by_art && android_is_platform_path(path);
    } else if (path) {
        question->by_vm = path_is_under(path, question->vm_directory);
    }
}

static void ask_who(struct load *load)
{
    struct judge_case *question = &load->question;
    if (!mapped_refresh())
        load->unknown_because = ENOMEM;
    load->caller = image_dynamic_at(load->call.caller);
    view_enter(&load->call, load->caller);
    place_caller(question, load->caller);

    art_begin_own_load(&load->own_request, load->call.name, load->caller);
    bool lost = thread_self()->lost_requests > 0;
    struct request *request = lost ? NULL : request_take(load->call.name, question->by_vm);
    load->request = request;
    question->jni = lost || (request && request->jni);
    question->loader_unreadable = question->jni && (lost || !request->loader);
    question->class_unreadable = question->jni && !lost && request->class_unreadable;
    if (!request)
        return;
    question->by_vm = request->host != REQUEST_OTHER_HOST && request->loader == loader_boot();
    question->class_name = request->class_name;
    question->loader_name = request->loader ? request->loader->name : NULL;
    question->loader_class = request->loader ? request->loader->class_name : NULL;
    loader_describe_requester(&load->requester, request->class_name, request->loader);
    question->requester = load->requester.data;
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

/* Nobody can say what such a file would bring in, if the linker came back from it at all. */
static void refuse_hazards(struct load *load)
{
    const char *cause = diagnose_hazard(&load->closure, &load->message);
    if (cause)
        load_refuse(load, "failed", cause);
}

static void ask_policy(struct load *load)
{
    load->rules = rules_get(&load->policy_error);
    load->question.policy = load->rules.policy;
    load->question.policy_path = load->rules.path;
    bool enforcing = !load->rules.audit;
    if (brings_no_code(load) && !load->closure.other)
        return;

    if (load->rules.broken) {
        text_addf(&load->message,
                  "denied %s: the policy cannot be used: %s; mend it, or unset "
                  "JNIGUARD_POLICY",
                  path_or_name(load), text_string(&load->policy_error));
        load_object_to(load, "denied", enforcing);
    } else if (load->unknown_because && enforcing && load_is_policed(load)) {
        text_addf(&load->message, "cannot check %s: %s", path_or_name(load),
                  load->unknown_because == E2BIG ? "its search is too large to follow; shorten it"
                                                 : strerror(load->unknown_because));
        if (load->unknown_because != E2BIG)
            text_add(&load->message, "; try again when the process has recovered");
        load_refuse(load, "failed", "unknown");
    } else {
        load->verdict = judge_closure(&load->question, &load->closure, &load->message);
        if (load->verdict.denied)
            load_object_to(load, "denied", enforcing);
    }
    if (enforcing && !load->record.result && load_is_policed(load))
        refuse_hazards(load);
}

static void *open_library(struct load *load)
{
    struct thread *thread = thread_self();
    thread->linker_depth++;
    thread_leave(load->host);
    void *handle = linker_open(&load->call);
    load->host = thread_enter();
    thread->linker_depth--;
    forward_settle(NULL); /* of a load that a constructor made */
    if (!handle)
        error_peek(&load->error);
    return handle;
}

static void explain_failure(struct load *load)
{
    AUTO_TEXT struct text message = {0};
    const char *cause = NULL;
    if (load->closure.count > 0)
        cause = diagnose_failure(&load->closure, load->error.data, &message);
    else
        text_add(&message, text_string(&load->error));
    load_refuse(load, "failed", cause ? cause : "unknown");
    if (load->message.length > 0)
        text_add(&load->message, ". It also fails: ");
    const char *by_vm = load->request && cause && strcmp(cause, "not_found") == 0
                            ? load->request->if_not_found
                            : NULL;
    text_add(&load->message, by_vm ? by_vm : text_string(&message));
}

static void remember_opening(struct load *load, void *handle, const struct verify_result *mapping,
                             bool forbidden)
{
    struct opening *opening = opening_new(&(struct opening){
        .load_id = load->record.id,
        .handle = handle,
        .dynamic = mapping->dynamic,
        .base = mapping->base,
        .entry = load->claim.entry,
        .seal = seal_new(&load->closure),
        .enforcing = !load->rules.audit,
        .quiet = load->record.quiet,
        .forbidden = forbidden,
        .path = load_file(load) ? load_file(load)->path : NULL,
    });
    if (!opening)
        return;
    opening_remember(opening);
    if (load->request)
        load->request->opening = opening;
    else
        opening_drop(opening);
}

/* Takes a handle from the linker, and returns it unless the load must fail after all. */
static void *accept_handle(struct load *load, void *handle, bool can_fail)
{
    struct file_id foreseen = load_file(load) ? load_file(load)->id : (struct file_id){0};
    AUTO_TEXT struct text denial = {0};
    struct verify_result mapping = verify_load(load, handle, &denial);
    if (!mapping.allowed) {
        if (load->message.length == 0)
            text_add(&load->message, text_string(&denial));
        load_object_to(load, "denied", !load->rules.audit);
    }
    if (load_file(load) && !file_id_equal(&foreseen, &load_file(load)->id)) {
        load_record_file(load);
        load_claim_again(load);
    }
    bool refused = load->record.result != NULL;
    if (refused && can_fail) {
        linker_close(handle);
        return NULL;
    }
    if (refused) {
        text_add(&load->message,
                 ". The caller has its handle already, but JNI_OnLoad will not run");
        load->record.cause = NULL;
    }
    bool repeat = load->claim.entry ? load->claim.answer == REGISTRY_REPEAT : brings_no_code(load);
    load->record.result = repeat ? "already_loaded" : "loaded";
    remember_opening(load, handle, &mapping, refused);
    return handle;
}

void *load_finish(struct load *load, void *handle, bool can_fail)
{
    bool linker_failed = !handle && !load->record.result;
    if (linker_failed)
        explain_failure(load);
    else if (handle)
        handle = accept_handle(load, handle, can_fail);
    /* Callers hand this text to NewStringUTF, and ART aborts on bad bytes when it checks JNI. */
    if (!handle && !linker_failed) {
        text_add(&load->error, "jniguard: ");
        escape_invalid(&load->error, load->message.length > 0 ? load->message.data
                                                              : "refused, and out of memory");
    }

    /* The record comes first, so that no later owner's can precede it. */
    load_record_end(load, can_fail);
    if (load->claim.entry)
        registry_opened(load->claim.entry, handle);
    if (!handle && load->request)
        request_failed(load->request, load->call.name, linker_failed ? NULL : load->error.data);
    if (handle && can_fail)
        warnings_after_open(load, handle);
    if (!handle && !linker_failed) {
        error_refuse(load->error.failed ? "jniguard: refused, and out of memory"
                                        : load->error.data);
        load->host.error_number = load->unknown_because ? load->unknown_because : EACCES;
    }
    return handle;
}

void load_free(struct load *load)
{
    registry_drop(load->claim.entry);
    registry_drop(load->claim.rival);
    if (load->own_request.thread)
        request_end(&load->own_request);
    closure_free(&load->closure);
    text_free(&load->requester);
    text_free(&load->policy_error);
    text_free(&load->message);
    text_free(&load->error);
}

/* RTLD_NOLOAD maps nothing. Its handle is counted where that can be done from here. */
static void *only_look(struct open_call *call, void **result)
{
    struct host_state host = thread_enter();
    mapped_refresh();
    const void *caller = image_dynamic_at(call->caller);
    view_enter(call, caller);
    if (!strchr(call->name, '/'))
        view_note_search(caller);
    bool must_jump = linker_needs_real_caller(call, caller);
    thread_leave(host);
    if (must_jump)
        return linker_open_target(call);
    *result = linker_open(call);
    host = thread_enter();
    struct opening *opening = *result ? opening_of(*result) : NULL;
    if (opening)
        opening_remember(opening);
    opening_drop(opening);
    thread_leave(host);
    return NULL;
}

static bool only_asks_for_libc(const struct open_call *call)
{
    return !call->names_space && !call->is_extended && direct_lets_through(call->name);
}

void *load_run(const struct open_call *call, void **result)
{
    forward_settle(NULL);
    if (!call->name || (!call->name[0] && !call->by_descriptor) || only_asks_for_libc(call))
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
    load_record_begin(&load);
    load_claim(&load);
    warnings_before_open(&load);

    if (!load.record.result && linker_needs_real_caller(&load.call, load.caller) &&
        forward_load(&load)) {
        thread_leave(load.host);
        return linker_open_target(call);
    }
    *result = load_finish(&load, load.record.result ? NULL : open_library(&load), true);
    load_free(&load);
    thread_leave(load.host);
    return NULL;
}
