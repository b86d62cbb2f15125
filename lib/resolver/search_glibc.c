/*
 * glibc's search order: loaded objects, RPATH, LD_LIBRARY_PATH, RUNPATH, ld.so.cache, and the
 * default directories.
 */
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/lazy_init.h"
#include "lib/formats/elf_constants.h"
#include "lib/resolver/ldso_glibc.h"
#include "lib/resolver/path_list.h"
#include "lib/resolver/search.h"

static const char CACHE_PATH[] = "/etc/ld.so.cache";

enum {
    MAX_GNU_ABI_VERSION = 3,
    MAX_CACHE_SIZE = 64 << 20, /* enough for half a million libraries */
};

const struct search_rules search_rules = {
    .libc = SEARCH_GLIBC,
    .follows_filters = true,
    .knows_sonames = true,
    .knows_aliases = true,
    .checks_versions = true,
    .absolute_origin = true,
};

static bool ident_is_valid(const struct elf_file *elf)
{
    static const unsigned char padding[EI_NIDENT - EI_PAD];
    const unsigned char *ident = elf->ident;
    bool gnu = ident[EI_OSABI] == ELFOSABI_GNU;
    return ident[EI_DATA] == (elf_host().big_endian ? ELFDATA2MSB : ELFDATA2LSB) &&
           ident[EI_VERSION] == EV_CURRENT && (gnu || ident[EI_OSABI] == ELFOSABI_SYSV) &&
           ident[EI_ABIVERSION] <= (gnu ? MAX_GNU_ABI_VERSION : 0) &&
           memcmp(ident + EI_PAD, padding, sizeof padding) == 0;
}

/*
 * Up to 2.31, glibc skips a file whose ABI note asks for a later kernel than the running one.
 * LD_ASSUME_KERNEL overrides the running version.
 */
static bool may_need_later_kernel(const struct elf_file *elf)
{
    struct utsname system;
    if (elf->kernel == 0)
        return false;
    if (getenv("LD_ASSUME_KERNEL") || uname(&system) != 0)
        return true;
    uint32_t running = 0;
    char *at = system.release;
    for (int part = 0; part < 3; part++) {
        unsigned long number = strtoul(at, &at, 10);
        running = running << 8 | (number < 0xff ? (uint32_t)number : 0xff);
        at += *at == '.';
    }
    return elf->kernel > running;
}

/* The checks are in glibc's order, which decides whether a file with two faults is skipped. */
enum lookup_verdict search_verdict(struct search_variants *variants, const struct elf_file *elf)
{
    struct elf_architecture host = elf_host();
    if (elf->status == ELF_NOT_ELF ||
        elf->size < (host.bits == 64 ? sizeof(Elf64_Ehdr) : sizeof(Elf32_Ehdr)))
        return LOOKUP_FAILS;
    if (elf->architecture.bits != host.bits)
        return LOOKUP_SKIPS;
    bool valid = ident_is_valid(elf);
    if (valid && elf->version != EV_CURRENT)
        return LOOKUP_FAILS;
    unsigned machine = elf->architecture.machine; /* glibc reads e_machine in host byte order */
    if (elf->architecture.big_endian != host.big_endian)
        machine = __builtin_bswap16(machine);
    if (machine != host.machine)
        return LOOKUP_SKIPS;
    if (!valid || elf->type != ET_DYN)
        return LOOKUP_FAILS;
    if (may_need_later_kernel(elf) && search_variants_assume(variants, "checks ABI notes", false))
        return LOOKUP_SKIPS;
    if (!elf->can_be_mapped)
        return elf->status == ELF_CUT_OFF || elf->status == ELF_CORRUPT ? LOOKUP_CRASHES
                                                                        : LOOKUP_FAILS;
    if (elf->flags_1 & DF_1_NOOPEN ||
        (elf->flags_1 & DF_1_PIE &&
         search_variants_assume(variants, "refuses PIE", ldso_probably(REFUSES_PIE))))
        return LOOKUP_FAILS;
    return LOOKUP_MAPS;
}

const char *search_default_directories(void)
{
    static char *_Atomic list;
    return lazy_init(&list, ldso_default_directories);
}

static void search_by_path(struct lookup *lookup)
{
    const struct resolver_object *owner =
        lookup->requester ? lookup->requester : lookup->shared->process->program;
    AUTO_TEXT struct text path = {0};
    struct piece name = {lookup->name, strlen(lookup->name)};
    if (path_list_expand_for(lookup, &path, name, owner))
        lookup_take_path(lookup, text_string(&path));
    else
        lookup->file.error = ENOENT;
}

