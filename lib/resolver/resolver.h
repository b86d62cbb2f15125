/*
 * The resolver says which files a load will map, by reading files and never running the linker.
 * Every file is untrusted. Any thread may call it, with no lock held. It makes no dl* call, holds
 * no descriptor after it returns and needs little stack.
 */
#pragma once

#include "lib/resolver/closure.h"
#include "lib/resolver/question.h"

/*
 * False, with errno, when the answer cannot be known: no memory, no descriptor, a failed read. A
 * missing or broken file is an answer. Call closure_free in either case.
 */
bool resolver_resolve(const struct resolver_process *process,
                      const struct resolver_request *request, struct closure *closure);

/* Whether a real path lies below one of the linker's default directories. */
bool resolver_is_system_path(const char *path);

/* Their real paths, each with its NUL, up to an empty one. Never freed. NULL with errno. */
const char *resolver_system_directories(void);
