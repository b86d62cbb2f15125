#include "shim/linker/error.h"

#include <dlfcn.h>
#include <errno.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/resolver/search.h"
#include "shim/linker/linker.h"

/*
 * Every linker quotes the name of a symbol that it cannot find, at the end of its message. Ours is
 * MARK, the errno that dlerror is to set (glibc's sets one; 0 for none), a space, and the text.
 */
#define MARK "\x1fjg\x1f"

static void plant(int error_number, const char *message)
{
    AUTO_TEXT struct text name = {0};
    text_addf(&name, MARK "%d %s", error_number, message);
    linker_own_symbol(RTLD_DEFAULT, name.failed ? MARK "0 jniguard: out of memory" : name.data);
}

void error_refuse(const char *message)
{
    plant(0, message);
}

/* glibc reads a file's header even when it is told only to look. musl has one text for all. */
void error_as_for_file(const char *path)
{
    if (search_rules.libc == SEARCH_MUSL) {
        AUTO_FREE char *text =
            text_format("Error loading shared library %s: Exec format error", path);
        plant(0, text ? text : "jniguard: out of memory");
        return;
    }
    void *handle = linker_own_open(path, RTLD_LAZY | RTLD_NOLOAD);
    if (handle)
        linker_own_close(handle);
}

/* Not strstr: a wrapper of that may be reading an error as it sets itself up. */
static char *after_mark(char *error)
{
    for (; error && *error; error++) {
        size_t same = 0;
        while (MARK[same] && error[same] == MARK[same])
            same++;
        if (!MARK[same])
            return error + same;
    }
    return NULL;
}

char *error_take(void)
{
    char *error = linker_error();
    char *at = after_mark(error);
    if (!at)
        return error;
    int error_number = 0;
    for (; is_digit(*at) && error_number < 10000; at++)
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
        plant(error_number, error);
    }
}
