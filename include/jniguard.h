/*
 * jniguard.h: lets a runtime tell jniguard which class loader a library is loaded for. HotSpot
 * and ART need none of this.
 *
 * Link with -ljniguard, or, to run with and without the shim, declare the functions weak
 * (#pragma weak jniguard_begin_load) and call them only when they are not null.
 */
#ifndef JNIGUARD_H
#define JNIGUARD_H

#ifdef __cplusplus
extern "C" {
#endif

/*
 * Until jniguard_end_load, this thread's next dlopen is a JNI load by `loader`, as is each
 * further try until one succeeds, and dlsym(handle, "JNI_OnLoad") gives a wrapper that records the
 * call. Calls nest.
 *
 * `loader` is any address that stands for one class loader while it lives; it is compared and
 * never read. NULL is the boot loader. `loader_name` is copied, and may be NULL.
 */
void jniguard_begin_load(const void *loader, const char *loader_name);

/* Ends this thread's innermost jniguard_begin_load. It keeps errno and dlerror as they are. */
void jniguard_end_load(void);

#ifdef __cplusplus
}
#endif

#endif
