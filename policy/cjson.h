/* Gives access to cJSON, which is either loaded (cjson_shared.c) or compiled in (cjson_builtin.c).
 */
#pragma once

#include CJSON_HEADER

#include "policy/source.h"

struct cjson {
    void *library; /* the handle to close with private_library_close; NULL if compiled in */
    __typeof__(cJSON_ParseWithLengthOpts) *parse;
    __typeof__(cJSON_Delete) *release;
};

/* Fills in `cjson`, or reports to `source` why cJSON cannot be loaded. Call with no lock held. */
bool cjson_open(struct cjson *cjson, struct source *source);
