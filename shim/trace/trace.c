/* The events other than a load's, in both formats. */
#include "shim/trace/trace.h"

#include <string.h>
#include <strings.h>

#include "lib/diagnosis/probes.h"
#include "shim/process/startup.h"
#include "shim/trace/fold.h"
#include "shim/trace/record.h"
#include "shim/trace/streak.h"
#include "shim/trace/thread_state.h"

bool trace_is_on(void)
{
    struct sink_settings settings = sink_settings();
    return settings.kind != SINK_OFF && !settings.refusals_only;
}

bool trace_is_json(void)
{
    return trace_is_on() && sink_settings().json;
}

static _Atomic uint64_t last_load_id;

uint64_t trace_next_load_id(void)
{
    return ++last_load_id;
}

uint64_t trace_last_load_id(void)
{
    return last_load_id;
}

void trace_describe_process(const char *policy, bool audit)
{
    static atomic_bool checked;
    record_set_process(policy, audit);
    const char *format = startup_setting("JNIGUARD_FORMAT");
    if (atomic_exchange(&checked, true))
        return;
    if (format && strcasecmp(format, "json") != 0 && strcasecmp(format, "text") != 0)
        trace_configuration("JNIGUARD_FORMAT is \"%s\", which is ignored; set it to json or text",
                            format);
    AUTO_FINDING struct finding doubt = diagnose_trace_name(startup_setting("JNIGUARD_TRACE"));
    AUTO_TEXT struct text line =
        doubt.cause ? text_of("jniguard: %s\n", text_string(&doubt.message)) : (struct text){0};
    if (doubt.cause)
        sink_complain(&line);
}

void trace_restart(void)
{
    record_restart();
    sink_reset();
}

/* Whether text shows a problem of that load, or of none if `load_id` is 0. */
static bool shows_problem(enum sink_level level, uint64_t load_id, struct ignore_subject subject)
{
    bool is_ignored =
        (load_id && load_id == trace_thread_state()->ignored_load) || record_is_ignored(subject);
    return record_shows_text(is_ignored ? LEVEL_DETAIL : level);
}

void trace_onload_begin(const struct trace_onload *onload)
{
    if (streak_fold(onload->id, "onload_begin"))
        return;
    if (trace_is_json()) {
        struct record record = record_about("onload_begin", onload->id, onload->path);
        record_send(&record, false);
    } else if (record_shows_text(LEVEL_DETAIL)) {
        record_say(text_of("calling JNI_OnLoad of %s", record_name(onload->path)), false);
    }
}

static void json_onload(const struct trace_onload *onload, uint64_t fold)
{
    struct record record = record_about("onload", onload->id, onload->path);
    /* The `load` that stands for its own may have another id. */
    record.fold = fold;
    if (fold && onload->library) {
        json_out_string(&record.line, "class", onload->library->class_name);
        record_loader(&record.line, "loader", onload->library->owner);
    }
    json_out_string(&record.line, "result", registry_onload_name(onload->result));
    json_out_number(&record.line, "returned",
                    onload->result == ONLOAD_ABSENT ? INT64_MIN : onload->returned);
    json_out_string(&record.line, "provider", onload->provider);
    json_out_string(&record.line, "exception", onload->exception);
    json_out_number(&record.line, "duration_ns", (int64_t)onload->duration_ns);
    json_out_string_if(&record.line, "message", onload->message);
    record_send(&record, onload->message != NULL);
}

static void say_success(const struct trace_onload *onload)
{
    bool goes_on = onload->pending_text && onload->pending_text->data;
    const char *name = goes_on ? "it" : record_name(onload->path);
    struct text sentence =
        text_of("%s%s", goes_on ? onload->pending_text->data : "", goes_on ? "; " : "");
    if (goes_on)
        text_free(onload->pending_text);
    if (onload->result == ONLOAD_ABSENT) {
        text_addf(&sentence, "%s has no JNI_OnLoad", name);
    } else {
        text_addf(&sentence, "JNI_OnLoad%s%s returned ", goes_on ? "" : " of ",
                  goes_on ? "" : name);
        jni_add_version(&sentence, onload->returned);
        record_add_duration(&sentence, onload->duration_ns);
    }
    record_say(sentence, false);
}

void trace_flush_pending_text(struct text *pending_text)
{
    if (pending_text && pending_text->data) {
        record_say(*pending_text, false);
        *pending_text = (struct text){0};
    }
}

void trace_onload(const struct trace_onload *onload)
{
    streak_note_onload(onload->id, onload->result != ONLOAD_OK && onload->result != ONLOAD_ABSENT);
    uint64_t fold = streak_fold(onload->id, registry_onload_name(onload->result));
    if (trace_is_json()) {
        json_onload(onload, fold);
    } else if (onload->message) {
        trace_flush_pending_text(onload->pending_text);
        if (shows_problem(LEVEL_PROBLEM, onload->id, (struct ignore_subject){onload->path}))
            record_say_folded(text_of("%s", onload->message), true, fold);
    } else if (record_shows_text(onload->quiet ? LEVEL_DETAIL : LEVEL_NEWS)) {
        say_success(onload);
    }
}

