/*
 * Loads the system's libcjson.so.1. The library is opened by its full path, because a copy on
 * LD_LIBRARY_PATH belongs to the application and would run before the policy could refuse it.
 *
 * When a parse fails, cJSON calls cJSON_Delete through its PLT. The shim's private_library_open
 * keeps that call from going to a cJSON that the host exports.
 */
#include "policy/cjson.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/private_library.h"
#include "lib/base/words.h"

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
        cause = "cannot load the system's libcjson.so.1; check that it is version 1.7.13 or later, "
                "and that the process has memory and descriptors to spare";
        void *library = private_library_open(path, RTLD_NOW | RTLD_LOCAL);
        if (!library)
            continue;
        *cjson =
            (struct cjson){library, private_library_symbol(library, "cJSON_ParseWithLengthOpts"),
                           private_library_symbol(library, "cJSON_Delete")};
        if (cjson->parse && cjson->release)
            return true;
        private_library_close(library);
    }
    return source_fail(source, ELIBACC, "%s", cause);
}