/* glibc ignores the RPATH of an object that also has a RUNPATH. */
static const char *effective_rpath(const struct resolver_object *object)
{
    return object && !object->runpath ? object->rpath : NULL;
}

/*
 * Searches the RPATHs of the requester, of its loaders and of the program, unless the requester has
 * a RUNPATH; then LD_LIBRARY_PATH; then the RUNPATH. Returns true if the search ends.
 */
static bool search_lists(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->shared->process;
    const struct resolver_dlinfo *dlinfo = process->dlinfo;
    const struct resolver_object *requester = lookup->requester;
    if (dlinfo && lookup->from_dlopen)
        return path_list_search_dlinfo(lookup, dlinfo->of_caller, 0, 0);

    const char *runpath = requester ? requester->runpath : NULL;
    for (const struct resolver_object *link = requester; link && !runpath; link = link->loader)
        if (path_list_search(lookup, effective_rpath(link), ":", link))
            return true;
    const struct resolver_object *program = process->program;
    bool ends;
    if (dlinfo) {
        /* A requester with a RUNPATH ignores the program's RPATH, at the start of the list. */
        ends = path_list_search_dlinfo(lookup, dlinfo->common, runpath ? dlinfo->rpath_likely : 0,
                                       runpath ? dlinfo->rpath_max : 0);
    } else {
        ends = (!runpath && path_list_search(lookup, effective_rpath(program), ":", program)) ||
               path_list_search(lookup, process->library_path, ":;", program);
    }
    return ends || path_list_search(lookup, runpath, ":", requester);
}

static bool is_below_any(const char *path, const char *list)
{
    EACH_PIECE (directory, list, ":")
        if (strncmp(path, directory.at, directory.length) == 0 && path[directory.length] == '/')
            return true;
    return false;
}

static bool takes_cache_entry(void *variants, const char *path, bool is_legacy, bool suits)
{
    return search_variants_visit(
        variants, path, suits && ldso_probably(is_legacy ? SEARCHES_LEGACY : SEARCHES_HWCAPS));
}

/* Reads ld.so.cache once for each load, as glibc does. Returns false if it cannot be opened. */
static bool read_cache(struct lookup *lookup)
{
    struct lookup_shared *shared = lookup->shared;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (shared->has_cache)
        return true;
    if (!candidate_open(CACHE_PATH, &file)) {
        lookup_check_errno(lookup);
        return false;
    }
    shared->cache = reader_of(file.fd, 0, file.size);
    reader_read_ahead(&shared->cache, MAX_CACHE_SIZE);
    /* The descriptor is about to be closed, so the reader must stay within what it has read. */
    shared->cache.size = shared->cache.head.length;
    shared->has_cache = true;
    return true;
}

static bool search_cache(struct lookup *lookup, const char *excluded_directories)
{
    AUTO_TEXT struct text path = {0};
    struct ld_cache_query wanted = ldso_hwcaps().cache;
    wanted.takes = takes_cache_entry;
    wanted.context = lookup->shared->variants;
    const struct resolver_dlinfo *dlinfo = lookup->shared->process->dlinfo;
    if (!read_cache(lookup))
        return lookup->shared->error != 0;
    if (!ld_cache_find(&lookup->shared->cache, &wanted, lookup->name, &path)) {
        lookup->shared->error = errno;
        return true;
    }
    lookup_add_searched(lookup, CACHE_PATH);
    if (path.length == 0 || is_below_any(path.data, excluded_directories) ||
        (dlinfo && dlinfo->unreliable &&
         !search_variants_assume(lookup->shared->variants, "reads the cache", true)) ||
        lookup_try(lookup, path.data) != 0)
        return false;
    lookup->file.system = true;
    return true;
}

static void search_by_name(struct lookup *lookup)
{
    const char *defaults = lookup->shared->default_directories;
    if (search_lists(lookup))
        return;
    if (lookup->requester && lookup->requester->no_default_dirs)
        search_cache(lookup, defaults);
    else if (!search_cache(lookup, ""))
        path_list_search(lookup, defaults, ":", NULL);
}

void search_find(struct lookup *lookup)
{
    /* glibc expands the tokens in a dependency's name before it looks among the loaded objects. */
    struct piece name = {lookup->name, strlen(lookup->name)};
    if (!lookup->from_dlopen && strchr(name.at, '$') &&
        path_list_expand_for(lookup, &lookup->expanded_name, name, lookup->requester))
        lookup->name = text_string(&lookup->expanded_name);
    if (lookup->shared->error || lookup_is_loaded(lookup))
        return;
    if (strchr(lookup->name, '/'))
        search_by_path(lookup);
    else
        search_by_name(lookup);
}
