/*
 * Loads the system's libcjson.so.1 for the shim, without passing through the hooks or adding it to
 * the host's global scope. The library is opened by its full path, because a copy on
 * LD_LIBRARY_PATH belongs to the application and would run before the policy could refuse it.
 */
#include "policy/cjson.h"

#include <dlfcn.h>
#include <sys/auxv.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "shim/linker/linker.h"
#include "shim/linker/wrappers.h"
#include "shim/process/lock.h"

/*
 * Points one of cJSON's calls to its own functions back at that function. When a parse fails, cJSON
 * calls cJSON_Delete through its PLT, which would otherwise reach a cJSON that the host exports.
 */
static void bind_to_own_function(UNUSED void *context, const struct image_relocation *call)
{
    uintptr_t page_size = getauxval(AT_PAGESZ);
    void *page = (void *)((uintptr_t)call->slot & -page_size);
    if (!call->is_variable && *call->slot != call->function &&
        mprotect(page, page_size, PROT_READ | PROT_WRITE) == 0)
        *call->slot = (void *)call->function;
}

static void *open_library(const char *path)
{
    int flags = RTLD_NOW | RTLD_LOCAL;
    lock_walk_begin(); /* a fork must wait while the linker's list changes */
    void *hosts_copy = linker_drop_error(linker_real_dlopen(path, flags | RTLD_NOLOAD));
    void *library = hosts_copy ? hosts_copy : linker_drop_error(linker_real_dlopen(path, flags));
    lock_walk_end();
    if (!library)
        return NULL;
    /* A handle is a link_map on glibc and musl, and Android builds compile cJSON in. */
    struct image image = image_of_map(library);
    wrappers_bypass(&image);
    /* A copy that the host has loaded keeps the bindings that the host gave it. */
    if (!hosts_copy)
        image_each_interposable(&image, bind_to_own_function, NULL);
    return library;
}

bool cjson_open(struct cjson *cjson, struct policy_source *source)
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
        void *library = open_library(path);
        if (!library)
            continue;
        *cjson = (struct cjson){
            library, linker_drop_error(linker_real_dlsym(library, "cJSON_ParseWithLengthOpts")),
            linker_drop_error(linker_real_dlsym(library, "cJSON_Delete"))};
        if (cjson->parse && cjson->release)
            return true;
        cjson_close(cjson);
    }
    return source_fail(source, ELIBACC, "%s", cause);
}

void cjson_close(struct cjson *cjson)
{
    if (!cjson->library)
        return;
    lock_walk_begin();
    linker_real_dlclose(cjson->library);
    lock_walk_end();
}
