/* jniguard run: becomes the program, so that signals and the exit status need no passing on. */
#include <inttypes.h>
#include <sys/stat.h>

#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/common/shim_path.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/table.h"
#include "lib/base/words.h"

enum {
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127,
};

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
 * A program that is linked with ASan ends at once if another object comes before that, for fear of
 * a second malloc. The shim has none. A JVM cannot run under ASan without options, and of two
 * values the later counts, so the user's own stands.
 */
static void excuse_from_asan_order(void)
{
    static const char excuse[] = "verify_asan_link_order=0";
    const char *given = settings_variable("ASAN_OPTIONS");
    AUTO_FREE char *options = given ? memory_format("%s:%s", excuse, given) : NULL;
    if (given && !starts_with(given, excuse))
        settings_set("ASAN_OPTIONS", options);
}

/* Others may have to come first, as ASan does. So it goes last, unless it has a place already. */
static void preload_shim(void)
{
    AUTO_FREE char *shim = shim_path_find();
    AUTO_FREE char *spelling = spell_for_preload(shim);
    const char *others = getenv("LD_PRELOAD");
    AUTO_FREE char *entries = memory_format("%s:" SHIM_NAME, others ? others : "");
    AUTO_TEXT struct text list = {0};
    bool placed = false;
    for (char *rest = entries, *entry; (entry = strsep(&rest, " :"));) {
        bool ours = is_shim(entry, shim);
        if (ours && list.length == 0)
            excuse_from_asan_order();
        if (*entry && !(ours && placed))
            text_addf(&list, "%s%s", list.length ? ":" : "", ours ? spelling : entry);
        placed |= ours;
    }
    settings_set("LD_PRELOAD", memory_text(&list));
}

static int run(char **arguments)
{
    struct settings given = {0};
    if (settings_parse(&run_command, OPTIONS_FIRST, arguments, &given) == 0)
        options_fail(&run_command, "no program to run");
    settings_export(&given);
    preload_shim();

    execvp(arguments[0], arguments);
    int reason = errno;
    console_warn("cannot run %s: %s", arguments[0], strerror(reason));
    return reason == ENOENT ? STATUS_NOT_FOUND : STATUS_CANNOT_RUN;
}

const struct command run_command = {
    .name = "run",
    .summary = "Run a program with the shim preloaded",
    .usage = "[OPTION...] [--] PROGRAM [ARGUMENT...]",
    .help = "Runs a program and its children with the shim preloaded.\n\n" SETTINGS_HELP "\n"
            "An option overrides its JNIGUARD_ variable. JNIGUARD_SHIM names the shim, if it\n"
            "is not installed with this command.\n\n"
            "Exit status: the program's; 126 if it cannot be run, 127 if it is not found.\n",
    .run = run,
};
