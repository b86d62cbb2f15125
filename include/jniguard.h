/*
 * jniguard.h lets a runtime tell jniguard which class loader a library is loaded for. HotSpot and
 * ART do not need it.
 *
 * Link with -ljniguard. To run both with and without jniguard, declare the functions weak instead
 * (#pragma weak jniguard_begin_load), and call them only if they are not null.
 */
#ifndef JNIGUARD_H
#define JNIGUARD_H

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Makes this thread's next dlopen a JNI load by `loader`, and also each further dlopen until one
 * succeeds or jniguard_end_load is called. dlsym(handle, "JNI_OnLoad") then returns a wrapper that
 * records the call. A wrapper is reused after it has been called, so look it up again for each
 * call. Calls of this function may nest.
 *
 * `loader` is any address that identifies one class loader while that loader lives. The address is
 * compared and never read. NULL means the boot loader. `loader_name` is copied, and may be NULL.
 *
 * To unload a library whose loader has died, look up JNI_OnUnload, call it if it exists, and then
 * call dlclose on the same thread.
 */
void jniguard_begin_load(const void *loader, const char *loader_name);

/* Ends this thread's innermost jniguard_begin_load. Preserves errno and dlerror. */
void jniguard_end_load(void);

#ifdef __cplusplus
}
#endif

#endif
