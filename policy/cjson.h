/*
 * Gives the policy's parser access to cJSON. cjson.c serves programs that link cJSON. A shim that
 * is built without CJSON_SRC replaces it with shim/linker/private_cjson.c. Call with no lock held.
 */
#pragma once

#include CJSON_HEADER

#include "policy/source.h"

struct cjson {
    void *library; /* the handle of a cJSON that was loaded at run time, or NULL */
    __typeof__(cJSON_ParseWithLengthOpts) *parse;
    __typeof__(cJSON_Delete) *release;
};

/* Fills in `cjson`, or reports to `source` why cJSON cannot be loaded. */
bool cjson_open(struct cjson *cjson, struct policy_source *source);
void cjson_close(struct cjson *cjson);