void trace_jni_failure(uint64_t load_id, const char *path, const struct jni_failure *failure,
                       const char *message)
{
    if (!trace_is_json())
        return;
    struct record record = record_about("jni_failure", load_id, path);
    record.fold = streak_fold(load_id, failure->exception);
    json_out_string(&record.line, "function", failure->function);
    json_out_string(&record.line, "class", failure->class_name);
    json_out_string(&record.line, "name", failure->name);
    json_out_string(&record.line, "signature", failure->signature);
    json_out_string(&record.line, "exception", failure->exception);
    json_out_string_if(&record.line, "message", message);
    record_send(&record, false);
}

void trace_jni_note(uint64_t load_id, const char *path, const char *message, bool may_be_probe)
{
    if (message && shows_problem(may_be_probe ? LEVEL_NEWS : LEVEL_PROBLEM, load_id,
                                 (struct ignore_subject){path}))
        record_say_folded(text_of("in JNI_OnLoad of %s%s, %s", path,
                                  may_be_probe ? " (perhaps only as a probe)" : "", message),
                          !may_be_probe, streak_fold(load_id, message));
}

void trace_ending(uint64_t load_id, const struct ending *ending)
{
    AUTO_FINDING struct finding found = diagnose_ending(ending);
    if (trace_is_json()) {
        struct record record = record_about("exit", load_id, ending->path);
        json_out_string(&record.line, "message", text_string(&found.message));
        record_send(&record, true);
    } else if (shows_problem(LEVEL_PROBLEM, load_id, (struct ignore_subject){ending->path})) {
        record_say(text_of("%s", text_string(&found.message)), true);
    }
}

void trace_unload(const struct registry_facts *library)
{
    if (trace_is_json()) {
        struct record record = record_about("unload", library->load_id, library->path);
        record_loader(&record.line, "loader", library->owner);
        record.fold = streak_fold(library->load_id, "unload");
        record_send(&record, false);
    } else if (record_shows_text(LEVEL_DETAIL)) {
        record_say_folded(
            text_of("unloaded %s from loader %s", library->path, loader_label(library->owner)),
            false, streak_fold(library->load_id, "unload"));
    }
}

static void add_method(struct text *line, const struct trace_method *method)
{
    json_out_string(line, "class", method->class_name);
    json_out_string_if(line, "method", method->name);
    record_loader(line, "loader", method->loader);
}

/* The last two may be NULL. */
static void warn(uint64_t load_id, const struct finding *warning, const struct trace_method *method,
                 const struct loader *owner)
{
    const char *message = text_string(&warning->message);
    if (!trace_is_on())
        return;
    uint64_t key = fold_mix(method && method->loader ? method->loader->id : 0, warning->path);
    key =
        method ? fold_mix(fold_mix(key, method->class_name), method->name) : fold_mix(key, message);
    uint64_t fold = fold_count(key);
    if (!trace_is_json()) {
        struct ignore_subject subject = {warning->path, NULL, method ? method->class_name : NULL,
                                         method ? method->name : NULL};
        bool is_probe = probe_known(subject.class_name, subject.method) < PROBE_LAST_TRY;
        if (shows_problem(is_probe ? LEVEL_DETAIL : LEVEL_PROBLEM, load_id, subject))
            record_say_folded(text_of("warning (%s): %s", warning->cause, message), true, fold);
        return;
    }
    struct record record = record_open("warning");
    record.fold = fold;
    if (load_id)
        json_out_number(&record.line, "id", (int64_t)load_id);
    if (warning->path)
        json_out_path(&record.line, warning->path);
    json_out_string(&record.line, "cause", warning->cause);
    json_out_string(&record.line, "message", message);
    json_out_flag(&record.line, "grave", warning->grave);
    if (method)
        add_method(&record.line, method);
    if (owner)
        record_loader(&record.line, "owner", owner);
    record_send(&record, true);
}

static void receive_warning(void *load_id, const struct finding *warning)
{
    warn(*(const uint64_t *)load_id, warning, NULL, NULL);
}

struct finding_sink trace_warnings(const uint64_t *load_id)
{
    return (struct finding_sink){receive_warning, (void *)load_id};
}

void trace_warning(uint64_t load_id, struct finding warning)
{
    finding_send(trace_warnings(&load_id), warning);
}

void trace_warning_for(const struct trace_method *method, const struct registry_facts *exporter,
                       struct finding warning)
{
    warn(exporter ? exporter->load_id : 0, &warning, method, exporter ? exporter->owner : NULL);
    finding_free(&warning);
}

void trace_bound(const struct trace_method *method, const struct registry_facts *library)
{
    if (trace_is_json()) {
        struct record record = record_about("bound", library->load_id, library->path);
        add_method(&record.line, method);
        record_send(&record, false);
    }
}
