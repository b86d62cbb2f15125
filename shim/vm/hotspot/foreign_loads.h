/*
 * Finds who asks for a foreign load: one by the foreign function API, JNA or jffi. Such a library
 * has a requesting class and loader, but no owner. Call with no lock held and no exception pending.
 */
#pragma once

#include "shim/vm/common/java.h"
#include "shim/vm/common/request.h"

/*
 * Returns "jna" or "jffi" if the return address of a dlopen is in that library's native method for
 * opening a library, and otherwise NULL. `caller` is the dynamic section of the calling object.
 */
const char *foreign_api_of_caller(const void *caller, const void *address);

/* Returns a request that has not begun, or NULL. Call only if foreign_api_of_caller gave `api`. */
struct request *foreign_request_new(const char *api);

/* Sets the request's class and loader from the thread's stack. Call inside a local frame. */
void foreign_request_describe(struct request *request);

/* Records a path that SymbolLookup.libraryLookup rejects before any dlopen. Call while its
 * exception is being constructed, inside a local frame. */
void foreign_record_bad_path(JNIEnv *env);
