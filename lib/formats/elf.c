/* Answers questions about an ELF file that has been read: its architecture and operating system. */
#include "lib/formats/elf.h"

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/formats/elf_constants.h"

void elf_free(struct elf_file *elf)
{
    if (!elf)
        return;
    int saved = errno;
    for (size_t i = 0; i < elf->dependency_count; i++)
        free(elf->dependencies[i].name);
    free(elf->dependencies);
    free(elf->segments);
    free(elf->soname);
    free(elf->rpath);
    free(elf->runpath);
    free(elf);
    errno = saved;
}

bool elf_binds_lazily(const struct elf_file *elf)
{
    return !elf->binds_now && elf->tables.lazy_relocations.size > 0;
}

struct elf_architecture elf_host(void)
{
    /* The link editor points this symbol at our own ELF header. Both classes start alike. */
    extern const Elf32_Ehdr __ehdr_start __attribute__((visibility("hidden")));
    return (struct elf_architecture){
        .machine = __ehdr_start.e_machine,
        .bits = 8 * sizeof(void *),
        .big_endian = __ehdr_start.e_ident[EI_DATA] == ELFDATA2MSB,
    };
}

bool elf_matches_host(const struct elf_file *elf)
{
    struct elf_architecture host = elf_host();
    return elf->architecture.machine == host.machine && elf->architecture.bits == host.bits &&
           elf->architecture.big_endian == host.big_endian;
}

const char *elf_machine_name(unsigned machine)
{
    /* Machines are given by number, because older C libraries lack the newer EM_ constants. */
    static const struct {
        uint16_t machine;
        char name[10];
    } names[] = {
        {2, "SPARC"},     {3, "x86"},      {8, "MIPS"},        {20, "PowerPC"}, {21, "PowerPC64"},
        {22, "s390"},     {40, "ARM"},     {43, "SPARC V9"},   {50, "Itanium"}, {62, "x86-64"},
        {183, "AArch64"}, {243, "RISC-V"}, {258, "LoongArch"},
    };
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (names[i].machine == machine)
            return names[i].name;
    }
    return NULL;
}

const char *elf_other_system(const struct elf_file *elf)
{
    static const char names[][8] = {[ELFOSABI_NETBSD] = "NetBSD",
                                    [ELFOSABI_SOLARIS] = "Solaris",
                                    [ELFOSABI_FREEBSD] = "FreeBSD",
                                    [ELFOSABI_OPENBSD] = "OpenBSD"};
    unsigned abi = elf->ident[EI_OSABI];
    return abi < COUNT_OF(names) && names[abi][0] ? names[abi] : NULL;
}

bool elf_is_for_android(const struct elf_file *elf)
{
    /* Both musl and bionic use the name "libc.so", but only bionic has these other libraries. */
    bool bionic = elf->android;
    for (size_t i = 0; i < elf->dependency_count; i++)
        bionic |= is_in_list(elf->dependencies[i].name, "libm.so libdl.so liblog.so", " ");
    return bionic;
}
