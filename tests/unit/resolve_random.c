/*
 * resolve_random FIRST_SEED COUNT [CALLER]: fills the working directory with a random graph of
 * libraries for each seed, and compares the resolver with a real dlopen. The program's and the
 * caller's search paths, and LD_LIBRARY_PATH, should name some of a/ to e/. They must be relative:
 * glibc remembers for good that an absolute directory was absent.
 *
 * CALLER is a build of caller.c. Another, ../libplain.so, serves to check `depends_on_caller`.
 */
#include "tests/fixtures/resolver/self.h"
#include "tests/fixtures/resolver/tiny_elf.h"

enum {
    NAME_COUNT = 8,
    MAX_FILES = 64,
};

static const char *const directories[] = {"a", "b", "c", "d", "e", "."};
static const char *const subdirectories[] = {"tls",
                                             "x86_64",
                                             "haswell",
                                             "tls/x86_64",
                                             "haswell/avx512_1",
                                             "aarch64",
                                             "tls/aarch64",
                                             "atomics",
                                             "tls/haswell",
                                             "glibc-hwcaps/x86-64-v2",
                                             "avx512_1",
                                             "lib64",
                                             "x86_64/x86_64",
                                             "glibc-hwcaps/x86-64-v3",
                                             "glibc-hwcaps/x86-64-v4",
                                             "lib/x86_64-linux-gnu",
                                             "lib/aarch64-linux-gnu",
                                             "x86_64/tls"};

static uint64_t state;
static char *root;
static char *files[MAX_FILES];
static size_t file_count;

static unsigned below(size_t limit)
{
    state = state * 6364136223846793005u + 1442695040888963407u;
    return (unsigned)((state >> 33) % limit);
}

static bool one_in(unsigned chance)
{
    return below(chance) == 0;
}

#define ANY(array) ((array)[below(COUNT_OF(array))])

/* Each call of `below` has a statement to itself, so a seed means one graph for any compiler. */
static void add_directory(struct text *out)
{
    static const char *const starts[] = {"$ORIGIN/../", "${ORIGIN}/../", "", "", "./"};
    static const char *const ends[] = {"/$LIB", "/${LIB}", "/$PLATFORM", "/${PLATFORM}",
                                       "//",    "/$OTHER", "/none",      "/lib0.so"};
    if (one_in(5)) {
        text_add(out, one_in(4) ? "" : "$ORIGIN");
        return;
    }
    if (one_in(4))
        text_addf(out, "%s/", root);
    else
        text_add(out, ANY(starts));
    text_add(out, ANY(directories));
    if (one_in(6))
        text_add(out, ANY(ends));
}

static void add_name(struct text *out)
{
    if (one_in(10)) {
        add_directory(out);
        text_add(out, out->length > 0 ? "/" : "");
    }
    text_addf(out, "lib%u.so", below(NAME_COUNT));
}

static void add_search_path(struct tiny_elf *elf, long tag)
{
    AUTO_TEXT struct text list = {0};
    for (unsigned i = 0, count = 1 + below(3); i < count; i++) {
        text_add(&list, i > 0 ? ":" : "");
        add_directory(&list);
    }
    tiny_elf_add_string(elf, tag, text_string(&list));
}

/* A filter names only later libraries: on a cycle of filters glibc never returns. */
static void add_dependencies(struct tiny_elf *elf, unsigned number, bool filters)
{
    for (unsigned count = below(4); count > 0; count--) {
        AUTO_TEXT struct text name = {0};
        long tag = DT_NEEDED;
        if (filters && number + 1 < NAME_COUNT && one_in(3)) {
            tag = one_in(2) ? DT_FILTER : DT_AUXILIARY;
            text_addf(&name, "lib%u.so", number + 1 + below(NAME_COUNT - number - 1));
        } else if (one_in(20)) {
            text_add(&name, "libm.so.6");
        } else {
            add_name(&name);
        }
        tiny_elf_add_string(elf, tag, name.data);
    }
}

/* musl maps a file of any machine or class, to fail on its relocations; these have none. */
static void damage(struct tiny_elf *elf)
{
    bool glibc = search_rules.libc == SEARCH_GLIBC;
    if (glibc && one_in(12))
        elf->header.e_machine = EM_RISCV;
    if (glibc && one_in(20))
        elf->header.e_ident[EI_CLASS] ^= ELFCLASS32 ^ ELFCLASS64;
    if (glibc && one_in(50))
        elf->header.e_ident[below(EI_NIDENT)] ^= 2;
    if (glibc && one_in(200))
        elf->header.e_version = 2;
    if (one_in(200))
        elf->header.e_type = ET_REL;
}

