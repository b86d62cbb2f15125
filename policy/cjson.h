/*
 * The two functions of cJSON that we use: from the system's library (cjson_shared.c), or compiled
 * in (cjson_builtin.c). Any thread, with no lock held.
 */
#pragma once

#include CJSON_HEADER

struct cjson {
    void *library;
    __typeof__(cJSON_ParseWithLengthOpts) *parse;
    __typeof__(cJSON_Delete) *release;
};

/* NULL on success, else the cause and the remedy, with errno. */
const char *cjson_open(struct cjson *cjson);
void cjson_close(struct cjson *cjson);
