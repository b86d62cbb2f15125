/*
 * glibc's search order: loaded objects, RPATH, LD_LIBRARY_PATH, RUNPATH, ld.so.cache, and the
 * default directories. glibc does not reveal which subdirectories for hardware capabilities it
 * searches, or which directories it has cached as absent. A file in either kind of place therefore
 * starts a search variant.
 */
#include <dirent.h>
#include <sys/auxv.h>
#include <sys/param.h>
#include <sys/utsname.h>

#include "lib/base/cleanup.h"
#include "lib/base/lazy_init.h"
#include "lib/base/path.h"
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
enum lookup_verdict search_verdict(struct lookup *lookup, const struct elf_file *elf)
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
    if (may_need_later_kernel(elf) && lookup_assume(lookup, piece_of("checks ABI notes"), false))
        return LOOKUP_SKIPS;
    if (!elf->can_be_mapped)
        return elf->status == ELF_CUT_OFF || elf->status == ELF_CORRUPT ? LOOKUP_CRASHES
                                                                        : LOOKUP_FAILS;
    if (elf->flags_1 & DF_1_NOOPEN ||
        (elf->flags_1 & DF_1_PIE &&
         lookup_assume(lookup, piece_of("refuses PIE"), ldso_probably(REFUSES_PIE))))
        return LOOKUP_FAILS;
    return LOOKUP_MAPS;
}

const char *search_default_directories(void)
{
    static char *_Atomic list;
    return lazy_init(&list, ldso_default_directories);
}

/* How likely the linker is to search a directory. */
enum likelihood {
    CERTAIN,
    LIKELY,
    UNLIKELY,
};

/* Flags that describe a directory. */
enum {
    EXISTS = 1,
    WAS_ABSENT = 2,
    HAS_HWCAPS = 4,
    HAS_LEGACY = 8,
};

/* Here and below, `directory` ends in a slash, or is "" for the working directory. */
static bool has_subdirectory(struct lookup *lookup, const char *directory, const char *name)
{
    AUTO_TEXT struct text path = text_of("%s%s", directory, name);
    if (!lookup_check_text(lookup, &path) || !lookup_step(lookup))
        return false;
    bool has = candidate_is_directory(path.data);
    if (!has)
        lookup_check_errno(lookup);
    return has;
}

/* Returns a directory's flags. Most have no special subdirectory, which saves twenty opens. */
static int examine_directory(struct lookup *lookup, const char *directory)
{
    enum directory_state state = ldso_check_directory(directory);
    if (state == DIRECTORY_ABSENT) {
        lookup_check_errno(lookup);
        return 0;
    }
    int flags = state == DIRECTORY_WAS_ABSENT ? EXISTS | WAS_ABSENT : EXISTS;
    if (has_subdirectory(lookup, directory, "glibc-hwcaps"))
        flags |= HAS_HWCAPS;
    struct ldso_hwcaps hwcaps = ldso_hwcaps();
    for (const char *const *name = hwcaps.legacy; *name; name++)
        if (has_subdirectory(lookup, directory, *name))
            flags |= HAS_LEGACY;
    return flags;
}

/* Calls lookup_try for the name in `directory`. Only a file that exists can start a variant. */
static int try_name_in(struct lookup *lookup, const char *directory, enum likelihood likelihood)
{
    AUTO_FREE char *path = lookup_require(lookup, path_join(directory, lookup->name));
    if (!path)
        return 0;
    if (likelihood != CERTAIN &&
        ((access(path, F_OK) != 0 && errno == ENOENT) ||
         !lookup_assume(lookup, piece_of(directory), likelihood == LIKELY)))
        return ENOENT;
    return lookup_try(lookup, path);
}

static bool try_level(struct lookup *lookup, const char *hwcaps, struct piece level, bool likely)
{
    AUTO_TEXT struct text path = text_of("%s/%.*s/", hwcaps, (int)level.length, level.at);
    return !lookup_check_text(lookup, &path) ||
           try_name_in(lookup, path.data, likely ? LIKELY : UNLIKELY) == 0;
}

/* Tries first the levels that this CPU seems to lack, so that each wins in some variant. */
static bool search_hwcaps(struct lookup *lookup, const char *directory, bool likely)
{
    const char *supported = ldso_hwcaps().cache.levels;
    AUTO_FREE char *hwcaps = lookup_require(lookup, path_join(directory, "glibc-hwcaps"));
    DIR *listing = hwcaps ? opendir(hwcaps) : NULL;
    bool ends = !hwcaps || (!listing && !lookup_check_errno(lookup));
    for (const struct dirent *entry; listing && !ends && (entry = readdir(listing));)
        if (entry->d_name[0] != '.' && !is_in_list(entry->d_name, supported, ":"))
            ends = try_level(lookup, hwcaps, piece_of(entry->d_name), false);
    if (listing)
        closedir(listing);
    EACH_PIECE (level, supported, ":")
        ends = ends || try_level(lookup, hwcaps, level, likely && ldso_probably(SEARCHES_HWCAPS));
    return ends;
}

