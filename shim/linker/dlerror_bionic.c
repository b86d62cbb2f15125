/*
 * bionic keeps a thread's error in a fixed buffer, which dlerror returns. A message quoted inside
 * another error would lose its end, so the shim provokes a real error and overwrites the buffer.
 */
#include "shim/linker/dlerror.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "shim/linker/linker_bionic.h"
#include "shim/process/lock.h"

enum {
    MAX_LENGTH = BIONIC_ERROR_SIZE - 1,
    KEPT_TAIL = 200, /* a long message keeps this much of its end, where the remedy is */
};

static void provoke_error(void)
{
    /* A fork must wait for this dlsym, or the child would inherit the linker's lock held. */
    lock_walk_begin();
    linker_real_dlsym(RTLD_DEFAULT, "jniguard has no such symbol");
    lock_walk_end();
}

static bool is_continuation_byte(char byte)
{
    return (byte & 0xc0) == 0x80;
}

/* Cuts out the middle between whole characters, since ART aborts on bad UTF-8 under CheckJNI. */
static void shorten(char *buffer, const char *text, size_t length)
{
    static const char gap[] = " ... ";
    size_t head = MAX_LENGTH - KEPT_TAIL - strlen(gap);
    const char *tail = text + length - KEPT_TAIL;
    while (head > 0 && is_continuation_byte(text[head]))
        head--;
    while (is_continuation_byte(*tail))
        tail++;
    snprintf(buffer, MAX_LENGTH + 1, "%.*s%s%s", (int)head, text, gap, tail);
}

void dlerror_set(const char *text)
{
    /* The first error reveals the buffer, and the second makes it pending again. */
    provoke_error();
    char *buffer = bionic_real_dlerror();
    provoke_error();
    size_t length = strlen(text);
    if (buffer && length <= MAX_LENGTH)
        memcpy(buffer, text, length + 1);
    else if (buffer)
        shorten(buffer, text, length);
}

char *dlerror_take(void)
{
    return linker_error();
}

void dlerror_set_not_elf(const char *path)
{
    AUTO_FREE char *text = text_format("dlopen failed: \"%s\" has bad ELF magic", path);
    dlerror_set(text ? text : "jniguard: out of memory");
}

void dlerror_peek(struct text *copy)
{
    /* The copy is on the stack, so that the host's error survives a lack of memory. */
    char error[MAX_LENGTH + 1] = "";
    const char *pending = bionic_real_dlerror();
    if (!pending)
        return;
    memcpy(error, pending, strnlen(pending, MAX_LENGTH));
    dlerror_set(error);
    text_add(copy, error);
}
