/*
 * What is read from the linker's mapped constants. dlinfo lists the default directories, but does
 * not say where they begin. Here they are the only strings like "/usr/lib64/", side by side.
 */
#include <link.h>
#include <string.h>
#include <sys/auxv.h>

#include "lib/base/once.h"
#include "lib/resolver/host_glibc.h"
#include "lib/resolver/search.h"

/* Weak, so that it does not add the linker to our DT_NEEDED. */
#pragma weak _r_debug

/* The length of the directory that starts here, or 0. */
static size_t directories_measure(const char *string, const char *end)
{
    if (string == end || *string != '/')
        return 0;
    size_t length = 0;
    while (string + length < end && string[length] > ' ' && string[length] < 0x7f)
        length++;
    bool fits = string + length < end && string[length] == '\0' && string[length - 1] == '/' &&
                strstr(string, "/lib");
    return fits ? length : 0;
}

static bool directories_scan(const char *start, const char *end, void *list_to_fill)
{
    struct text *list = list_to_fill;
    for (const char *at = start + 1; at < end && (at = memchr(at, '/', (size_t)(end - at))); at++) {
        if (at[-1] != '\0')
            continue;
        for (size_t length; (length = directories_measure(at, end)); at += length + 1) {
            text_add(list, list->length > 0 ? ":" : "");
            text_add_bytes(list, at, length - 1);
        }
        if (list->length > 0 || list->failed)
            return true;
    }
    return false;
}

/* Whether `finds` is true of one of the linker's read-only segments. */
static bool constants_search(bool (*finds)(const char *, const char *, void *), void *context)
{
    uintptr_t base = getauxval(AT_BASE);
    if (base == 0 && &_r_debug) /* the linker was run as a command */
        base = _r_debug.r_ldbase;
    if (base == 0)
        return false;
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)base;
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)(base + header->e_phoff);
    /* Backwards, since constants follow code: this leaves the code's pages untouched. */
    for (size_t i = header->e_phnum; i-- > 0;) {
        const char *start = (const char *)(base + segments[i].p_vaddr);
        if (segments[i].p_type == PT_LOAD && (segments[i].p_flags & (PF_R | PF_W)) == PF_R &&
            finds(start, start + segments[i].p_filesz, context))
            return true;
    }
    return false;
}

static bool constants_hold(const char *start, const char *end, void *words)
{
    return memmem(start, (size_t)(end - start), words, strlen(words));
}

bool host_seems_to(enum host_trait trait)
{
    enum {
        KNOWN = 1 << 8
    };
    static atomic_uint traits;
    if (!traits) {
        bool levels = constants_search(constants_hold, (char[]){"glibc-hwcaps-prepend"});
        bool legacy = !levels || constants_search(constants_hold, (char[]){"Legacy HWCAP"});
        bool programs = constants_search(constants_hold, (char[]){"position-independent exec"});
        traits = KNOWN | levels << HOST_SEARCHES_LEVELS | legacy << HOST_SEARCHES_LEGACY |
                 programs << HOST_REFUSES_PROGRAMS;
    }
    return traits >> trait & 1;
}

static char *directories_find(void)
{
    struct text list = {0};
    if (!constants_search(directories_scan, &list))
        text_add(&list, sizeof(void *) == 8 ? "/lib64:/usr/lib64" : "/lib:/usr/lib");
    return text_take(&list);
}

const char *search_default_directories(void)
{
    static char *_Atomic list;
    return once_string(&list, directories_find);
}

/* The first directory from its last "lib" on: "lib64", "lib" or "lib/x86_64-linux-gnu". */
void host_add_lib(const char *list, struct text *out)
{
    const char *end = list + strcspn(list, ":"), *start = list;
    for (const char *at = list; (at = strstr(at, "/lib")) && at < end; at++)
        start = at;
    text_add_bytes(out, start + 1, (size_t)(end - start - 1));
}