/* Tries each subset of the legacy `names` in glibc's order, such as tls/x86_64, tls, x86_64. */
static bool search_legacy(struct lookup *lookup, const char *directory, const char *const *names,
                          bool likely)
{
    for (; *names; names++) {
        if (!has_subdirectory(lookup, directory, *names))
            continue;
        AUTO_TEXT struct text below = text_of("%s%s/", directory, *names);
        if (!lookup_check_text(lookup, &below) ||
            search_legacy(lookup, below.data, names + 1, likely) ||
            try_name_in(lookup, below.data, likely ? LIKELY : UNLIKELY) == 0)
            return true;
    }
    return false;
}

/* Searches one expanded element of a list. Returns like lookup_try. */
static int search_directory(struct lookup *lookup, const char *element, enum likelihood likelihood)
{
    size_t length = strlen(element);
    while (length > 1 && element[length - 1] == '/')
        length--;
    AUTO_TEXT struct text path = {0};
    text_add_bytes(&path, element, length);
    if (likelihood != UNLIKELY)
        lookup_add_searched(lookup, length > 0 ? text_string(&path) : ".");
    if (length > 0 && element[length - 1] != '/')
        text_add(&path, "/");
    if (!lookup_check_text(lookup, &path))
        return 0;

    const char *directory = text_string(&path);
    int flags = lookup_find_index(&lookup->directories, directory);
    if (flags < 0) {
        flags = examine_directory(lookup, directory);
        lookup_add_index(lookup, &lookup->directories, directory, flags);
    }
    if (!lookup_step(lookup))
        return 0;
    if (!(flags & EXISTS))
        return ENOENT;
    if (likelihood == CERTAIN && (flags & WAS_ABSENT || lookup->process->dlinfo.unreliable))
        likelihood = LIKELY;
    bool likely = likelihood != UNLIKELY;
    if ((flags & HAS_HWCAPS && search_hwcaps(lookup, directory, likely)) ||
        (flags & HAS_LEGACY && search_legacy(lookup, directory, ldso_hwcaps().legacy,
                                             likely && ldso_probably(SEARCHES_LEGACY))))
        return 0;
    int error = try_name_in(lookup, directory, likelihood);
    lookup->file.in_new_directory = error == 0 && flags & WAS_ABSENT;
    return error;
}

/* Returns $PLATFORM. glibc may replace the kernel's "x86_64" with a name such as "haswell". */
static const char *platform_name(struct lookup *lookup)
{
    const char *glibc = ldso_hwcaps().platform, *kernel = (const char *)getauxval(AT_PLATFORM);
    bool renamed = glibc != kernel && lookup_assume(lookup, piece_of("renames the platform"), true);
    return renamed ? glibc : kernel;
}

/* Returns $LIB: the first default directory from its last "lib" on, as in lib/x86_64-linux-gnu. */
static char *lib_name(const char *default_directories)
{
    const char *start = default_directories, *end = start + strcspn(start, ":");
    for (const char *at = start; (at = strstr(at, "/lib")) && at < end; at++)
        start = at;
    return strndup(start + 1, (size_t)(end - start - 1));
}

/* Expands a string of `owner`, which may be NULL. Returns false if a token has no value. */
static bool expand(struct lookup *lookup, struct text *out, struct piece string,
                   const struct resolver_object *owner)
{
    AUTO_FREE char *lib = lookup_require(lookup, lib_name(lookup->default_directories));
    bool has_platform = memmem(string.at, string.length, "PLATFORM", strlen("PLATFORM"));
    struct token_values values = {owner ? owner->origin : NULL, lib,
                                  has_platform ? platform_name(lookup) : NULL, true};
    return path_list_expand(out, string, values) && lookup_check_text(lookup, out);
}

/*
 * Returns whether glibc goes on to a list's next directory. An error such as ELOOP ends the list,
 * but not the search. Releases without legacy subdirectories mostly go on after ENOTDIR too.
 */
static bool list_goes_on(struct lookup *lookup, int error)
{
    return error == ENOENT || error == EACCES ||
           (error == ENOTDIR &&
            lookup_assume(lookup, piece_of("ignores ENOTDIR"), !ldso_probably(SEARCHES_LEGACY)));
}

/* Searches each directory of `list`, which may be NULL. Returns true if the search ends. */
static bool search_list(struct lookup *lookup, const char *list, const char *separators,
                        const struct resolver_object *owner)
{
    if (!list || !list[0])
        return false;
    for (size_t length; list; list = list[length] ? list + length + 1 : NULL) {
        length = strcspn(list, separators);
        AUTO_TEXT struct text directory = {0};
        if (!expand(lookup, &directory, (struct piece){list, length}, owner))
            continue;
        int error = search_directory(lookup, text_string(&directory), CERTAIN);
        if (!list_goes_on(lookup, error))
            return error == 0;
    }
    return false;
}

