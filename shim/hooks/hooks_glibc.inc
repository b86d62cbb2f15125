HOOK dlopen
HOOK dlmopen
HOOK libc_dlopen
HOOK libc_dlmopen
HOOK dlvsym
