#include "shim/linker/dlerror.h"

#include <dlfcn.h>
#include <errno.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/resolver/search.h"
#include "shim/linker/linker.h"

/*
 * glibc and musl end their error with the name of a symbol that dlsym did not find. The shim asks
 * for a name made of MARKER, an errno for dlerror to set (as glibc's does, or 0), a space and the
 * message. dlerror_take then strips all but the message.
 */
#define MARKER "\x1fjg\x1f"

static void set_error(int error_number, const char *message)
{
    AUTO_TEXT struct text name = {0};
    text_addf(&name, MARKER "%d %s", error_number, message);
    linker_real_dlsym(RTLD_DEFAULT, name.failed ? MARKER "0 jniguard: out of memory" : name.data);
}

void dlerror_set(const char *message)
{
    set_error(0, message);
}

/* glibc reads the file's header even with RTLD_NOLOAD. musl does not, but its text is fixed. */
void dlerror_set_not_elf(const char *path)
{
    if (search_rules.libc == SEARCH_MUSL) {
        AUTO_FREE char *text =
            text_format("Error loading shared library %s: Exec format error", path);
        set_error(0, text ? text : "jniguard: out of memory");
        return;
    }
    void *handle = linker_real_dlopen(path, RTLD_LAZY | RTLD_NOLOAD);
    if (handle)
        linker_real_dlclose(handle);
}

/* Avoids strstr, because a wrapper of strstr may call dlerror while it sets itself up. */
static char *after_marker(char *error)
{
    for (; error && *error; error++) {
        size_t same = 0;
        while (MARKER[same] && error[same] == MARKER[same])
            same++;
        if (!MARKER[same])
            return error + same;
    }
    return NULL;
}

char *dlerror_take(void)
{
    char *error = linker_error();
    char *at = after_marker(error);
    if (!at)
        return error;
    int error_number = 0;
    for (; is_digit(*at) && error_number < 10000; at++)
        error_number = error_number * 10 + (*at - '0');
    if (error_number)
        errno = error_number;
    return *at == ' ' ? at + 1 : error;
}

void dlerror_peek(struct text *copy)
{
    errno = 0;
    const char *error = dlerror_take();
    if (error) {
        int error_number = errno;
        text_add(copy, error);
        set_error(error_number, error);
    }
}
