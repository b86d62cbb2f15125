/* What the files for bionic share. Call with no lock held, unless it says otherwise. */
#pragma once

#include "lib/base/text.h"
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

/* Runs `open` for a call, and notes in the index which objects it mapped and which is its own. */
void *bionic_open_and_place(const struct open_call *call, void *(*open)(const struct open_call *));

/* The handle of what a namespace has loaded under this name, or NULL. Keeps dlerror. */
void *bionic_look_again(intptr_t space, const char *name);

/* libdl's own dlerror, whose text is in a buffer that belongs to this thread. */
char *bionic_own_error(void);

/* Makes `error` this thread's pending error, word for word; an empty one clears it. */
void bionic_restore_error(const struct text *error);

/* Whether an app's namespace exists. It takes the lock itself. */
bool bionic_has_namespaces(void);

/* Whether a namespace reuses what is loaded in `owner`. Call with the lock held. */
bool bionic_namespace_sees(intptr_t space, intptr_t owner);
