/* Loads that succeed, and may bring the process down later. */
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
              ", but its own calls go to the definition in %s, which the linker searches first",
              captor);
    const struct loaded_file *loaded = faults_loaded_as(captor, around);
    if (loaded && (loaded->is_builtin || loaded->brought_by || loaded->requester)) {
        text_add(message, " and which ");
        faults_add_history(message, loaded);
    }
    text_addf(message,
              "; if the two differ, it can crash or give wrong results; link %s with "
              "-Wl,-Bsymbolic, or hide those symbols",
              path_name(path));
    return found;
}

struct finding diagnose_stolen_signals(const struct stolen_signals *stolen)
{
    struct finding found = warning_of(
        stolen->path, "signal_handler_replaced",
        "after the load of %s, the VM's handler for %s is replaced with %s%s", stolen->path,
        stolen->names, stolen->taker ? "one in " : "none", stolen->taker ? stolen->taker : "");
    found.grave = !stolen->remembers;
    text_addf(&found.message,
              "; the VM needs it in normal running, so the process will die%s; run with "
              "LD_PRELOAD=%s/libjsig.so, which chains the handlers",
              stolen->remembers ? " unless the library, which has kept the old handler, passes "
                                  "every such signal on"
                                : " at the next such signal",
              stolen->vm_directory ? stolen->vm_directory : "$JAVA_HOME/lib");
    return found;
}
