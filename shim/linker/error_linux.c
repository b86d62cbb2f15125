#include "shim/linker/error.h"

#include <dlfcn.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#include "shim/linker/linker.h"

/*
 * Every linker quotes the name of a symbol that it cannot find, at the end of its message. Ours is
 * MARK, the errno that dlerror is to set (glibc's sets one; 0 for none), a space, and the text.
 */
#define MARK "\x1fjg\x1f"

static void plant(int error_number, const char *prefix, const char *message)
{
    AUTO_TEXT struct text name = {0};
    text_addf(&name, MARK "%d %s%s", error_number, prefix, message);
    linker_own_symbol(RTLD_DEFAULT, name.failed ? MARK "0 jniguard: out of memory" : name.data);
}

void error_refuse(const char *message)
{
    plant(0, "jniguard: ", message);
}

char *error_take(void)
{
    char *error = linker_error();
    char *mark = error ? strstr(error, MARK) : NULL;
    if (!mark)
        return error;
    int error_number = 0;
    char *at = mark + strlen(MARK);
    for (; *at >= '0' && *at <= '9' && error_number < 10000; at++)
        error_number = error_number * 10 + (*at - '0');
    if (error_number)
        errno = error_number;
    return *at == ' ' ? at + 1 : error;
}

void error_peek(struct text *copy)
{
    errno = 0;
    const char *error = error_take();
    if (error) {
        int error_number = errno;
        text_add(copy, error);
        plant(error_number, "", error);
    }
}
