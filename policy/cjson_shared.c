/*
 * The library is opened by full path, because a libcjson.so.1 on LD_LIBRARY_PATH is the
 * application's, and would run before the policy had a say. It is closed after each parse, because
 * while it is mapped it satisfies the DT_NEEDED of a library that ships its own.
 *
 * Its calls to its own exported functions go through the PLT, and so to the host's cJSON if there
 * is one. cJSON_ParseWithLengthOpts makes none unless it fails, and cJSON_Delete none for a node
 * without children. json.c keeps to those cases.
 */
#include "policy/cjson.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/private_library.h"
#include "lib/base/words.h"

static bool cjson_open_path(struct cjson *cjson, const char *path)
{
    cjson->library = private_library_open(path, RTLD_NOW | RTLD_LOCAL);
    if (!cjson->library)
        return false;
    cjson->parse = private_library_symbol(cjson->library, "cJSON_ParseWithLengthOpts");
    cjson->release = private_library_symbol(cjson->library, "cJSON_Delete");
    if (cjson->parse && cjson->release)
        return true;
    private_library_close(cjson->library);
    return false;
}

bool cjson_open(struct cjson *cjson, struct source *source)
{
    const char *cause =
        "reading a policy needs libcjson.so.1, which is not in the system's library directories; "
        "install libcjson1 (Debian, Ubuntu) or cjson (Fedora, Alpine), or build jniguard with "
        "CJSON_SRC";
    EACH_PIECE (directory, SYSTEM_LIBRARY_PATH, ":") {
        AUTO_FREE char *path =
            text_format("%.*s/libcjson.so.1", (int)directory.length, directory.at);
        if (!path)
            return source_out_of_memory(source);
        if (access(path, F_OK) != 0 && errno == ENOENT)
            continue;
        if (cjson_open_path(cjson, path))
            return true;
        cause = "cannot load the system's libcjson.so.1; check that it is version 1.7.13 or later, "
                "and that the process has memory and descriptors to spare";
    }
    return source_fail(source, ELIBACC, "%s", cause);
}
