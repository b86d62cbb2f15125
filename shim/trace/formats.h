/* The two renderings of each event. shim/trace/trace.c picks one. */
#pragma once

#include "shim/trace/trace.h"

struct trace_warning {
    uint64_t load_id;
    const char *path;
    const char *cause;
    const char *message;
    const char *class_name; /* these three are for unbound_method */
    const struct loader *loader;
    const struct loader *owner;
};

void json_load_begin(const char *event, const struct trace_load *load);
void json_load(const struct trace_load *load);
void json_onload_begin(const struct trace_onload *onload);
void json_onload(const struct trace_onload *onload);
void json_unload(const struct registry_facts *library);
void json_warning(const struct trace_warning *warning);

void prose_load_begin(const struct trace_load *load);
void prose_load(const struct trace_load *load);
void prose_onload_begin(const struct trace_onload *onload);
void prose_onload(const struct trace_onload *onload);
void prose_unload(const struct registry_facts *library);
void prose_warning(const struct trace_warning *warning);
