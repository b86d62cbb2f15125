HOOK dlopen
HOOK android_dlopen_ext
HOOK libc_dlopen
