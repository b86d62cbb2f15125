/* jniguard run: becomes the program, so that signals and the exit status need no passing on. */
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/common/shim_path.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"

enum {
    STATUS_CANNOT_RUN = 126,
    STATUS_NOT_FOUND = 127,
};

/* Any copy counts: two shims in one process would each record and police every load. */
static bool is_shim(const char *entry, const char *shim)
{
    AUTO_FREE char *real = strchr(entry, '/') ? realpath(entry, NULL) : NULL;
    return equals(path_name(entry), SHIM_NAME) || equals(real, shim);
}

/* The shim goes first, so that it sees the true caller of dlopen. The others follow in order. */
static void preload_shim(void)
{
    AUTO_FREE char *shim = shim_path_find();
    AUTO_FREE char *spelling = shim_path_for_preload(shim);
    AUTO_FREE char *others = memory_copy(getenv("LD_PRELOAD"));
    AUTO_TEXT struct text list = {0};
    text_add(&list, spelling);
    for (char *rest = others, *entry; (entry = strsep(&rest, " :"));) {
        if (*entry && !is_shim(entry, shim))
            text_addf(&list, ":%s", entry);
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
