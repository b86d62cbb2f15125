/* Writes the trace's events in JSON or text, except for the load events of trace_load.c. */
#include "shim/trace/trace.h"

#include <stdlib.h>
#include <string.h>

#include "lib/diagnosis/probes.h"
#include "shim/linker/linker.h"
#include "shim/process/startup.h"
#include "shim/trace/record.h"
#include "shim/trace/repeats.h"
#include "shim/trace/thread_state.h"
#include "shim/trace/tmpdir.h"
#include "shim/trace/tries.h"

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
    if (format && !startup_setting_is("JNIGUARD_FORMAT", "json text"))
        trace_configuration("JNIGUARD_FORMAT is \"%s\", which is ignored; set it to json or text",
                            format);
    AUTO_FINDING struct finding mistake = diagnose_trace_name(startup_setting("JNIGUARD_TRACE"));
    if (mistake.cause)
        sink_write_notice(text_string(&mistake.message));
}

static atomic_bool has_jvm_record;

bool trace_needs_jvm(bool take)
{
    return !has_jvm_record && trace_is_json() && !(take && atomic_exchange(&has_jvm_record, true));
}

void trace_restart(void)
{
    has_jvm_record = false;
    record_restart();
    sink_reset();
}

/* Returns whether text prints a problem. Only verbose text prints an ignored problem. */
static bool prints_problem(enum sink_level level, uint64_t load_id, struct ignore_subject subject)
{
    bool is_ignored =
        (load_id && load_id == trace_thread_state()->ignored_load) || record_is_ignored(subject);
    return record_prints(is_ignored ? LEVEL_DETAIL : level);
}

void trace_onload_begin(const struct trace_onload *onload)
{
    if (repeats_key_of_step(onload->id, "onload_begin"))
        return;
    if (trace_is_json())
        record_send(record_open_for_load("onload_begin", onload->id, onload->path), false, 0);
    else if (record_prints(LEVEL_DETAIL))
        record_print(text_of("calling JNI_OnLoad of %s", record_name(onload->path)), false, 0);
}

static void send_onload(const struct trace_onload *onload, uint64_t repeat_key)
{
    struct text line = record_open_for_load("onload", onload->id, onload->path);
    /* A repeated `onload` names its requester, as no `load` record with its id may be written. */
    if (repeat_key && onload->library) {
        json_out_string(&line, "class", onload->library->class_name);
        record_loader(&line, "loader", onload->library->owner);
    }
    json_out_string(&line, "result", registry_onload_name(onload->result));
    json_out_number(&line, "returned",
                    onload->result == ONLOAD_ABSENT ? INT64_MIN : onload->returned);
    json_out_string(&line, "provider", onload->provider);
    json_out_string(&line, "exception", onload->exception);
    json_out_number(&line, "duration_ns", (int64_t)onload->duration_ns);
    json_out_string_if(&line, "message", onload->message);
    record_send(line, onload->message != NULL, repeat_key);
}

/* Prints the result of JNI_OnLoad, on the same line as the load's success if that is pending. */
static void print_onload_success(const struct trace_onload *onload)
{
    const char *name = record_name(onload->path);
    bool is_absent = onload->result == ONLOAD_ABSENT;
    struct text sentence;
    if (onload->pending_text && onload->pending_text->data) {
        sentence = text_of(is_absent ? "%s; it has no JNI_OnLoad" : "%s; JNI_OnLoad returned ",
                           onload->pending_text->data);
        text_free(onload->pending_text);
    } else {
        sentence = text_of(is_absent ? "%s has no JNI_OnLoad" : "JNI_OnLoad of %s returned ", name);
    }
    if (!is_absent) {
        jni_add_version(&sentence, onload->returned);
        record_add_duration(&sentence, onload->duration_ns);
    }
    record_print(sentence, false, 0);
}

void trace_flush_pending_text(struct text *pending_text)
{
    if (pending_text && pending_text->data) {
        record_print(*pending_text, false, 0);
        *pending_text = (struct text){0};
    }
}

