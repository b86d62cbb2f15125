/* The order in which glibc's linker looks for a file, and which files it takes. */
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/once.h"
#include "lib/formats/elf_names.h"
#include "lib/resolver/host_glibc.h"
#include "lib/resolver/paths.h"
#include "lib/resolver/search.h"

static const char CACHE_PATH[] = "/etc/ld.so.cache";

enum {
    MAX_GNU_ABI_VERSION = 3,
    MAX_CACHE_SIZE = 64 << 20, /* room for half a million libraries */
};

const struct search_rules search_rules = {
    .libc = SEARCH_GLIBC,
    .follows_filters = true,
    .knows_sonames = true,
    .knows_paths = true,
    .knows_aliases = true,
    .checks_versions = true,
    .anchors_origin = true,
};

static bool search_ident_is_valid(const struct elf_file *elf)
{
    static const unsigned char padding[EI_NIDENT - EI_PAD];
    const unsigned char *ident = elf->ident;
    bool gnu = ident[EI_OSABI] == ELFOSABI_GNU;
    return ident[EI_DATA] == (elf_host().big_endian ? ELFDATA2MSB : ELFDATA2LSB) &&
           ident[EI_VERSION] == EV_CURRENT && (gnu || ident[EI_OSABI] == ELFOSABI_SYSV) &&
           ident[EI_ABIVERSION] <= (gnu ? MAX_GNU_ABI_VERSION : 0) &&
           memcmp(ident + EI_PAD, padding, sizeof padding) == 0;
}

/* Older linkers pass over a file whose ABI note asks for a later kernel, and can be told of one. */
static bool search_may_want_later_kernel(const struct elf_file *elf)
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

/* The order of the checks decides whether a file with two faults ends the search. */
enum lookup_verdict search_verdict(struct doubts *doubts, const struct elf_file *elf)
{
    struct elf_architecture host = elf_host();
    if (elf->status == ELF_NOT_ELF ||
        elf->size < (host.bits == 64 ? sizeof(Elf64_Ehdr) : sizeof(Elf32_Ehdr)))
        return LOOKUP_FAILS;
    if (elf->architecture.bits != host.bits)
        return LOOKUP_PASSES;
    bool valid = search_ident_is_valid(elf);
    if (valid && elf->version != EV_CURRENT)
        return LOOKUP_FAILS;
    unsigned machine = elf->architecture.machine; /* the linker reads it in its own byte order */
    if (elf->architecture.big_endian != host.big_endian)
        machine = __builtin_bswap16(machine);
    if (machine != host.machine)
        return LOOKUP_PASSES;
    if (!valid || elf->type != ET_DYN)
        return LOOKUP_FAILS;
    if (search_may_want_later_kernel(elf) && doubts_suppose(doubts, "heeds ABI notes", false))
        return LOOKUP_PASSES;
    if (!elf->can_be_mapped)
        return elf->status == ELF_CUT_OFF || elf->status == ELF_CORRUPT ? LOOKUP_CRASHES
                                                                        : LOOKUP_FAILS;
    if (elf->flags_1 & DF_1_NOOPEN ||
        (elf->flags_1 & DF_1_PIE &&
         doubts_suppose(doubts, "refuses programs", host_seems_to(HOST_REFUSES_PROGRAMS))))
        return LOOKUP_FAILS;
    return LOOKUP_MAPS;
}

const char *search_default_directories(void)
{
    static char *_Atomic list;
    return once_keep(&list, host_find_directories);
}

static void search_by_path(struct lookup *lookup)
{
    if (!strchr(lookup->name, '$')) {
        lookup_only(lookup, lookup->name);
        return;
    }
    const struct resolver_object *owner =
        lookup->requester ? lookup->requester : lookup->shared->process->program;
    AUTO_TEXT struct text path = {0};
    if (paths_expand(lookup, lookup->name, strlen(lookup->name), owner, &path))
        lookup_only(lookup, text_string(&path));
    else
        lookup->file.error = ENOENT;
}

