/*
 * The resolver predicts which files a load will map, since dependencies never pass through dlopen.
 * It only reads files, and trusts none. Any thread may call it, with no lock held. It makes no dl*
 * call, keeps no descriptor open and needs little stack.
 *
 * The linker can still map a file that was not predicted, which is then judged after it has run:
 *  - a file changes or appears meanwhile, or another thread unloads a dependency;
 *  - glibc cached a directory as absent, and it was created before the shim could look;
 *  - an LD_AUDIT module, set-user-ID, a dlmopen namespace or LD_HWCAP_MASK alters the search;
 *  - musl is given a renamed copy of itself, or another machine's file without relocations.
 */
#pragma once

#include "lib/resolver/closure.h"
#include "lib/resolver/request.h"

/*
 * Fills in `closure`, which the caller frees whatever the result. A missing or broken library is a
 * valid prediction. Returns false, with errno, if none can be made: memory or descriptors ran out,
 * a read failed, or the load is absurdly large (E2BIG).
 */
bool resolver_resolve(const struct resolver_process *process,
                      const struct resolver_request *request, struct closure *closure);

/* Returns whether a real path lies below one of the linker's default directories. */
bool resolver_is_system_path(const char *path);

/* Returns the default directories' real paths, NUL-separated, or NULL. Do not free them. */
const char *resolver_system_directories(void);
