#include "shim/linker/proc_maps.h"

#include <stdlib.h>
#include <string.h>

#include "shim/process/proc_file.h"

struct search {
    uintptr_t address;
    struct proc_mapping *found;
};

/* Parses "start-end permissions offset device inode path" if the range contains the address. */
static bool parse_line(char *line, void *search)
{
    uintptr_t address = ((struct search *)search)->address;
    struct proc_mapping *found = ((struct search *)search)->found;
    static const char suffix[] = " (deleted)";
    char *at;
    if (address < strtoull(line, &at, 16) || address >= strtoull(at + 1, &at, 16))
        return false;
    for (int field = 0; field < 2 && at; field++)
        at = strchr(at + 1, ' ');
    if (!at)
        return false;
    found->device = strtoull(at, &at, 16) << 32;
    found->device |= *at ? strtoull(at + 1, &at, 16) : 0;
    found->inode = strtoull(at, &at, 10);
    at += strspn(at, " ");
    size_t length = strlen(at);
    size_t tail = sizeof suffix - 1;
    found->deleted = length > tail && memcmp(at + length - tail, suffix, tail) == 0;
    found->path = strndup(at, found->deleted ? length - tail : length);
    /* The kernel writes a newline in a file name as "\012". */
    for (char *code = found->path; code && (code = strstr(code, "\\012")); *code++ = '\n')
        memmove(code + 1, code + 4, strlen(code + 4) + 1);
    return true;
}

bool proc_maps_find(const void *address, struct proc_mapping *found)
{
    *found = (struct proc_mapping){0};
    proc_file_find("/proc/self/maps", '\n', parse_line,
                   &(struct search){(uintptr_t)address, found});
    return found->path != NULL;
}
