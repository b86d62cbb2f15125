/*
 * The two functions of cJSON that we use: from the system's library (cjson_shared.c), or compiled
 * in (cjson_builtin.c). Any thread, with no lock held.
 */
#pragma once

#include CJSON_HEADER

#include "policy/source.h"

struct cjson {
    void *library; /* for the caller to close with private_library_close, or NULL */
    __typeof__(cJSON_ParseWithLengthOpts) *parse;
    __typeof__(cJSON_Delete) *release;
};

/* False after reporting the cause and the remedy in `source`. */
bool cjson_open(struct cjson *cjson, struct source *source);
