/*
 * The order in which musl's linker looks for a file. It has no cache and no subdirectories, treats
 * RPATH and RUNPATH alike, and searches for dlopen as if the program had called it.
 */
#include <link.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/base/once.h"
#include "lib/base/path.h"
#include "lib/formats/reader.h"
#include "lib/resolver/paths.h"
#include "lib/resolver/search.h"

enum {
    MAX_NAME = 255,
    MAX_LIST = 1 << 20,
};

const struct search_rules search_rules = {.libc = SEARCH_MUSL};

/* The linker takes the first file that opens, and accepts programs as well as libraries. */
enum lookup_verdict search_verdict(UNUSED struct doubts *doubts, const struct elf_file *elf)
{
    if (!elf_matches_host(elf))
        return LOOKUP_FAILS;
    if (elf->can_be_mapped)
        return LOOKUP_MAPS;
    return elf->status == ELF_CUT_OFF || elf->status == ELF_CORRUPT ? LOOKUP_CRASHES : LOOKUP_FAILS;
}

/* The program's PT_INTERP, which is the linker's name for itself; or NULL. */
static const char *search_linker_path(void)
{
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)getauxval(AT_PHDR);
    uintptr_t base = 0;
    for (size_t i = 0; segments && i < getauxval(AT_PHNUM); i++) {
        if (segments[i].p_type == PT_PHDR)
            base = (uintptr_t)segments - segments[i].p_vaddr;
        if (segments[i].p_type == PT_INTERP)
            return (const char *)(base + segments[i].p_vaddr);
    }
    /* When the linker is run as a command, these are its own headers. */
    return (const char *)getauxval(AT_EXECFN);
}

/* PREFIX/lib/ld-musl-ARCH.so.1 reads PREFIX/etc/ld-musl-ARCH.path. */
static char *search_configuration_path(const char *linker)
{
    const char *name = path_name(linker);
    const char *prefix_end = name > linker ? name - 1 : linker;
    while (prefix_end > linker && *--prefix_end != '/')
        continue;
    int prefix_length = linker[0] == '/' ? (int)(prefix_end - linker) : 0;
    return text_format("%.*s/etc/%.*s.path", prefix_length, linker, (int)strcspn(name, "."), name);
}

static char *search_read_directories(void)
{
    const char *linker = search_linker_path();
    AUTO_FREE char *path = search_configuration_path(linker ? linker : "");
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!path)
        return NULL;
    if (!candidate_open(path, &file)) {
        if (!candidate_error_is_answer(errno))
            return NULL;
        return strdup(errno == ENOENT ? "/lib:/usr/local/lib:/usr/lib" : "");
    }
    AUTO_READER struct reader reader = reader_of(file.fd, 0, file.size);
    AUTO_TEXT struct text list = {0};
    reader_string(&reader, 0, MAX_LIST, &list);
    for (char *at = list.data; at && (at = strchr(at, '\n'));)
        *at = ':';
    return reader_succeeded(&reader) ? text_take(&list) : NULL;
}

/* The linker too reads its configuration only once. */
const char *search_default_directories(void)
{
    static char *_Atomic list;
    return once_keep(&list, search_read_directories);
}

/* These libraries are all part of the linker, whatever follows the dot. */
static bool search_is_reserved(const char *name)
{
    EACH_STRING (prefix, "libc.\0libpthread.\0librt.\0libm.\0libdl.\0libutil.\0libxnet.\0")
        if (starts_with(name, prefix))
            return true;
    return false;
}

static void search_take_linker(struct lookup *lookup, const char *linker)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_open(linker, &file) && !lookup_error_is_answer(lookup))
        return;
    /* It is mapped, even if a chroot has put its file out of reach. */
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

/* Any token but $ORIGIN voids the whole list. */
static bool search_object(struct lookup *lookup, const struct resolver_object *object,
                          struct paths_way way)
{
    const char *list = object->runpath ? object->runpath : object->rpath;
    return paths_try_expanded(lookup, list, object->origin, way);
}

static void search_by_name(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->shared->process;
    struct paths_way way = {.ends_at = search_ends_at, .separators = ":\n"};
    if (paths_try(lookup, process->library_path, way))
        return;
    const struct resolver_object *object = lookup->from_dlopen ? NULL : lookup->requester;
    for (; object; object = object->loader) {
        if (search_object(lookup, object, way))
            return;
    }
    if (!process->program || !search_object(lookup, process->program, way))
        paths_try(lookup, lookup->shared->default_directories, way);
}

void search_find(struct lookup *lookup)
{
    const char *name = lookup->name;
    bool is_path = strchr(name, '/');
    if (!is_path && lookup_is_loaded(lookup)) /* a name with a slash is always opened */
        return;
    const char *linker = search_linker_path();
    if (linker && (search_is_reserved(name) || equals(name, linker)))
        search_take_linker(lookup, linker);
    else if (is_path)
        lookup_only(lookup, name);
    else if (name[0] && strlen(name) <= MAX_NAME)
        search_by_name(lookup);
}
