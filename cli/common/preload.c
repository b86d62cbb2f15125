#include "cli/common/preload.h"

#include <inttypes.h>
#include <sys/stat.h>

#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/common/shim_path.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/table.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"
#include "lib/resolver/resolver.h"

/* The linker splits LD_PRELOAD at white space and colons, and expands $LIB and its like. */
static const char unfit_for_preload[] = " \t\n:$";

/* Whoever can write here chooses the code that is preloaded, so it must be ours alone. */
static bool make_own_directory(const char *directory)
{
    struct stat status;
    return (mkdir(directory, 0755) == 0 || errno == EEXIST) && lstat(directory, &status) == 0 &&
           S_ISDIR(status.st_mode) && status.st_uid == geteuid() &&
           !(status.st_mode & (S_IWGRP | S_IWOTH));
}

/* The link outlives this process, for its children. Every run with this shim shares it. */
static char *link_below(const char *parent, const char *shim)
{
    if (!parent || parent[0] != '/' || strpbrk(parent, unfit_for_preload))
        return NULL;
    AUTO_FREE char *directory = memory_format("%s/jniguard-%ju-%016" PRIx64, parent,
                                              (uintmax_t)geteuid(), table_hash_string(shim));
    AUTO_FREE char *link = memory_need(path_join(directory, SHIM_NAME));
    if (!make_own_directory(directory) || (symlink(shim, link) != 0 && errno != EEXIST))
        return NULL;
    AUTO_FREE char *target = realpath(link, NULL);
    return target && strcmp(target, shim) == 0 ? memory_copy(link) : NULL;
}

/* `shim` itself, or a link to it if the path holds a character that LD_PRELOAD cannot carry. */
static char *spell_for_preload(const char *shim)
{
    if (!strpbrk(shim, unfit_for_preload))
        return memory_copy(shim);
    const char *const parents[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp"};
    for (size_t i = 0; i < COUNT_OF(parents); i++) {
        char *link = link_below(parents[i], shim);
        if (link)
            return link;
    }
    console_fail("LD_PRELOAD cannot name %s, and no temporary directory takes a link to it; move "
                 "it to a path with no space, colon or dollar sign",
                 shim);
}

/* Any copy counts: two shims in one process would each record and police every load. */
static bool is_shim(const char *entry, const char *shim)
{
    AUTO_FREE char *real = strchr(entry, '/') ? realpath(entry, NULL) : NULL;
    return equals(path_name(entry), SHIM_NAME) || equals(real, shim);
}

/*
 * A program that is linked with ASan exits if the shim comes before that. The shim turns the check
 * off, unless the program has default options of its own. Of two values the later counts.
 */
static void excuse_from_asan_order(void)
{
    static const char excuse[] = "verify_asan_link_order=0";
    const char *given = settings_variable("ASAN_OPTIONS");
    AUTO_FREE char *options = memory_format("%s%s%s", excuse, given ? ":" : "", given ? given : "");
    if (!given || !starts_with(given, excuse))
        settings_set("ASAN_OPTIONS", options);
}

struct traits {
    bool wraps, goes_direct, is_sanitizer;
};

static bool note_definition(void *context, const struct elf_symbol *symbol)
{
    struct traits *traits = context;
    traits->wraps |= equals(symbol->name, "dlopen");
    traits->is_sanitizer |= starts_with(symbol->name, "__sanitizer_");
    return true;
}

static bool note_import(void *context, const struct elf_symbol *symbol)
{
    struct traits *traits = context;
    traits->goes_direct |= is_among(symbol->name, "dlvsym _dl_sym __libc_dlopen_mode", " ");
    return true;
}

/* A wrapper that asks for the C library's own version of dlopen would pass the shim by. */
static bool may_hide_loads(const char *entry)
{
    struct resolver_process process = {.library_path = settings_variable("LD_LIBRARY_PATH")};
    struct closure closure;
    struct traits traits = {0};
    if (resolver_resolve(&process, &(struct resolver_request){.name = entry}, &closure) &&
        closure.files->state == CLOSURE_NEW) {
        AUTO_CLOSE int fd = closure_open(closure.files);
        elf_walk_symbols(closure.files->elf, fd, ELF_DEFINED, note_definition, &traits);
        elf_walk_symbols(closure.files->elf, fd, ELF_UNDEFINED, note_import, &traits);
    }
    closure_free(&closure);
    return traits.wraps && traits.goes_direct && !traits.is_sanitizer;
}

/* Others may have to come first, as ASan does. So it goes as late as it safely can. */
void preload_shim(void)
{
    AUTO_FREE char *shim = shim_path_find();
    AUTO_FREE char *spelling = spell_for_preload(shim);
    const char *others = getenv("LD_PRELOAD");
    AUTO_FREE char *entries = memory_format("%s:" SHIM_NAME, others ? others : "");
    AUTO_TEXT struct text list = {0};
    bool placed = false;
    for (char *rest = entries, *entry; (entry = strsep(&rest, " :"));) {
        bool ours = is_shim(entry, shim);
        if (!placed && (ours || (*entry && may_hide_loads(entry)))) {
            if (list.length == 0)
                excuse_from_asan_order();
            text_addf(&list, "%s%s", list.length ? ":" : "", spelling);
            placed = true;
        }
        if (*entry && !ours)
            text_addf(&list, "%s%s", list.length ? ":" : "", entry);
    }
    settings_set("LD_PRELOAD", memory_text(&list));
}
