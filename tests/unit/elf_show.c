/* elf_show FILE [OFFSET SIZE]: prints what the ELF reader finds. */
#include "tests/fixtures/resolver/self.h"

static bool print_symbol(void *kind, const struct elf_symbol *symbol)
{
    const char *separator = symbol->hidden || strcmp(kind, "import") == 0 ? "@" : "@@";
    printf("%s %s%s%s%s%s\n", (const char *)kind, symbol->name, symbol->version ? separator : "",
           symbol->version ? symbol->version : "", symbol->weak ? " weak" : "",
           symbol->lazy ? " lazy" : "");
    return true;
}

static void print_string(const char *label, const char *string)
{
    if (string && string[0])
        printf("%s %s\n", label, string);
}

int main(int count, char **arguments)
{
    static const char *const statuses[] = {"ok",         "not ELF", "too short", "bad header",
                                           "no dynamic", "cut off", "corrupt"};
    static const char *const kinds[] = {"needs", "filter", "auxiliary"};
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    REQUIRE((count == 2 || count == 4) && candidate_open(arguments[1], &file));
    AUTO_ELF struct elf_file *elf = count == 2 ? elf_read(file.fd, 0, file.size)
                                               : elf_read(file.fd, strtoull(arguments[2], NULL, 10),
                                                          strtoull(arguments[3], NULL, 10));
    REQUIRE(elf);
    printf("%s\nbits %u\nalignment %llu\n", statuses[elf->status], elf->architecture.bits,
           (unsigned long long)elf->load_alignment);
    print_string("machine", elf_machine_name(elf->architecture.machine));
    print_string("stack", elf->executable_stack ? "executable" : NULL);
    print_string("build id", elf->build_id);
    print_string("soname", elf->soname);
    print_string("rpath", elf->rpath);
    print_string("runpath", elf->runpath);
    for (size_t i = 0; i < elf->dependency_count; i++)
        print_string(kinds[elf->dependencies[i].kind], elf->dependencies[i].name);
    char import[] = "import", export[] = "export";
    REQUIRE(elf_walk_symbols(elf, file.fd, ELF_UNDEFINED, print_symbol, import));
    REQUIRE(elf_walk_symbols(elf, file.fd, ELF_DEFINED, print_symbol, export));
    return 0;
}
