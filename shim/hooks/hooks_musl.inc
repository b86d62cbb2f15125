HOOK dlopen
HOOK libc_dlopen