void trace_onload(const struct trace_onload *onload)
{
    repeats_note_onload(onload->id, onload->result != ONLOAD_OK && onload->result != ONLOAD_ABSENT);
    uint64_t repeat_key = repeats_key_of_step(onload->id, registry_onload_name(onload->result));
    if (trace_is_json()) {
        send_onload(onload, repeat_key);
    } else if (onload->message) {
        trace_flush_pending_text(onload->pending_text);
        if (prints_problem(LEVEL_PROBLEM, onload->id, (struct ignore_subject){onload->path}))
            record_print(text_of("%s", onload->message), true, repeat_key);
    } else if (record_prints(onload->is_vm_or_system ? LEVEL_DETAIL : LEVEL_INFO)) {
        print_onload_success(onload);
    }
}

void trace_jni_failure(uint64_t load_id, const char *path, const struct jni_failure *failure,
                       const char *message)
{
    if (!trace_is_json())
        return;
    struct text line = record_open_for_load("jni_failure", load_id, path);
    json_out_string(&line, "function", failure->function);
    json_out_string(&line, "class", failure->class_name);
    json_out_string(&line, "name", failure->name);
    json_out_string(&line, "signature", failure->signature);
    json_out_string(&line, "exception", failure->exception);
    json_out_string_if(&line, "message", message);
    record_send(line, false, repeats_key_of_step(load_id, failure->exception));
}

void trace_print_jni_failure(uint64_t load_id, const char *path, const char *message,
                             bool may_be_probe)
{
    if (message && prints_problem(may_be_probe ? LEVEL_INFO : LEVEL_PROBLEM, load_id,
                                  (struct ignore_subject){path}))
        record_print(text_of("in JNI_OnLoad of %s%s, %s", path,
                             may_be_probe ? " (perhaps only as a probe)" : "", message),
                     !may_be_probe, repeats_key_of_step(load_id, message));
}

void trace_unfinished_load(uint64_t load_id, const struct ending *ending)
{
    AUTO_FINDING struct finding found = diagnose_ending(ending);
    if (trace_is_json()) {
        struct text line = record_open_for_load("exit", load_id, ending->path);
        json_out_string(&line, "message", text_string(&found.message));
        record_send(line, true, 0);
    } else if (prints_problem(LEVEL_PROBLEM, load_id, (struct ignore_subject){ending->path})) {
        record_print(text_of("%s", text_string(&found.message)), true, 0);
    }
}

void trace_unload(const struct registry_facts *library)
{
    if (trace_is_json()) {
        struct text line = record_open_for_load("unload", library->load_id, library->path);
        record_loader(&line, "loader", library->owner);
        record_send(line, false, repeats_key_of_step(library->load_id, "unload"));
    } else if (record_prints(LEVEL_DETAIL)) {
        record_print(
            text_of("unloaded %s from loader %s", library->path, loader_label(library->owner)),
            false, repeats_key_of_step(library->load_id, "unload"));
    }
}

static void add_method(struct text *line, const struct trace_method *method)
{
    json_out_string(line, "class", method->class_name);
    json_out_string_if(line, "source", method->source);
    json_out_string_if(line, "method", method->name);
    record_loader(line, "loader", method->loader);
    json_out_string_if(line, "api", method->api);
    json_out_flag(line, "optional", method->outcome != LOOKUP_CALLED);
}

