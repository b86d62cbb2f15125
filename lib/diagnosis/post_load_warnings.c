/* Warns of loads that succeed, but may crash the process later or escape the policy. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/diagnosis.h"

struct finding diagnose_mapping(const char *name, const struct file_id *id,
                                const struct file_stamp *stamp)
{
    struct file_stamp stamp_now = {0};
    struct file_id id_now = id->inode ? file_id_at_path(name, &stamp_now) : *id;
    if (id_now.inode == 0)
        return NO_FINDING;
    if (!file_id_same_inode(id, &id_now))
        return warning_of(
            name, "stale_mapping",
            "%s was replaced, but its old mapping is still in the process and will be "
            "used; a library stays mapped while it has an owner or an open handle, and for ever "
            "if it is linked with -z nodelete or has unique C++ symbols" FIX
            "give the new file another name, or restart",
            name);
    if (!file_was_rewritten(stamp, &stamp_now))
        return NO_FINDING;
    return warning_of(
        name, "file_changed",
        "%s was rewritten in place while it was mapped, which can crash the process" FIX
        "restart, and next time write a new file and rename it over the old one",
        name);
}

struct finding diagnose_rewritten(const char *path, bool onload_ran)
{
    return warning_of(path, "unchecked_file",
                      "%s was rewritten in place after it was loaded, so what is mapped is not the "
                      "file that was checked%s",
                      path,
                      onload_ran ? ", and JNI_OnLoad may have run the new code" FIX "restart" : "");
}

struct finding diagnose_native_bridge(const char *path)
{
    return warning_of(path, "unchecked_file",
                      "ART loaded %s without this process's linker, as it does through a native "
                      "bridge, so it was not checked" FIX "run the app on a device of its own ABI",
                      path);
}

struct finding diagnose_unchecked(const char *path, const struct finding *denial)
{
    return warning_of(path, "unchecked_file", "%s", text_string(&denial->message));
}

struct finding diagnose_interposed(const char *path, const char *example, size_t count,
                                   const char *interposer, const struct process_info *process)
{
    struct finding found = warning_of(path, "symbol_interposed", "%s defines %s", path, example);
    struct text *message = &found.message;
    if (count > 1)
        text_addf(message, " and %zu more", count - 1);
    text_addf(message,
              ", but its own uses go to the definition in %s, which the linker searches first",
              interposer);
    const struct loaded_file *loaded = process_info_find(process, interposer);
    if (loaded && (loaded->is_builtin || loaded->dependency_of || loaded->requester)) {
        text_add(message, " and which ");
        finding_add_history(message, loaded);
    }
    if (starts_with(path_name(path), "libstdc++.so"))
        text_addf(message,
                  "; two copies of the C++ runtime then share state, which can crash either" FIX
                  "link %s against libstdc++.so.6, or hide its copy with -Wl,--exclude-libs,ALL",
                  path_name(interposer));
    else
        text_addf(message,
                  "; if the two differ, it can crash or give wrong results" FIX
                  "link %s with -Wl,-Bsymbolic, or hide those symbols",
                  path_name(path));
    return found;
}

struct finding diagnose_replaced_handlers(const struct replaced_handlers *replaced)
{
    struct finding found = warning_of(replaced->path, "signal_handler_replaced",
                                      "the VM's handler for %s has been replaced with %s%s",
                                      replaced->names, replaced->handler_path ? "one in " : "none",
                                      replaced->handler_path ? replaced->handler_path : "");
    if (!replaced->later)
        found = finding_with_prefix(found, "after the load of %s, ", replaced->path);
    static const char conditions[][88] = {
        [CHAINING_IMPOSSIBLE] = "at the next such signal",
        [CHAINING_POSSIBLE] = "unless the library passes every such signal on",
        [CHAINING_LIKELY] =
            "unless the library, which has kept the old handler, passes every such signal on",
    };
    /* A handler that a native method replaced may yet be restored, so its warning is not grave. */
    found.grave = replaced->chaining == CHAINING_IMPOSSIBLE && !replaced->later;
    text_addf(&found.message, "; the VM needs it in normal running, so the process will die %s" FIX,
              conditions[replaced->chaining]);
    AUTO_FREE char *libjsig =
        replaced->vm_directory ? path_join(replaced->vm_directory, "libjsig.so") : NULL;
    if (libjsig)
        finding_add_preload(&found.message, libjsig);
    text_addf(&found.message, "%s, which chains the handlers",
              libjsig ? "" : "preload the JDK's libjsig.so");
    return found;
}
