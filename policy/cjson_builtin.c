#include "policy/cjson.h"

const char *cjson_open(struct cjson *cjson)
{
    *cjson = (struct cjson){.parse = cJSON_ParseWithLengthOpts, .release = cJSON_Delete};
    return NULL;
}

void cjson_close(struct cjson *cjson)
{
    *cjson = (struct cjson){0};
}
