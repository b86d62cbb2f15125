#include "shim/vm/hotspot/vm_directory.h"

#include <stdatomic.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"
#include "lib/resolver/resolver.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"

static char *_Atomic directory;

static bool is_launcher_or_vm(const struct mapped_object *object)
{
    return object && (equals(object->soname, "libjli.so") || equals(object->soname, "libjvm.so"));
}

/* Returns the path of libjli.so or libjvm.so. Any file can take those names, so the object must be
 * a dependency of the program, or be the caller, which the policy has already let in. */
static char *running_vm_library(const void *caller)
{
    static const char names[][10] = {"libjli.so", "libjvm.so"};
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_dynamic(caller);
    for (size_t i = 0; !is_launcher_or_vm(object) && i < COUNT_OF(names); i++) {
        object = mapped_by_name(names[i]);
        if (object && object->loader != mapped_program())
            object = NULL;
    }
    return is_launcher_or_vm(object) ? mapped_real_path(object->dynamic) : NULL;
}

static char *real_path_if_has_libjava(const char *candidate)
{
    AUTO_FREE char *library = candidate ? path_join(candidate, "libjava.so") : NULL;
    char *real = library && access(library, F_OK) == 0 ? realpath(candidate, NULL) : NULL;
    AUTO_FREE char *parent = real ? path_directory(real) : NULL;
    /* A VM unpacked straight into /usr/lib must not make all of /usr/lib count as the VM's. */
    if (!parent || (resolver_is_system_path(library) && !resolver_is_system_path(parent))) {
        free(real);
        return NULL;
    }
    return real;
}

/* Looks for libjava.so beside `library` and one level up. JDK 8's launcher library is in
 * lib/ARCH/jli/, apart from the rest in jre/lib/ARCH/. */
static char *directory_of(const char *library)
{
    AUTO_FREE char *own = path_directory(library);
    AUTO_FREE char *parent = own ? path_directory(own) : NULL;
    AUTO_FREE char *jre =
        parent ? text_format("%s/../../jre/lib/%s", parent, path_name(parent)) : NULL;
    char *found = real_path_if_has_libjava(own);
    if (!found)
        found = real_path_if_has_libjava(parent);
    /* conda-forge's JDK 8 has the launcher's library directly in lib/. */
    EACH_PIECE (processor, !found && parent ? "amd64 aarch64" : NULL, " ") {
        AUTO_FREE char *beside =
            text_format("%s/jre/lib/%.*s", parent, (int)processor.length, processor.at);
        found = found ? found : real_path_if_has_libjava(beside);
    }
    return found ? found : real_path_if_has_libjava(jre);
}

const char *vm_directory_find(const void *caller)
{
    if (directory)
        return directory;
    AUTO_FREE char *library = running_vm_library(caller);
    char *found = library ? directory_of(library) : NULL;
    if (found && !atomic_compare_exchange_strong(&directory, &(char *){NULL}, found))
        free(found);
    return directory;
}
