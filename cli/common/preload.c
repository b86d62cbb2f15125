#include "cli/common/preload.h"

#include "cli/common/shim_path.h"
#include "lib/base/path.h"
#include "lib/formats/elf.h"
#include "lib/resolver/resolver.h"

enum {
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127,
};

/* The linker splits LD_PRELOAD at white space and colons, and expands tokens such as $LIB. */
static const char preload_metacharacters[] = " \t\n:$";

/*
 * Returns a symbolic link to `shim` below `parent`, or NULL. The link is never removed, because the
 * program's children need it, and later runs with the same shim reuse it.
 */
static char *link_shim(const char *parent, const char *shim)
{
    if (!parent || parent[0] != '/' || strpbrk(parent, preload_metacharacters))
        return NULL;
    AUTO_FREE char *directory = memory_format("%s/jniguard-%ju-%016" PRIx64, parent,
                                              (uintmax_t)geteuid(), table_hash_string(shim));
    AUTO_FREE char *link = memory_require(path_join(directory, SHIM_NAME));
    /* No other user may be able to write to the directory, and so plant a library in it. */
    struct stat status;
    bool is_private = (mkdir(directory, 0755) == 0 || errno == EEXIST) &&
                      lstat(directory, &status) == 0 && S_ISDIR(status.st_mode) &&
                      status.st_uid == geteuid() && !(status.st_mode & (S_IWGRP | S_IWOTH));
    if (!is_private || (symlink(shim, link) != 0 && errno != EEXIST))
        return NULL;
    AUTO_FREE char *target = realpath(link, NULL);
    return equals(target, shim) ? memory_copy(link) : NULL;
}

/* Returns a copy of `shim`, or a link to the shim if LD_PRELOAD cannot hold that path. */
static char *preloadable_path(const char *shim)
{
    const char *const parents[] = {getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp"};
    char *path = strpbrk(shim, preload_metacharacters) ? NULL : memory_copy(shim);
    for (size_t i = 0; !path && i < COUNT_OF(parents); i++)
        path = link_shim(parents[i], shim);
    if (!path)
        console_fail("LD_PRELOAD cannot hold the path %s, and a link to it cannot be made in any "
                     "temporary directory; move it to a path with no space, colon or dollar sign",
                     shim);
    return path;
}

/* Recognises any copy of the shim. Two shims in one process would both record and police a load. */
static bool is_shim(const char *entry, const char *shim)
{
    AUTO_FREE char *real = strchr(entry, '/') ? realpath(entry, NULL) : NULL;
    return equals(path_name(entry), SHIM_NAME) || equals(real, shim);
}

/*
 * A program linked with ASan exits if another library is loaded before ASan's runtime. The shim
 * turns that check off through ASan's default options, but a program's own defaults override the
 * shim's. The option is prepended, so that a value from the user comes later and wins.
 */
static void disable_asan_link_order_check(void)
{
    static const char option[] = "verify_asan_link_order=0";
    const char *given = settings_variable("ASAN_OPTIONS");
    AUTO_FREE char *options = memory_format("%s%s%s", option, given ? ":" : "", given ? given : "");
    if (!given || !starts_with(given, option))
        settings_set("ASAN_OPTIONS", options);
}

struct preload_traits {
    bool defines_dlopen, calls_libc_directly, is_sanitizer;
};

static bool note_definition(void *context, const struct elf_symbol *symbol)
{
    struct preload_traits *traits = context;
    traits->defines_dlopen |= equals(symbol->name, "dlopen");
    traits->is_sanitizer |= starts_with(symbol->name, "__sanitizer_");
    return true;
}

static bool note_import(void *context, const struct elf_symbol *symbol)
{
    struct preload_traits *traits = context;
    traits->calls_libc_directly |=
        is_in_list(symbol->name, "dlvsym _dl_sym __libc_dlopen_mode", " ");
    return true;
}

/* Tells whether a preload wraps dlopen and may call libc's own, skipping a shim listed after it. */
static bool may_bypass_shim(const char *entry)
{
    struct resolver_process process = {.library_path = settings_variable("LD_LIBRARY_PATH")};
    struct closure closure;
    struct preload_traits traits = {0};
    if (resolver_resolve(&process, &(struct resolver_request){.name = entry}, &closure) &&
        closure.files->state == CLOSURE_NEW) {
        AUTO_CLOSE int fd = closure_open(closure.files);
        elf_walk_symbols(closure.files->elf, fd, ELF_DEFINED, note_definition, &traits);
        elf_walk_symbols(closure.files->elf, fd, ELF_UNDEFINED, note_import, &traits);
    }
    closure_free(&closure);
    return traits.defines_dlopen && traits.calls_libc_directly && !traits.is_sanitizer;
}

/* Lists the shim in LD_PRELOAD as late as is safe, since preloads such as ASan must come first. */
static void preload_shim(void)
{
    AUTO_FREE char *shim = shim_path_find();
    AUTO_FREE char *path = preloadable_path(shim);
    const char *others = getenv("LD_PRELOAD");
    AUTO_FREE char *entries = memory_format("%s:" SHIM_NAME, others ? others : "");
    AUTO_TEXT struct text list = {0};
    bool placed = false;
    for (char *rest = entries, *entry; (entry = strsep(&rest, " :"));) {
        bool ours = is_shim(entry, shim);
        if (!placed && (ours || (*entry && may_bypass_shim(entry)))) {
            if (list.length == 0)
                disable_asan_link_order_check();
            text_addf(&list, "%s%s", list.length ? ":" : "", path);
            placed = true;
        }
        if (*entry && !ours)
            text_addf(&list, "%s%s", list.length ? ":" : "", entry);
    }
    settings_set("LD_PRELOAD", memory_text(&list));
}

struct settings preload_prepare(const struct command *command, char **arguments)
{
    struct settings given = {0};
    if (settings_parse(command, OPTIONS_FIRST, arguments, &given) == 0)
        options_fail(command, "no program to run");
    settings_export(&given);
    preload_shim();
    return given;
}

int preload_exec(char **arguments)
{
    execvp(arguments[0], arguments);
    int reason = errno;
    console_warn("cannot run %s: %s", arguments[0], strerror(reason));
    return reason == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
}
