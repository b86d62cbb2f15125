#include "policy/cjson.h"

#include "lib/base/cleanup.h"

bool cjson_open(struct cjson *cjson, UNUSED struct policy_source *source)
{
    *cjson = (struct cjson){.parse = cJSON_ParseWithLengthOpts, .release = cJSON_Delete};
    return true;
}

void cjson_close(UNUSED struct cjson *cjson)
{
}