/* Searches a list from dlinfo, and returns true if the search ends. */
static bool search_dlinfo(struct lookup *lookup, const char *list, bool skips_rpath)
{
    size_t skip_likely = skips_rpath ? lookup->process->dlinfo.rpath_likely : 0;
    size_t skip_max = skips_rpath ? lookup->process->dlinfo.rpath_max : 0;
    /* dlinfo joins several lists, so after an error ends one list a later entry may still win. */
    bool ended = false;
    for (size_t i = 0; *list; i++, list += strlen(list) + 1) {
        if (i < skip_likely && i >= skip_max)
            continue;
        enum likelihood likelihood = i < skip_max ? LIKELY : CERTAIN;
        int error =
            search_directory(lookup, list, i < skip_likely || ended ? UNLIKELY : likelihood);
        if (error == 0)
            return true;
        ended |= !list_goes_on(lookup, error);
    }
    return false;
}

/* glibc ignores the RPATH of an object that also has a RUNPATH. */
static bool search_rpath(struct lookup *lookup, const struct resolver_object *object)
{
    return object && !object->runpath && search_list(lookup, object->rpath, ":", object);
}

/*
 * Searches the RPATHs of the requester, of its loaders and of the program, unless the requester has
 * a RUNPATH; then LD_LIBRARY_PATH; then the RUNPATH. Returns true if the search ends.
 */
static bool search_lists(struct lookup *lookup)
{
    const struct resolver_process *process = lookup->process;
    const struct resolver_object *requester = lookup->requester;
    if (process->dlinfo.common && lookup->from_dlopen)
        return search_dlinfo(lookup, process->dlinfo.of_caller, false);

    const char *runpath = requester ? requester->runpath : NULL;
    for (const struct resolver_object *link = requester; link && !runpath; link = link->loader)
        if (search_rpath(lookup, link))
            return true;
    bool ends = process->dlinfo.common
                    ? search_dlinfo(lookup, process->dlinfo.common, runpath != NULL)
                    : (!runpath && search_rpath(lookup, process->program)) ||
                          search_list(lookup, process->library_path, ":;", process->program);
    return ends || search_list(lookup, runpath, ":", requester);
}

static bool is_below_any(const char *path, const char *list)
{
    EACH_PIECE (directory, list, ":")
        if (strncmp(path, directory.at, directory.length) == 0 && path[directory.length] == '/')
            return true;
    return false;
}

static bool takes_cache_entry(void *lookup, const char *path, bool is_legacy, bool suits)
{
    struct piece directory = {path, (size_t)(path_name(path) - path)};
    return lookup_assume(lookup, directory,
                         suits && ldso_probably(is_legacy ? SEARCHES_LEGACY : SEARCHES_HWCAPS));
}

/* Reads ld.so.cache once for each load, as glibc does. Returns false if it cannot be read. */
static bool read_cache(struct lookup *lookup)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (lookup->cache)
        return true;
    if (!candidate_open(CACHE_PATH, &file)) {
        lookup_check_errno(lookup);
        return false;
    }
    size_t size = MIN(file.size, MAX_CACHE_SIZE);
    lookup->cache = malloc(size + 1);
    ssize_t got = lookup->cache ? file_read(file.fd, (void *)lookup->cache, size, 0) : -1;
    lookup->cache_size = MAX(got, 0);
    return lookup_require(lookup, got < 0 ? NULL : lookup->cache);
}

static bool search_cache(struct lookup *lookup, const char *excluded_directories)
{
    if (!read_cache(lookup))
        return lookup->error != 0;
    lookup_add_searched(lookup, CACHE_PATH);
    struct ld_cache_query wanted = ldso_hwcaps().cache;
    wanted.takes = takes_cache_entry;
    wanted.context = lookup;
    const char *path =
        ld_cache_find((struct piece){lookup->cache, lookup->cache_size}, &wanted, lookup->name);
    if (!path[0] || is_below_any(path, excluded_directories) ||
        (lookup->process->dlinfo.unreliable &&
         !lookup_assume(lookup, piece_of("reads the cache"), true)) ||
        lookup_try(lookup, path) != 0)
        return false;
    lookup->file.system = true;
    return true;
}

static void search_by_name(struct lookup *lookup)
{
    if (search_lists(lookup))
        return;
    if (lookup->requester && lookup->requester->no_default_dirs)
        search_cache(lookup, lookup->default_directories);
    else if (!search_cache(lookup, ""))
        search_list(lookup, lookup->default_directories, ":", NULL);
}

void search_find(struct lookup *lookup)
{
    const struct resolver_object *owner =
        lookup->requester ? lookup->requester : lookup->process->program;
    /* glibc expands the tokens in a dependency's name before it looks among the loaded objects. */
    if (!lookup->from_dlopen && strchr(lookup->name, '$') &&
        expand(lookup, &lookup->expanded_name, piece_of(lookup->name), owner))
        lookup->name = text_string(&lookup->expanded_name);
    if (lookup->error || lookup_is_loaded(lookup))
        return;
    AUTO_TEXT struct text path = {0};
    if (!strchr(lookup->name, '/'))
        search_by_name(lookup);
    else if (expand(lookup, &path, piece_of(lookup->name), owner))
        lookup_take_path(lookup, text_string(&path));
    else
        lookup->file.error = ENOENT;
}
