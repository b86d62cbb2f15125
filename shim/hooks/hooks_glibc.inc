HOOK dlopen
HOOK dlmopen
