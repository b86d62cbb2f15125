/* Loads that succeed, and may bring the process down later. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/faults.h"

struct finding diagnose_interposed(const char *path, const char *example, size_t count,
                                   const char *captor, const struct surroundings *around)
{
    struct finding found = warning_of(path, "symbol_interposed", "%s defines %s", path, example);
    struct text *message = &found.message;
    if (count > 1)
        text_addf(message, " and %zu more", count - 1);
    text_addf(message,
              ", but its own uses go to the definition in %s, which the linker searches first",
              captor);
    const struct loaded_file *loaded = faults_loaded_as(captor, around);
    if (loaded && (loaded->is_builtin || loaded->brought_by || loaded->requester)) {
        text_add(message, " and which ");
        faults_add_history(message, loaded);
    }
    if (starts_with(path_name(path), "libstdc++.so"))
        text_addf(message,
                  "; two copies of the C++ runtime then share state, which can crash either; link "
                  "%s against libstdc++.so.6, or hide its copy with -Wl,--exclude-libs,ALL",
                  path_name(captor));
    else
        text_addf(message,
                  "; if the two differ, it can crash or give wrong results; link %s with "
                  "-Wl,-Bsymbolic, or hide those symbols",
                  path_name(path));
    return found;
}

struct finding diagnose_stolen_signals(const struct stolen_signals *stolen)
{
    struct finding found =
        warning_of(stolen->path, "signal_handler_replaced",
                   "the VM's handler for %s has been replaced with %s%s", stolen->names,
                   stolen->taker ? "one in " : "none", stolen->taker ? stolen->taker : "");
    if (!stolen->later)
        found = finding_after(found, "after the load of %s, ", stolen->path);
    static const char fates[][88] = {
        [CHAINING_IMPOSSIBLE] = "at the next such signal",
        [CHAINING_POSSIBLE] = "unless the library passes every such signal on",
        [CHAINING_LIKELY] =
            "unless the library, which has kept the old handler, passes every such signal on",
    };
    /* A method may yet put it back. */
    found.grave = stolen->chaining == CHAINING_IMPOSSIBLE && !stolen->later;
    text_addf(&found.message, "; the VM needs it in normal running, so the process will die %s; ",
              fates[stolen->chaining]);
    AUTO_FREE char *chainer =
        stolen->vm_directory ? path_join(stolen->vm_directory, "libjsig.so") : NULL;
    if (chainer)
        finding_add_preload(&found.message, chainer);
    text_addf(&found.message, "%s, which chains the handlers",
              chainer ? "" : "preload the JDK's libjsig.so");
    return found;
}
