/* What only bionic's linker has. Call with no lock held. */
#pragma once

#include "shim/linker/linker.h"

/* android_dlextinfo. Its later members may be read only where a flag says that they are set. */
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

/* A namespace's number is its address, halved so that it is never negative. */
static inline intptr_t bionic_space_of(const void *namespace)
{
    return (intptr_t)((uintptr_t) namespace >> 1);
}

static inline void *bionic_namespace_of(intptr_t space)
{
    return (void *)((uintptr_t)space << 1);
}

/* libdl's own function of this name, which must exist. It keeps a pending dlerror. */
void *bionic_function(const char *name);

/* Android 7 has namespaces, and no way to pass on a caller. */
bool bionic_needs_jump(void);

/* libdl's own dlerror, whose text is in a buffer that belongs to this thread. */
static inline char *bionic_own_error(void)
{
    return atomic_load(&linker_functions()->own.error)();
}
