/*
 * The shim is linked with -nostartfiles, so it must define the __dso_handle that pthread_atfork
 * uses. NULL is the right value for an object that is never unloaded.
 */
__attribute__((weak)) void *__dso_handle;
