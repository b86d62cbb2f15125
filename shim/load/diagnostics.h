/*
 * Finds what the trace reports about a load besides its result: why it failed, and warnings of what
 * may go wrong later. `load` must have its closure. Call with no lock held.
 */
#pragma once

#include "shim/vm/common/request.h"

/* Returns whether the load is worth examining: the trace is on, and the user could act on it. */
bool diagnostics_are_wanted(const struct trace_load *load);

/* Warns before dlopen, which may crash. `by_descriptor` means that the name is only a label. */
void diagnostics_before_open(const struct trace_load *load, bool by_descriptor);

/* Warns of unresolved imports, interposition and replaced signal handlers. May clear dlerror. */
void diagnostics_after_open(const struct trace_load *load, int flags, void *handle);

/* Returns the cause of a failed dlopen. `error` is the linker's text, and `request` may be NULL. */
struct finding diagnostics_explain_failure(const struct trace_load *load, const char *error,
                                           const struct request *request);
