/* pthread_atfork wants this from the start files. NULL suits an object that is never unloaded. */
__attribute__((weak)) void *__dso_handle;
