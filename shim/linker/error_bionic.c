/*
 * bionic keeps a thread's error in a fixed buffer, which dlerror returns. Quoting a text inside
 * another error would cut its end off, so a real failure makes the buffer pending and the text is
 * then written over it.
 */
#include "shim/linker/error.h"

#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "shim/linker/linker_bionic.h"
#include "shim/process/lock.h"

enum {
    LONGEST = BIONIC_ERROR_SIZE - 1,
    KEPT_END = 200, /* of a longer text: the remedy comes last */
};

static void fail_look_up(void)
{
    /* A fork waits, as it does for a walk: the child would inherit the linker's lock. */
    lock_walk_begin();
    linker_own_symbol(RTLD_DEFAULT, "jniguard has no such symbol");
    lock_walk_end();
}

static bool is_inside_character(char byte)
{
    return (byte & 0xc0) == 0x80;
}

/* It cuts between characters: ART aborts on bad UTF-8 in an app that is being debugged. */
static void shorten(char *buffer, const char *text, size_t length)
{
    static const char gap[] = " ... ";
    size_t head = LONGEST - KEPT_END - strlen(gap);
    const char *tail = text + length - KEPT_END;
    while (head > 0 && is_inside_character(text[head]))
        head--;
    while (is_inside_character(*tail))
        tail++;
    snprintf(buffer, LONGEST + 1, "%.*s%s%s", (int)head, text, gap, tail);
}

void error_refuse(const char *text)
{
    fail_look_up();
    char *buffer = bionic_own_error();
    fail_look_up();
    size_t length = strlen(text);
    if (buffer && length <= LONGEST)
        memcpy(buffer, text, length + 1);
    else if (buffer)
        shorten(buffer, text, length);
}

char *error_take(void)
{
    return linker_error();
}

void error_as_for_file(const char *path)
{
    AUTO_FREE char *text = text_format("dlopen failed: \"%s\" has bad ELF magic", path);
    error_refuse(text ? text : "jniguard: out of memory");
}

void error_peek(struct text *copy)
{
    /* On the stack, so that the host's error survives a lack of memory. */
    char error[LONGEST + 1] = "";
    const char *pending = bionic_own_error();
    if (!pending)
        return;
    memcpy(error, pending, strnlen(pending, LONGEST));
    error_refuse(error);
    text_add(copy, error);
}