static void write_library(const char *path, unsigned number, bool filters)
{
    struct tiny_elf elf;
    tiny_elf_start(&elf);
    add_dependencies(&elf, number, filters);
    if (!one_in(3)) {
        AUTO_FREE char *soname =
            text_format("lib%u.so", !filters && one_in(6) ? below(NAME_COUNT) : number);
        tiny_elf_add_string(&elf, DT_SONAME, soname);
    }
    if (one_in(2))
        add_search_path(&elf, DT_RPATH);
    if (one_in(3))
        add_search_path(&elf, DT_RUNPATH);
    if (one_in(15))
        tiny_elf_add(&elf, DT_FLAGS_1, one_in(8) ? DF_1_NOOPEN : DF_1_NODEFLIB);
    damage(&elf);
    AUTO_CLOSE int fd = open(path, O_WRONLY | O_CREAT | O_EXCL, 0644);
    REQUIRE(fd >= 0 && write(fd, &elf, sizeof elf) == sizeof elf);
}

static void make_parents(char *path)
{
    for (char *slash = path; (slash = strchr(slash + 1, '/')); *slash = '/') {
        *slash = '\0';
        REQUIRE(mkdir(path, 0755) == 0 || errno == EEXIST);
    }
}

static void make_file(bool filters)
{
    struct text path = {0};
    text_addf(&path, "%s/", ANY(directories));
    if (one_in(5))
        text_addf(&path, "%s/", ANY(subdirectories));
    unsigned number = below(NAME_COUNT);
    text_addf(&path, "lib%u.so", number);
    struct stat status;
    if (lstat(path.data, &status) == 0) {
        text_free(&path);
        return;
    }
    make_parents(path.data);
    if (!filters && file_count > 0 && one_in(8)) {
        AUTO_FREE char *target = path_join(root, files[below(file_count)]);
        REQUIRE((one_in(2) ? symlink : link)(target, path.data) == 0);
    } else if (one_in(60)) {
        REQUIRE(symlink(one_in(2) ? "nowhere" : path_name(path.data), path.data) == 0);
    } else {
        write_library(path.data, number, filters);
    }
    files[file_count++] = text_take(&path);
}

static void remove_files(void)
{
    while (file_count > 0) {
        AUTO_FREE char *path = files[--file_count];
        REQUIRE(unlink(path) == 0);
        for (char *slash; (slash = strrchr(path, '/')); rmdir(path))
            *slash = '\0';
    }
}

struct tally {
    unsigned long loads, failures, files, independent;
};

static bool compare(const struct resolver_process *process, const struct resolver_request *request,
                    self_opener *opener, self_opener *plain, struct tally *tally)
{
    struct closure closure;
    REQUIRE(resolver_resolve(process, request, &closure));
    AUTO_FREE char *answer = self_ask_linker(opener, request->name, RTLD_NOW);
    bool agrees = self_agrees(&closure, answer);
    if (agrees && !closure.depends_on_caller) {
        AUTO_FREE char *other = self_ask_linker(plain, request->name, RTLD_NOW);
        agrees = strcmp(answer, other) == 0;
        if (!agrees)
            printf("another caller gets:\n%s\n", other);
        tally->independent++;
    }
    if (!agrees) {
        printf("for %s the resolver says:\n", request->name);
        self_print(&closure);
        printf("and the linker says:\n%s\n", answer);
    }
    ++*(self_error_of(answer) ? &tally->failures : &tally->loads);
    tally->files += self_error_of(answer) ? 0 : closure.count;
    closure_free(&closure);
    return agrees;
}

static void *open_from_program(const char *name, int flags)
{
    void *volatile handle = dlopen(name, flags);
    return handle;
}

int main(int count, char **arguments)
{
    REQUIRE((count == 3 || count == 4) && (root = getcwd(NULL, 0)));
    const char *caller = count == 4 ? arguments[3] : NULL;
    self_opener *opener = caller ? self_load_caller(caller) : open_from_program;
    self_opener *plain = self_load_caller("../libplain.so");
    struct resolver_process process = self_describe();
    struct resolver_request request = {.caller =
                                           caller ? self_caller(caller, opener) : process.program};
    struct tally tally = {0};
    unsigned long first = strtoul(arguments[1], NULL, 10), graphs = strtoul(arguments[2], NULL, 10);
    for (unsigned long seed = first; seed < first + graphs; seed++) {
        state = table_hash_number(seed);
        bool filters = one_in(4);
        for (unsigned more = 20 + below(MAX_FILES - 20); more > 0; more--)
            make_file(filters);
        AUTO_TEXT struct text name = {0};
        add_name(&name);
        request.name = name.data;
        if (!compare(&process, &request, opener, plain, &tally)) {
            printf("seed %lu differs; its files are in %s\n", seed, root);
            return 1;
        }
        remove_files();
    }
    printf(
        "%lu graphs agree: %lu loads of %lu files, %lu failures, %lu independent of the caller\n",
        graphs, tally.loads, tally.files, tally.failures, tally.independent);
    return 0;
}