/* Records a warning. `method` and `owner` may be NULL. */
static void write_warning(uint64_t load_id, const struct finding *warning,
                          const struct trace_method *method, const struct loader *owner)
{
    const char *message = text_string(&warning->message);
    if (!trace_is_on())
        return;
    uint64_t key = repeats_key(method && method->loader ? method->loader->id : 0, warning->path);
    key = method ? repeats_key(repeats_key(key, method->class_name), method->name)
                 : repeats_key(key, message);
    uint64_t repeat_key = repeats_count(key);
    if (!trace_is_json()) {
        struct ignore_subject subject = {warning->path, NULL, method ? method->class_name : NULL,
                                         method ? method->name : NULL};
        bool is_probe = probe_known(subject.class_name, subject.method) < PROBE_LAST_TRY;
        if (prints_problem(is_probe ? LEVEL_DETAIL : LEVEL_PROBLEM, load_id, subject))
            record_print(text_of("warning (%s): %s%s", warning->cause, message,
                                 method && !method->api ? SEE_EXPLAIN(" (", ")") : ""),
                         true, repeat_key);
        return;
    }
    bool is_problem = !method || method->outcome != LOOKUP_EMPTY;
    struct text line = record_open(is_problem ? "warning" : "lookup");
    if (load_id)
        json_out_number(&line, "id", (int64_t)load_id);
    if (warning->path)
        json_out_path(&line, warning->path);
    json_out_string(&line, "cause", warning->cause);
    json_out_string(&line, "message", message);
    json_out_flag(&line, "grave", warning->grave);
    record_add_sought(&line, warning);
    bool may_be_half_unpacked = equals(warning->cause, "hazardous_file");
    if (((method && !method->api) || may_be_half_unpacked) && !repeat_key)
        tmpdir_add_state(&line);
    if (method)
        add_method(&line, method);
    if (owner)
        record_loader(&line, "owner", owner);
    record_send(line, is_problem, repeat_key);
}

static void receive_warning(void *load_id, const struct finding *warning)
{
    write_warning(*(const uint64_t *)load_id, warning, NULL, NULL);
}

struct finding_sink trace_warnings(const uint64_t *load_id)
{
    return (struct finding_sink){receive_warning, (void *)load_id};
}

void trace_warning(uint64_t load_id, struct finding warning)
{
    finding_send(trace_warnings(&load_id), warning);
}

void trace_method_warning(const struct trace_method *method, const struct registry_facts *exporter,
                          struct finding warning)
{
    write_warning(exporter ? exporter->load_id : 0, &warning, method,
                  exporter ? exporter->owner : NULL);
    finding_free(&warning);
}

/* The last optional lookup that threw an exception and that quiet text has left out. */
static char *_Atomic unprinted_lookup;

void trace_missing_function(const struct trace_method *function, const struct finding *finding)
{
    if (trace_is_json() || function->outcome == LOOKUP_CALLED) {
        write_warning(0, finding, function, NULL);
        return;
    }
    struct ignore_subject subject = {finding->path, NULL, function->class_name, function->name};
    bool has_thrown = function->outcome == LOOKUP_THROWN;
    struct text sentence =
        text_of("looked up, perhaps only as a probe: %s", text_string(&finding->message));
    if (prints_problem(has_thrown ? LEVEL_INFO : LEVEL_DETAIL, 0, subject))
        record_print(sentence, false, repeats_count(repeats_key(0, sentence.data)));
    else if (has_thrown && prints_problem(LEVEL_PROBLEM, 0, subject))
        free(atomic_exchange(&unprinted_lookup, text_take(&sentence)));
    else
        text_free(&sentence);
}

void trace_link_error(const struct trace_method *thrower)
{
    struct text line = record_open("link_error");
    add_method(&line, thrower);
    tmpdir_add_state(&line);
    record_send(line, false, 0);
}

void trace_exit(int status)
{
    tries_give_up(NULL);
    char *lookup = atomic_exchange(&unprinted_lookup, NULL);
    /* A status above 128 comes from a signal that asked the JVM to stop. */
    if (lookup && status > 0 && status < 128)
        record_print(text_of("%s", lookup), true, 0);
    free(lookup);
    record_exit(status);
}

void trace_bound(const struct trace_method *method, const struct registry_facts *library)
{
    if (trace_is_json()) {
        struct text line = record_open_for_load("bound", library->load_id, library->path);
        add_method(&line, method);
        record_send(line, false, 0);
    }
}
