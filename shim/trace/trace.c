#include "shim/trace/trace.h"

#include <string.h>
#include <strings.h>

#include "shim/process/startup.h"
#include "shim/trace/formats.h"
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

static bool text_shows(bool quiet)
{
    return trace_is_on() && (!quiet || sink_settings().verbose);
}

uint64_t trace_next_load_id(void)
{
    static _Atomic uint64_t last;
    return ++last;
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

void trace_load_begin(const struct trace_load *load)
{
    if (trace_is_json())
        json_load_begin("load_begin", load);
    else if (text_shows(load->quiet) && !load->result)
        prose_load_begin(load);
}

void trace_load_forwarded(const struct trace_load *load)
{
    if (trace_is_json())
        json_load_begin("load_forwarded", load);
    else if (text_shows(load->quiet) && !load->jni)
        prose_load_begin(load);
}

void trace_load(const struct trace_load *load)
{
    /* A quiet load with no file is the VM probing for an optional library. */
    bool eventful = load->would || (load->message && (load->path || !load->cause));
    if (trace_is_json())
        json_load(load);
    else if (text_shows(load->quiet && !eventful))
        prose_load(load);
}

void trace_onload_begin(const struct trace_onload *onload)
{
    if (trace_is_json())
        json_onload_begin(onload);
    else if (text_shows(onload->quiet))
        prose_onload_begin(onload);
}

void trace_onload(const struct trace_onload *onload)
{
    if (trace_is_json())
        json_onload(onload);
    else if (text_shows(onload->quiet && !onload->message))
        prose_onload(onload);
}

void trace_unload(const struct registry_facts *library)
{
    if (trace_is_json())
        json_unload(library);
    else if (text_shows(library->quiet))
        prose_unload(library);
}

static void warn(const struct trace_warning *warning)
{
    if (trace_is_json())
        json_warning(warning);
    else if (text_shows(false))
        prose_warning(warning);
}

void trace_warning(uint64_t load_id, const char *path, const char *cause, const char *format, ...)
{
    AUTO_TEXT struct text message = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&message, format, arguments);
    va_end(arguments);
    warn(&(struct trace_warning){load_id, path, cause, .message = text_string(&message)});
}

void trace_unbound_method(const char *class_name, const struct loader *loader,
                          const struct registry_facts *exporter, const char *message)
{
    warn(&(struct trace_warning){
        .load_id = exporter ? exporter->load_id : 0,
        .path = exporter ? exporter->path : NULL,
        .cause = "unbound_method",
        .message = message,
        .class_name = class_name,
        .loader = loader,
        .owner = exporter ? exporter->owner : NULL,
    });
}
