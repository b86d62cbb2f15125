/* Writes malformed libraries into the working directory, and prints how the resolver fares. */
#include "tests/fixtures/resolver/self.h"
#include "tests/fixtures/resolver/tiny_elf.h"

#define TAIL sizeof(struct tiny_elf)

/* Resolves a file of `elf`, then `tail`, then zeros up to `size`, all in one segment. */
static void resolve(const char *label, struct tiny_elf *elf, const struct text *tail, uint64_t size)
{
    size = size ? size : TAIL + tail->length;
    elf->segments[0].p_filesz = elf->segments[0].p_memsz = size;
    AUTO_CLOSE int fd = open("hostile.so", O_WRONLY | O_CREAT | O_TRUNC, 0644);
    REQUIRE(fd >= 0 && write(fd, elf, TAIL) == TAIL);
    REQUIRE(write(fd, text_string(tail), tail->length) == (ssize_t)tail->length);
    REQUIRE(ftruncate(fd, (off_t)size) == 0);
    struct closure closure;
    if (resolver_resolve(&(struct resolver_process){0},
                         &(struct resolver_request){.name = "./hostile.so"}, &closure))
        printf("%s: %zu files, the first %s\n", label, closure.count,
               closure.files[0].hazardous ? "hazardous" : "sound");
    else
        printf("%s: %s\n", label, errno == E2BIG ? "too much work" : "unexpected error");
    closure_free(&closure);
}

static void add_entry(struct text *tail, long tag, size_t value)
{
    ElfW(Dyn) entry = {.d_tag = tag, .d_un.d_val = value};
    text_add_bytes(tail, (const char *)&entry, sizeof entry);
}

/* Resolves a file with `count` distinct dependencies and `directories` absent RPATH entries. */
static void many_dependencies(const char *label, long tag, size_t count, size_t directories)
{
    struct tiny_elf elf;
    tiny_elf_start(&elf);
    elf.segments[1].p_vaddr = TAIL;
    AUTO_TEXT struct text tail = {0};
    AUTO_TEXT struct text strings = {0};
    for (size_t i = 0; i < count; i++) {
        add_entry(&tail, tag, strings.length);
        text_addf(&strings, "libabsent%zu.so%c", i, '\0');
    }
    add_entry(&tail, DT_RPATH, strings.length);
    for (size_t i = 0; i < directories; i++)
        text_add(&strings, "/none:");
    text_add_bytes(&strings, "/", 2);
    add_entry(&tail, DT_STRTAB, TAIL + tail.length + 2 * sizeof(ElfW(Dyn)));
    add_entry(&tail, DT_NULL, 0);
    text_add_bytes(&tail, strings.data, strings.length);
    resolve(label, &elf, &tail, 0);
}

static bool keep_value(void *value, const struct elf_symbol *symbol)
{
    *(uint64_t *)value = symbol->value;
    return true;
}

/* Checks that a symbol keeps its value when its name is longer than all of the reader's buffers. */
static void check_long_symbol_name(void)
{
    struct tiny_elf elf;
    tiny_elf_start(&elf);
    AUTO_TEXT struct text name = text_of("%*s%c", 20000, "x", '\0');
    elf.segments[0].p_filesz = elf.segments[0].p_memsz = TAIL + name.length;
    elf.symbols[1] = (ElfW(Sym)){.st_name = TAIL - offsetof(struct tiny_elf, strings),
                                 .st_info = ELF64_ST_INFO(STB_GLOBAL, STT_FUNC),
                                 .st_shndx = 1,
                                 .st_value = 1234};
    AUTO_CLOSE int fd = open("hostile.so", O_RDWR | O_CREAT | O_TRUNC, 0644);
    REQUIRE(fd >= 0 && write(fd, &elf, TAIL) == TAIL);
    REQUIRE(write(fd, name.data, name.length) == (ssize_t)name.length);
    AUTO_ELF struct elf_file *file = elf_read(fd, 0, TAIL + name.length);
    uint64_t value = 0;
    REQUIRE(file && elf_walk_symbols(file, fd, ELF_DEFINED, keep_value, &value) && value == 1234);
}

int main(void)
{
    check_long_symbol_name();

    struct tiny_elf elf;
    AUTO_TEXT struct text tail = {0};

    tiny_elf_start(&elf);
    tiny_elf_add_string(&elf, DT_NEEDED, "./hostile.so");
    tiny_elf_add_string(&elf, DT_FILTER, "././hostile.so");
    resolve("needs and filters itself", &elf, &tail, 0);

    tiny_elf_start(&elf);
    tiny_elf_add_string(&elf, DT_NEEDED, "libabsent.so");
    elf.segments[1].p_offset = 0;
    elf.segments[1].p_filesz = 1;
    resolve("hides a dependency behind false sizes", &elf, &tail, 0);

    tiny_elf_start(&elf);
    tiny_elf_add(&elf, DT_NEEDED, SIZE_MAX);
    resolve("a name outside the file", &elf, &tail, 0);

    tiny_elf_start(&elf);
    resolve("a sparse gigabyte", &elf, &tail, 1 << 30);

    tiny_elf_add(&elf, DT_SONAME, TAIL);
    text_addf(&tail, "%*s", 2 << 20, "");
    resolve("a name of two megabytes", &elf, &tail, 4 << 20);

    many_dependencies("10,000 absent dependencies", DT_NEEDED, 10000, 0);
    many_dependencies("20,000 dependencies", DT_NEEDED, 20000, 0);
    many_dependencies("optional ones in countless directories", DT_AUXILIARY, 1000, 100000);
    return 0;
}
