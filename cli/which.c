/* jniguard which: the search that System.loadLibrary makes. */
#include "cli/check/examine.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/options.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"

struct search {
    const struct jvm *jvm;
    bool android; /* an archive is on the path */
    bool found;
    struct file_id winner;
    struct findings findings;
};

/* Returns whether this is the winner, and is to be examined. */
static bool meet(struct search *search, const char *path, struct file_id id)
{
    bool first = !search->found;
    search->found = true;
    if (first)
        search->winner = id;
    if (first)
        console_line(STYLE_STRONG, "%s", path);
    else if (file_id_equal(&id, &search->winner))
        console_line(STYLE_FAINT, "  is also %s", path);
    else
        console_line(STYLE_WARNING, "  shadows %s", path);
    return first;
}

/* Android's class loaders pass over a compressed entry, but take a misaligned one. */
static void try_entry(struct search *search, const char *path)
{
    struct apk apk;
    bool readable = apk_list(&apk, path);
    struct apk_library *library =
        readable && !apk.fault && apk.wanted ? apk_find(&apk, apk.wanted) : NULL;
    if (apk.fault)
        console_warn("passing over %s, which is no usable ZIP archive: %s", apk.path, apk.fault);
    if (library && library->entry.method != ZIP_STORED) {
        console_warn("passing over %s, which is compressed; store it uncompressed", path);
    } else if (library &&
               meet(search, path,
                    (struct file_id){apk.id.device, apk.id.inode, library->entry.offset})) {
        struct closure closure;
        apk_resolve(&apk, library, &closure);
        examine_entry(&search->findings, EXTRACTION_OFF, library, &closure);
        closure_free(&closure);
    }
    apk_close(&apk);
}

/* The first file that exists wins, even if it cannot be loaded. An empty entry means ".". */
static void try_directory(struct search *search, const char *directory, const char *file_name)
{
    AUTO_FREE char *path = memory_need(path_join(*directory ? directory : ".", file_name));
    struct stat status;
    if (stat(path, &status) != 0) {
        if (strstr(path, "!/"))
            try_entry(search, path);
    } else if (meet(search, path, file_id_of(&status)) && !search->android) {
        struct closure closure;
        jvm_resolve(search->jvm, path, &closure);
        examine_library(&search->findings, search->jvm, &closure);
        closure_free(&closure);
    }
}

/* The VM looks among its own libraries before it looks in java.library.path. */
static void search_all(struct search *search, const char *name, const char *directories)
{
    AUTO_FREE char *file_name = memory_format("lib%s.so", name);
    AUTO_FREE char *list = memory_copy(directories);
    search->android = strstr(directories, "!/");
    if (search->jvm->directory && !search->android)
        try_directory(search, search->jvm->directory, file_name);
    for (char *rest = list, *directory; (directory = strsep(&rest, ":"));)
        try_directory(search, directory, file_name);
}

static void explain_miss(const struct jvm *jvm, const char *name, const char *directories)
{
    AUTO_FREE char *file_name = memory_format("lib%s.so", name);
    AUTO_TEXT struct text found = {0};
    console_warn("no %s in %s", file_name, directories);
    diagnose_library_name(&found, file_name, directories, &jvm->around);
    console_warn("%s", memory_text(&found) + strlen("; "));
}

static int which(char **arguments)
{
    const char *directories = NULL;
    const struct option_spec specs[] = {{"path", .value = &directories}, {0}};
    if (options_parse(&which_command, specs, OPTIONS_ANYWHERE, arguments) != 1 || !*arguments[0])
        options_fail(&which_command, "give one library name");
    const char *name = arguments[0];
    if (strchr(name, '/'))
        console_fail("System.loadLibrary takes a name, and %s is a path; use System.load, and "
                     "jniguard check to examine it",
                     name);
    if (!directories)
        options_fail(&which_command, "give the value of java.library.path with --path");

    struct jvm jvm;
    jvm_imagine(&jvm);
    struct search search = {.jvm = &jvm};
    search_all(&search, name, directories);
    if (!search.found)
        explain_miss(&jvm, name, directories);
    jvm_free(&jvm);
    findings_free(&search.findings);
    return search.found && !search.findings.failures ? STATUS_OK : STATUS_FINDINGS;
}

const struct command which_command = {
    .name = "which",
    .summary = "Show the file that System.loadLibrary would pick",
    .usage = "NAME --path DIRECTORIES",
    .help = "Looks for libNAME.so as System.loadLibrary does: among the JVM's own libraries,\n"
            "then in each directory. Prints the file that wins, its faults, and the files\n"
            "that it shadows. A directory may be in an APK: base.apk!/lib/arm64-v8a.\n\n"
            "  --path DIRECTORIES  The value of java.library.path, separated by colons\n\n"
            "Exit status: 1 if there is no such file, or it would fail to load.\n",
    .run = which,
};
