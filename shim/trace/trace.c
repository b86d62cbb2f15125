/* The events other than a load's, in both formats. */
#include "shim/trace/trace.h"

#include <string.h>
#include <strings.h>

#include "shim/process/startup.h"
#include "shim/trace/record.h"
#include "shim/trace/sink.h"

bool trace_is_on(void)
{
    return sink_settings().kind != SINK_OFF;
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
    if (format && strcasecmp(format, "json") != 0 && strcasecmp(format, "text") != 0 &&
        !atomic_exchange(&checked, true))
        trace_configuration("JNIGUARD_FORMAT is \"%s\", which is ignored; set it to json or text",
                            format);
}

void trace_restart(void)
{
    sink_reset();
    record_restart();
}

void trace_onload_begin(const struct trace_onload *onload)
{
    if (trace_is_json()) {
        struct record record = record_about("onload_begin", onload->id, onload->path);
        record_send(&record, false);
    } else if (record_shows_text(onload->quiet)) {
        record_say(text_of("calling JNI_OnLoad of %s", record_name(onload->path)), false);
    }
}

static void json_onload(const struct trace_onload *onload)
{
    struct record record = record_about("onload", onload->id, onload->path);
    json_out_string(&record.line, "result", registry_onload_name(onload->result));
    json_out_number(&record.line, "returned",
                    onload->result == ONLOAD_ABSENT ? INT64_MIN : onload->returned);
    json_out_string(&record.line, "provider", onload->provider);
    json_out_string(&record.line, "exception", onload->exception);
    json_out_number(&record.line, "duration_ns", (int64_t)onload->duration_ns);
    json_out_string_if(&record.line, "message", onload->message);
    record_send(&record, onload->message != NULL);
}

static struct text sentence_of(const struct trace_onload *onload)
{
    if (onload->message)
        return text_of("%s", onload->message);
    if (onload->result == ONLOAD_ABSENT)
        return text_of("%s has no JNI_OnLoad", record_name(onload->path));
    struct text sentence = text_of("JNI_OnLoad of %s returned ", record_name(onload->path));
    jni_add_version(&sentence, onload->returned);
    record_add_duration(&sentence, onload->duration_ns);
    return sentence;
}

void trace_onload(const struct trace_onload *onload)
{
    if (trace_is_json())
        json_onload(onload);
    else if (record_shows_text(onload->quiet && !onload->message))
        record_say(sentence_of(onload), onload->message != NULL);
}

void trace_jni_failure(uint64_t load_id, const char *path, const struct jni_failure *failure,
                       const char *message)
{
    if (!trace_is_json())
        return;
    struct record record = record_about("jni_failure", load_id, path);
    json_out_string(&record.line, "function", failure->function);
    json_out_string(&record.line, "class", failure->class_name);
    json_out_string(&record.line, "name", failure->name);
    json_out_string(&record.line, "signature", failure->signature);
    json_out_string(&record.line, "exception", failure->exception);
    json_out_string_if(&record.line, "message", message);
    record_send(&record, false);
}

void trace_jni_note(const char *path, const char *message, bool may_be_probe)
{
    if (message && record_shows_text(false))
        record_say(text_of("in JNI_OnLoad of %s%s, %s", path,
                           may_be_probe ? " (perhaps only as a probe)" : "", message),
                   !may_be_probe);
}

void trace_ending(uint64_t load_id, const struct ending *ending)
{
    AUTO_FINDING struct finding found = diagnose_ending(ending);
    if (trace_is_json()) {
        struct record record = record_about("exit", load_id, ending->path);
        json_out_string(&record.line, "message", text_string(&found.message));
        record_send(&record, true);
    } else if (record_shows_text(false)) {
        record_say(text_of("%s", text_string(&found.message)), true);
    }
}

void trace_unload(const struct registry_facts *library)
{
    if (trace_is_json()) {
        struct record record = record_about("unload", library->load_id, library->path);
        record_loader(&record.line, "loader", library->owner);
        record_send(&record, false);
    } else if (record_shows_text(library->quiet)) {
        record_say(
            text_of("unloaded %s from loader %s", library->path, loader_label(library->owner)),
            false);
    }
}

/* The last three are for a warning about a class. */
static void warn(uint64_t load_id, const struct finding *warning, const char *class_name,
                 const struct loader *loader, const struct loader *owner)
{
    const char *message = text_string(&warning->message);
    if (record_shows_text(false))
        record_say(text_of("warning (%s): %s", warning->cause, message), true);
    if (!trace_is_json())
        return;
    struct record record = record_open("warning");
    if (load_id)
        json_out_number(&record.line, "id", (int64_t)load_id);
    if (warning->path)
        json_out_path(&record.line, warning->path);
    json_out_string(&record.line, "cause", warning->cause);
    json_out_string(&record.line, "message", message);
    if (warning->grave)
        text_add(json_out_key(&record.line, "grave"), "true");
    if (class_name) {
        json_out_string(&record.line, "class", class_name);
        record_loader(&record.line, "loader", loader);
    }
    if (owner)
        record_loader(&record.line, "owner", owner);
    record_send(&record, true);
}

static void receive_warning(void *load_id, const struct finding *warning)
{
    warn(*(const uint64_t *)load_id, warning, NULL, NULL, NULL);
}

struct finding_sink trace_warnings(const uint64_t *load_id)
{
    return (struct finding_sink){receive_warning, (void *)load_id};
}

void trace_warning(uint64_t load_id, struct finding warning)
{
    finding_send(trace_warnings(&load_id), warning);
}

void trace_warning_for(const char *class_name, const struct loader *loader,
                       const struct registry_facts *exporter, struct finding warning)
{
    warn(exporter ? exporter->load_id : 0, &warning, class_name, loader,
         exporter ? exporter->owner : NULL);
    finding_free(&warning);
}
