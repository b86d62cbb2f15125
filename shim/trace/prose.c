#include <string.h>

#include "shim/trace/formats.h"
#include "shim/trace/record.h"
#include "shim/vm/common/versions.h"

static const char *or_unknown(const char *path)
{
    return path ? path : "an unknown file";
}

static void add_subject(struct text *sentence, const char *verb, const struct trace_load *load)
{
    text_addf(sentence, "%s %s", verb, or_unknown(load->path ? load->path : load->requested));
    if (load->class_name || load->loader) {
        text_add(sentence, " for ");
        loader_describe_requester(sentence, load->class_name, load->loader);
    }
}

/* Whole numbers only: the host's locale must not reach the trace. */
static void add_duration(struct text *sentence, uint64_t nanoseconds)
{
    text_addf(sentence, " in %llu.%03u ms", (unsigned long long)(nanoseconds / 1000000),
              (unsigned)(nanoseconds / 1000 % 1000));
}

void prose_load_begin(const struct trace_load *load)
{
    AUTO_TEXT struct text sentence = {0};
    add_subject(&sentence, "loading", load);
    record_say(&sentence, false);
}

void prose_load(const struct trace_load *load)
{
    AUTO_TEXT struct text sentence = {0};
    if (load->cause) {
        add_subject(&sentence, "failed to load", load);
        text_addf(&sentence, " (%s): %s", load->cause, load->message ? load->message : "");
    } else if (load->would) {
        text_addf(&sentence, "audit only, so the load went ahead: %s",
                  load->message ? load->message : load->would);
    } else if (load->message) {
        text_add(&sentence, load->message);
    } else {
        add_subject(&sentence, strcmp(load->result, "loaded") == 0 ? "loaded" : "already loaded",
                    load);
        if (load->timed)
            add_duration(&sentence, load->duration_ns);
        if (load->rule)
            text_addf(&sentence, ", by rule %s", load->rule);
    }
    record_say(&sentence, load->message != NULL);
}

void prose_onload_begin(const struct trace_onload *onload)
{
    AUTO_TEXT struct text sentence = {0};
    text_addf(&sentence, "calling JNI_OnLoad of %s", or_unknown(onload->path));
    record_say(&sentence, false);
}

void prose_onload(const struct trace_onload *onload)
{
    AUTO_TEXT struct text sentence = {0};
    if (onload->message) {
        text_add(&sentence, onload->message);
    } else if (onload->result == ONLOAD_ABSENT) {
        text_addf(&sentence, "%s has no JNI_OnLoad", or_unknown(onload->path));
    } else {
        text_addf(&sentence, "JNI_OnLoad of %s returned ", or_unknown(onload->path));
        versions_add_value(&sentence, onload->returned);
        add_duration(&sentence, onload->duration_ns);
    }
    record_say(&sentence, onload->message != NULL);
}

void prose_unload(const struct registry_facts *library)
{
    AUTO_TEXT struct text sentence = {0};
    text_addf(&sentence, "unloaded %s from loader ", library->path);
    loader_describe(&sentence, library->owner);
    record_say(&sentence, false);
}

void prose_warning(const struct trace_warning *warning)
{
    AUTO_TEXT struct text sentence = {0};
    text_addf(&sentence, "warning (%s): %s", warning->cause, warning->message);
    record_say(&sentence, true);
}
