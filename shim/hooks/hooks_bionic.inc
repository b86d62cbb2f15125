HOOK dlopen
HOOK android_dlopen_ext
