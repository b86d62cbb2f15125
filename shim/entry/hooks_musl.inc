HOOK dlopen
