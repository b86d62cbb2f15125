/* Asks the system's package managers which package owns each file. */
#include <stdio.h>

#include "cli/common/memory.h"
#include "cli/inventory/inventory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"

#define PRINT_DISTRIBUTION                                                                         \
    "exec 2>/dev/null; echo \"$(. /etc/os-release; echo \"$ID $ID-$VERSION_ID\")\"; "

/* Each command prints "NAME VERSION ARCHITECTURE" for a package, and then " PATH" for each file. */
static const struct manager {
    const char *type, *command;
} managers[] = {
    {"deb", PRINT_DISTRIBUTION
     "dpkg-query -W -f '${Package} ${Version} ${Architecture}\\n${db-fsys:Files}'"},
    /* rpm would create a database where there is none. */
    {"rpm", PRINT_DISTRIBUTION
     "test -d \"$(rpm -E %_dbpath)\" && rpm -qa --qf "
     "'%{NAME} %|EPOCH?{%{EPOCH}:}:{}|%{VERSION}-%{RELEASE} %{ARCH}\\n[ %{FILENAMES}\\n]'"},
    {"apk", PRINT_DISTRIBUTION
     "awk '{ key = substr($0, 1, 2); field[key] = substr($0, 3) } "
     "key == \"F:\" { print field[\"P:\"], field[\"V:\"], field[\"A:\"] } "
     "key == \"R:\" { print \" /\" field[\"F:\"] \"/\" field[key] }' /lib/apk/db/installed"},
};

/* The files that may have a package, under their real paths and their bare names. */
struct wanted {
    struct dict_entry entry;
    struct origin package; /* its name is NULL until a package lists the path */
};

/* A package may list a file below a link, such as /lib -> /usr/lib. */
static struct wanted *find_file(const struct dict *wanted, const char *path)
{
    if (!dict_find(wanted, piece_of(path_name(path))))
        return NULL;
    AUTO_FREE char *directory = memory_require(path_directory(path));
    AUTO_FREE char *real_directory = realpath(directory, NULL);
    AUTO_FREE char *real =
        memory_require(path_join(real_directory ? real_directory : directory, path_name(path)));
    return dict_find(wanted, piece_of(real));
}

static const char *next_word(struct inventory *inventory, char **rest)
{
    return inventory_keep(inventory, strsep(rest, " "));
}

static void ask(struct inventory *inventory, const struct manager *manager,
                const struct dict *wanted)
{
    FILE *output = popen(manager->command, "re");
    if (!output)
        return;
    struct origin package = {ORIGIN_PACKAGE, .type = manager->type};
    AUTO_FREE char *line = NULL;
    size_t size = 0;
    for (bool is_first = true; getline(&line, &size, output) > 0; is_first = false) {
        char *rest = line;
        line[strcspn(line, "\n")] = '\0';
        if (is_first) {
            package.group = next_word(inventory, &rest);
            package.distribution = package.group ? next_word(inventory, &rest) : NULL;
        } else if (line[0] != ' ') {
            package.name = next_word(inventory, &rest);
            package.version = next_word(inventory, &rest);
            package.architecture = next_word(inventory, &rest);
        } else {
            struct wanted *file = find_file(wanted, line + 1);
            if (file && !file->package.name)
                file->package = package;
        }
    }
    pclose(output);
}

/* If a file has changed, the package that is installed now is not the one that ran. */
static bool may_have_package(const struct native_file *file)
{
    return file->state == STATE_UNCHANGED || (file->state == STATE_UNVERIFIED && file->stamp);
}

void inventory_find_packages(struct inventory *inventory)
{
    struct dict wanted = {sizeof(struct wanted)};
    EACH_NATIVE_FILE (file, inventory) {
        if (!may_have_package(file))
            continue;
        dict_use(&wanted, piece_of(path_name(file->path)));
        dict_use(&wanted, piece_of(file->path));
    }
    for (size_t i = 0; wanted.table.count > 0 && i < COUNT_OF(managers); i++)
        ask(inventory, &managers[i], &wanted);
    /* Several files may have one path, since traces know a file by its digest or by its stamp. */
    EACH_NATIVE_FILE (file, inventory) {
        const struct wanted *found = dict_find(&wanted, piece_of(file->path));
        if (may_have_package(file) && found->package.name)
            file->origin = found->package;
    }
    dict_clear(&wanted);
}