/* An object that has a RUNPATH has no RPATH, as far as the linker is concerned. */
static const char *search_rpath_of(const struct resolver_object *object)
{
    return object && !object->runpath ? object->rpath : NULL;
}

/* Each RPATH that leads to the requester, the program's, the library path, and its RUNPATH. */
static bool search_lists(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->shared->process;
    const struct resolver_report *report = process->report;
    const struct resolver_object *requester = lookup->requester;
    if (report && lookup->from_dlopen)
        return paths_search_reported(lookup, report->of_caller, 0, 0);

    const char *runpath = requester ? requester->runpath : NULL;
    for (const struct resolver_object *link = requester; link && !runpath; link = link->loader)
        if (paths_search(lookup, search_rpath_of(link), ":", link))
            return true;
    const struct resolver_object *program = process->program;
    bool ends =
        report ? paths_search_reported(lookup, report->of_all, runpath ? report->rpath_likely : 0,
                                       runpath ? report->rpath_most : 0)
               : (!runpath && paths_search(lookup, search_rpath_of(program), ":", program)) ||
                     paths_search(lookup, process->library_path, ":;", program);
    return ends || paths_search(lookup, runpath, ":", requester);
}

static bool search_is_below_defaults(const char *path, const char *list)
{
    EACH_PIECE (directory, list, ":")
        if (strncmp(path, directory.at, directory.length) == 0 && path[directory.length] == '/')
            return true;
    return false;
}

static bool search_takes_entry(void *doubts, const char *path, bool is_legacy, bool suits)
{
    return doubts_suppose_place(
        doubts, path,
        suits && host_seems_to(is_legacy ? HOST_SEARCHES_LEGACY : HOST_SEARCHES_LEVELS));
}

/* The linker maps the cache afresh for each dlopen, and once. False if there is none to be had. */
static bool search_read_cache(struct lookup *lookup)
{
    struct lookup_shared *shared = lookup->shared;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (shared->has_cache)
        return true;
    if (!candidate_open(CACHE_PATH, &file)) {
        lookup_error_is_answer(lookup);
        return false;
    }
    shared->cache = reader_of(file.fd, 0, file.size);
    reader_read_ahead(&shared->cache, MAX_CACHE_SIZE);
    /* Nothing more can be read, as the file is closed. */
    shared->cache.size = shared->cache.head.length;
    shared->has_cache = true;
    return true;
}

static bool search_cache(struct lookup *lookup, const char *barred_directories)
{
    AUTO_TEXT struct text path = {0};
    struct cache_wanted wanted = host_capabilities().cache;
    wanted.takes = search_takes_entry;
    wanted.context = lookup->shared->doubts;
    const struct resolver_report *report = lookup->shared->process->report;
    if (!search_read_cache(lookup))
        return lookup->shared->error != 0;
    if (!cache_find(&lookup->shared->cache, &wanted, lookup->name, &path)) {
        lookup->shared->error = errno;
        return true;
    }
    lookup_note_place(lookup, CACHE_PATH);
    if (path.length == 0 || search_is_below_defaults(path.data, barred_directories) ||
        (report && report->unreliable &&
         !doubts_suppose(lookup->shared->doubts, "reads the cache", true)) ||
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
        paths_search(lookup, defaults, ":", NULL);
}

void search_find(struct lookup *lookup)
{
    /* The name of a dependency is expanded even before the linker looks at what is loaded. */
    if (!lookup->from_dlopen && strchr(lookup->name, '$') &&
        paths_expand(lookup, lookup->name, strlen(lookup->name), lookup->requester,
                     &lookup->rewritten))
        lookup->name = text_string(&lookup->rewritten);
    if (lookup->shared->error || lookup_is_loaded(lookup))
        return;
    if (strchr(lookup->name, '/'))
        search_by_path(lookup);
    else
        search_by_name(lookup);
}
