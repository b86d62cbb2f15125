/* The order in which glibc's linker looks for a file, and which files it takes. */
#include <elf.h>
#include <string.h>

#include "base/cleanup.h"
#include "resolver/candidate.h"
#include "resolver/host_glibc.h"
#include "resolver/paths_glibc.h"
#include "resolver/search.h"

static const char CACHE_PATH[] = "/etc/ld.so.cache";

enum {
    FLAG_PIE = 0x08000000, /* DF_1_PIE, which older headers lack */
    MAX_GNU_ABI_VERSION = 3,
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

/* The order of the checks decides whether a file with two faults ends the search. */
enum search_verdict search_verdict(const struct elf_file *elf)
{
    struct elf_architecture host = elf_host();
    if (elf->status == ELF_NOT_ELF ||
        elf->size < (host.bits == 64 ? sizeof(Elf64_Ehdr) : sizeof(Elf32_Ehdr)))
        return SEARCH_FAILS;
    if (elf->architecture.bits != host.bits)
        return SEARCH_PASSES;
    bool valid = search_ident_is_valid(elf);
    if (valid && elf->version != EV_CURRENT)
        return SEARCH_FAILS;
    unsigned machine = elf->architecture.machine; /* the linker reads it in its own byte order */
    if (elf->architecture.big_endian != host.big_endian)
        machine = __builtin_bswap16(machine);
    if (machine != host.machine)
        return SEARCH_PASSES;
    if (!valid || elf->type != ET_DYN)
        return SEARCH_FAILS;
    if (elf->status == ELF_CUT_OFF || elf->status == ELF_CORRUPT)
        return SEARCH_CRASHES;
    if (elf->status != ELF_OK || elf->flags_1 & DF_1_NOOPEN ||
        (elf->flags_1 & FLAG_PIE && host_is_at_least(30)))
        return SEARCH_FAILS;
    return SEARCH_MAPS;
}

bool search_rewrite_name(struct lookup *lookup, struct text *rewritten)
{
    if (!strchr(lookup->name, '$'))
        return false;
    if (lookup->from_dlopen) {
        lookup->depends_on_caller = paths_mention_origin(lookup->name);
        return false;
    }
    return paths_expand(lookup, lookup->name, strlen(lookup->name), lookup->requester, rewritten);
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

static bool search_strings_equal(const char *one, const char *other)
{
    return one == other || (one && other && strcmp(one, other) == 0);
}

/* A list that only this requester has: whatever is met there, another caller would not meet. */
static bool search_own_list(struct lookup *lookup, const char *list,
                            const struct resolver_object *owner)
{
    unsigned long met_before = lookup->files_met;
    bool ended = paths_search(lookup, list, ":", owner);
    lookup->depends_on_caller |= lookup->files_met != met_before;
    return ended;
}

static bool search_rpaths(struct lookup *lookup)
{
    const struct resolver_object *program = lookup->shared->process->program;
    for (const struct resolver_object *object = lookup->requester; object;
         object = object->loader) {
        const char *rpath = search_rpath_of(object);
        bool like_program = program && !object->loader &&
                            search_strings_equal(rpath, search_rpath_of(program)) &&
                            search_strings_equal(object->origin, program->origin);
        if (!like_program && search_own_list(lookup, rpath, object))
            return true;
    }
    return paths_search(lookup, search_rpath_of(program), ":", program);
}

/* The caller's RUNPATH hides the program's RPATH, which a caller without one would search. */
static void search_note_hidden_rpath(struct lookup *lookup)
{
    const struct resolver_object *program = lookup->shared->process->program;
    AUTO_LOOKUP struct lookup other = lookup_of(lookup->shared, NULL, lookup->name);
    search_own_list(&other, search_rpath_of(program), program);
    lookup->depends_on_caller |= other.depends_on_caller;
}

static bool search_is_below_defaults(const char *path, const char *list)
{
    for (size_t length; *list; list += length + (list[length] == ':')) {
        length = strcspn(list, ":");
        if (strncmp(path, list, length) == 0 && path[length] == '/')
            return true;
    }
    return false;
}

/* The linker reads the cache afresh for each dlopen, and so do we. */
static bool search_cache(struct lookup *lookup, const char *barred_directories)
{
    AUTO_CANDIDATE struct candidate cache = NO_CANDIDATE;
    AUTO_TEXT struct text path = {0};
    struct cache_wanted wanted = host_capabilities().cache;
    if (!candidate_open(CACHE_PATH, &cache) && candidate_error_is_answer(errno))
        return false;
    if (cache.fd < 0 || !cache_find(cache.fd, cache.size, &wanted, lookup->name, &path)) {
        lookup->shared->error = errno;
        return true;
    }
    candidate_close(&cache);
    lookup_note_place(lookup, CACHE_PATH);
    if (path.length == 0 || search_is_below_defaults(path.data, barred_directories) ||
        lookup_try(lookup, path.data) != 0)
        return false;
    lookup->file.system = true;
    return true;
}

static void search_by_name(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->shared->process;
    const struct resolver_object *requester = lookup->requester;
    const char *runpath = requester ? requester->runpath : NULL;
    if (runpath && lookup->from_dlopen)
        search_note_hidden_rpath(lookup);
    if ((!runpath && search_rpaths(lookup)) ||
        paths_search(lookup, process->library_path, ":;", process->program) ||
        search_own_list(lookup, runpath, requester))
        return;

    const char *defaults = search_default_directories();
    if (!defaults) {
        lookup->shared->error = errno;
    } else if (requester && requester->no_default_dirs) {
        lookup->depends_on_caller = true;
        search_cache(lookup, defaults);
    } else if (!search_cache(lookup, "")) {
        paths_search(lookup, defaults, ":", NULL);
    }
}

void search_find(struct lookup *lookup)
{
    if (strchr(lookup->name, '/'))
        search_by_path(lookup);
    else
        search_by_name(lookup);
}
