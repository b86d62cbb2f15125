/*
 * musl's search order: loaded objects, LD_LIBRARY_PATH, the RUNPATH or RPATH of the requester, of
 * its loaders and of the program, and the default directories. dlopen ignores its caller.
 */
#include <link.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/base/lazy_init.h"
#include "lib/base/path.h"
#include "lib/resolver/path_list.h"
#include "lib/resolver/search.h"

enum {
    MAX_NAME = 255,
    MAX_LIST = 1 << 20,
};

const struct search_rules search_rules = {.libc = SEARCH_MUSL};

/* musl never skips a file that it can open, and it loads executables as well as libraries. */
enum lookup_verdict search_verdict(UNUSED struct lookup *lookup, const struct elf_file *elf)
{
    if (!elf_matches_host(elf))
        return LOOKUP_FAILS;
    if (elf->can_be_mapped)
        return LOOKUP_MAPS;
    return elf->status == ELF_CUT_OFF || elf->status == ELF_CORRUPT ? LOOKUP_CRASHES : LOOKUP_FAILS;
}

/* Returns the program's PT_INTERP, which is the linker's name for itself; or NULL. */
static const char *linker_path(void)
{
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)getauxval(AT_PHDR);
    uintptr_t base = 0;
    for (size_t i = 0; segments && i < getauxval(AT_PHNUM); i++) {
        if (segments[i].p_type == PT_PHDR)
            base = (uintptr_t)segments - segments[i].p_vaddr;
        if (segments[i].p_type == PT_INTERP)
            return (const char *)(base + segments[i].p_vaddr);
    }
    /* After `ld-musl PROGRAM`, AT_PHDR gives the linker's own headers, which have no PT_INTERP. */
    return (const char *)getauxval(AT_EXECFN);
}

/* Returns PREFIX/etc/ld-musl-ARCH.path for the linker PREFIX/lib/ld-musl-ARCH.so.1. */
static char *configuration_path(const char *linker)
{
    const char *name = path_name(linker);
    const char *prefix_end = name > linker ? name - 1 : linker;
    while (prefix_end > linker && *--prefix_end != '/')
        continue;
    int prefix_length = linker[0] == '/' ? (int)(prefix_end - linker) : 0;
    return text_format("%.*s/etc/%.*s.path", prefix_length, linker, (int)strcspn(name, "."), name);
}

static char *read_configuration(void)
{
    const char *linker = linker_path();
    AUTO_FREE char *path = configuration_path(linker ? linker : "");
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!path)
        return NULL;
    if (!candidate_open(path, &file)) {
        if (!candidate_error_is_definite(errno))
            return NULL;
        return strdup(errno == ENOENT ? "/lib:/usr/local/lib:/usr/lib" : "");
    }
    AUTO_READER struct reader reader = reader_of(file.fd, 0, file.size);
    AUTO_TEXT struct text list = {0};
    reader_string(&reader, 0, MAX_LIST, &list);
    replace_char(list.data, '\n', ':');
    return reader_succeeded(&reader) ? text_take(&list) : NULL;
}

/* The result can be cached, because musl also reads its configuration file only once. */
const char *search_default_directories(void)
{
    static char *_Atomic list;
    return lazy_init(&list, read_configuration);
}

/* Returns whether musl resolves a name such as "libm.so.6" to itself, without any search. */
static bool is_reserved(const char *name)
{
    EACH_STRING (prefix, "libc.\0libpthread.\0librt.\0libm.\0libdl.\0libutil.\0libxnet.\0")
        if (starts_with(name, prefix))
            return true;
    return false;
}

static void take_linker(struct lookup *lookup, const char *linker)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_open(linker, &file) && !lookup_check_errno(lookup))
        return;
    /* The linker is mapped even if a chroot has put its file out of reach. */
    struct resolver_mapped mapped = {
        .path = file.fd >= 0 ? candidate_real_path(&file, linker) : strdup(linker),
        .id = file.id,
        .stamp = file.stamp,
    };
    lookup_take_mapped(lookup, &mapped);
}

static bool search_ends_at(struct lookup *lookup, const char *path)
{
    int error = lookup_try(lookup, path);
    return error != ENOENT && error != ENOTDIR && error != EACCES && error != ENAMETOOLONG;
}

/* Searches an object's RUNPATH or RPATH. musl ignores a list with any token other than $ORIGIN. */
static bool search_object(struct lookup *lookup, const struct resolver_object *object,
                          struct path_list_rules rules)
{
    const char *list = object->runpath ? object->runpath : object->rpath;
    AUTO_TEXT struct text expanded = {0};
    if (!list || !path_list_expand(&expanded, piece_of(list),
                                   (struct token_values){.origin = object->origin}))
        return false;
    return !lookup_check_text(lookup, &expanded) || path_list_try(lookup, expanded.data, rules);
}

static void search_by_name(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->process;
    struct path_list_rules rules = {.ends_at = search_ends_at, .separators = ":\n"};
    if (path_list_try(lookup, process->library_path, rules))
        return;
    const struct resolver_object *object = lookup->from_dlopen ? NULL : lookup->requester;
    for (; object; object = object->loader) {
        if (search_object(lookup, object, rules))
            return;
    }
    if (!process->program || !search_object(lookup, process->program, rules))
        path_list_try(lookup, lookup->default_directories, rules);
}

void search_find(struct lookup *lookup)
{
    const char *name = lookup->name;
    bool is_path = strchr(name, '/');
    if (!is_path && lookup_is_loaded(lookup)) /* a name with a slash is always opened */
        return;
    const char *linker = linker_path();
    if (linker && (is_reserved(name) || equals(name, linker)))
        take_linker(lookup, linker);
    else if (is_path)
        lookup_take_path(lookup, name);
    else if (name[0] && strlen(name) <= MAX_NAME)
        search_by_name(lookup);
}
