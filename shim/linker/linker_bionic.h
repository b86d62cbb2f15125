/* The part of the linker's interface that only bionic has. Call with no lock held. */
#pragma once

#include "shim/linker/linker.h"

#define MAY_BE_ABSENT(name) __asm__(name) __attribute__((weak, visibility("default")))

/* The layout of android_dlextinfo. Read a member only if `flags` says that it is set. */
struct bionic_extension {
    uint64_t flags;
    void *reserved_address;
    size_t reserved_size;
    int relro_fd;
    int library_fd;
    int64_t library_offset;
    void *library_namespace;
};

typedef void *bionic_open_extended(const char *, int, const struct bionic_extension *);

enum {
    BIONIC_ERROR_SIZE = 512, /* of the buffer that dlerror returns */
    BIONIC_USE_FD = 0x10,
    BIONIC_USE_FD_OFFSET = 0x20,
    BIONIC_FORCE_LOAD = 0x40,
    BIONIC_USE_NAMESPACE = 0x200,
};

/* A namespace's id is its address, halved so that the id is never negative. */
static inline intptr_t bionic_namespace_id(const void *namespace)
{
    return (intptr_t)((uintptr_t) namespace >> 1);
}

static inline void *bionic_namespace_address(intptr_t namespace_id)
{
    return (void *)((uintptr_t)namespace_id << 1);
}

/* Makes a call for the host, as if from its caller where the linker allows that. */
void *bionic_open(const struct open_call *call);

/* Returns libdl's own function `name`. If the function exists, a pending dlerror is preserved. */
void *bionic_function(const char *name);

/* Returns true on Android 7, which has namespaces but no way to pass on the caller's address. */
bool bionic_needs_jump(void);

/* Calls libdl's own dlerror, which returns a buffer that belongs to this thread. */
static inline char *bionic_real_dlerror(void)
{
    return atomic_load(&linker_functions()->real.error)();
}
