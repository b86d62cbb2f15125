/* Fuzzes the ELF reader, its symbol and version walks, and the diagnosis of a failed load. */
#include <string.h>
#include <sys/mman.h>

#include "cli/android/lookup_calls.h"
#include "cli/android/registrations.h"
#include "lib/base/cleanup.h"
#include "lib/diagnosis/internal.h"
#include "lib/resolver/search.h"

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

static bool see_symbol(void *context, const struct elf_symbol *symbol)
{
    *(size_t *)context += strlen(symbol->name) + (symbol->version ? strlen(symbol->version) : 0);
    return true;
}

static bool see_version(void *context, const struct elf_version *version)
{
    *(size_t *)context += strlen(version->name) + (version->file ? strlen(version->file) : 0);
    return true;
}

static void see_data(UNUSED void *context, const unsigned char *bytes, size_t length)
{
    if (!bytes || length == 0)
        abort();
}

static void see_registration(UNUSED void *context, const char *name, const char *descriptor,
                             UNUSED enum table_entry kind)
{
    if (!*name || !strchr(descriptor, '('))
        abort();
}

static void see_relocation(UNUSED void *context, const struct elf_relocation *relocation)
{
    if (relocation->symbol >= ELF_MAX_SYMBOLS)
        abort();
}

/* Diagnoses a closure of this file alone, so that the diagnosis searches for no dependency. */
static void explain(int fd, struct elf_file *elf)
{
    struct stat status;
    AUTO_FREE char *path = text_format("/proc/self/fd/%d", fd);
    if (!path || fstat(fd, &status) != 0)
        abort();
    struct closure_file file = {
        .state = elf->can_be_mapped && elf_matches_host(elf) ? CLOSURE_NEW : CLOSURE_UNUSABLE,
        .parent = -1,
        .name = elf->dependency_count > 0 ? elf->dependencies[0].name : path,
        .found_as = path,
        .path = path,
        .id = file_id_of(&status),
        .stamp = file_stamp_of(&status),
        .mode = status.st_mode,
        .elf = elf,
    };
    struct finding found =
        diagnose_failure(&(struct closure){.files = &file, .count = 1}, "error", NULL);
    if (!found.cause || found.message.length == 0)
        abort();
    finding_free(&found);
    found = diagnose_wrong_libc(&file);
    finding_free(&found);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    AUTO_CLOSE int fd = memfd_create("input", MFD_CLOEXEC);
    if (fd < 0 || write(fd, data, size) != (ssize_t)size)
        abort();
    AUTO_ELF struct elf_file *elf = elf_read(fd, 0, size);
    size_t seen = 0;
    if (!elf || !elf_walk_symbols(elf, fd, ELF_DEFINED, see_symbol, &seen) ||
        !elf_walk_symbols(elf, fd, ELF_UNDEFINED, see_symbol, &seen) ||
        !elf_walk_relocations(elf, fd, false, see_relocation, NULL) ||
        !elf_walk_versions(elf, fd, see_version, &seen))
        abort();
    elf_walk_unexported(elf, fd, see_symbol, &seen);
    elf_may_define(elf, fd, "f");
    elf_walk_data(elf, fd, see_data, NULL);
    if (elf->status == ELF_OK && (elf->mapping = malloc(size))) {
        memcpy(elf->mapping, data, size);
        registrations_walk(elf, 0, see_registration, NULL);
        AUTO_TEXT struct text members = {0};
        lookup_calls_find(elf, &members);
        free(elf->mapping);
        elf->mapping = NULL;
    }
    explain(fd, elf);
    return 0;
}
