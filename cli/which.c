/* `jniguard which` repeats the search of System.loadLibrary, and shows every file that matches. */
#include "cli/check/app_check.h"
#include "cli/common/settings.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"

struct library_search {
    const struct jvm_model *jvm;
    bool android; /* the search path has a directory inside an archive */
    bool found;
    struct file_id winner;
    struct findings findings;
};

/* Prints a file that has the wanted name. Returns true for the first, which is the one loaded. */
static bool print_match(struct library_search *search, const char *path, struct file_id id)
{
    bool first = !search->found;
    search->found = true;
    search->winner = first ? id : search->winner;
    if (first)
        console_line(STYLE_STRONG, "%s", path);
    else if (file_id_equal(&id, &search->winner))
        console_line(STYLE_FAINT, "  is also %s", path);
    else
        console_line(STYLE_WARNING, "  shadows %s", path);
    return first;
}

/* Reports what `check` would for an entry of an APK, without its summary. */
static void check_entry(struct findings *findings, const char *path)
{
    AUTO_TEXT struct text packages = text_of("%s%c", path, '\0');
    struct app_check check = {findings, &(struct load_check){.findings = findings}};
    findings->faults_come_first = true;
    console_divert(&findings->summary);
    app_check_run_android(&check, memory_text(&packages));
    console_divert(NULL);
}

/* Tries a path inside an APK. Android skips a compressed entry, but picks a misaligned one. */
static void try_entry(struct library_search *search, const char *path)
{
    AUTO_CANDIDATE struct candidate entry = NO_CANDIDATE;
    const char *fault = NULL;
    AUTO_FREE char *absolute = settings_absolute(path);
    enum archive_state state = candidate_open_entry(absolute, &entry, &fault);
    if (state == ARCHIVE_DAMAGED)
        console_warn("skipping %s, which is in no usable ZIP archive: %s", path, fault);
    else if (state == ARCHIVE_COMPRESSED)
        console_warn("skipping %s, which is compressed; store it uncompressed", path);
    else if (state == ARCHIVE_MISALIGNED && print_match(search, path, entry.id))
        findings_add(&search->findings, diagnose_skipped_entry(absolute, "page_alignment"));
    else if (state == ARCHIVE_OPEN && print_match(search, path, entry.id) && package_kind_of(path))
        check_entry(&search->findings, path);
}

/* Tries one directory, where "" means ".". A file that exists wins even if it cannot be loaded. */
static void try_directory(struct library_search *search, const char *directory,
                          const char *file_name)
{
    AUTO_FREE char *path = memory_require(path_join(*directory ? directory : ".", file_name));
    struct stat status;
    if (stat(path, &status) != 0) {
        if (strstr(path, "!/"))
            try_entry(search, path);
    } else if (print_match(search, path, file_id_of(&status)) && !search->android) {
        struct closure closure;
        jvm_model_resolve(search->jvm, path, &closure);
        jvm_model_diagnose(search->jvm, &closure, &search->findings);
        closure_free(&closure);
    }
}

/* Searches the JVM's own libraries and then java.library.path, and explains a failed search. */
static void search_all(struct library_search *search, const char *name, const char *directories)
{
    AUTO_FREE char *file_name = memory_format("lib%s.so", name);
    AUTO_FREE char *list = memory_copy(directories);
    if (search->jvm->directory && !search->android)
        try_directory(search, search->jvm->directory, file_name);
    for (char *rest = list, *directory; (directory = strsep(&rest, ":"));)
        try_directory(search, directory, file_name);
    if (search->found)
        return;
    struct process_info process = search->jvm->process_info;
    process.vm_directory = search->android ? NULL : process.vm_directory;
    AUTO_FINDING struct finding found = diagnose_java_search(file_name, directories, &process);
    console_warn("%s", memory_text(&found.message));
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

    struct jvm_model jvm;
    jvm_model_init(&jvm);
    struct library_search search = {&jvm, .android = strstr(directories, "!/") != NULL};
    search_all(&search, name, directories);
    jvm_model_free(&jvm);
    findings_free(&search.findings);
    return search.found && !search.findings.failures ? STATUS_OK : STATUS_FINDINGS;
}

const struct command which_command = {
    .name = "which",
    .summary = "Show the file that System.loadLibrary would pick",
    .usage = "NAME --path DIRECTORIES",
    .help = "Searches for libNAME.so as System.loadLibrary does: among the JVM's own libraries,\n"
            "then in each directory. Prints the file that would be loaded, its faults, and\n"
            "the files that it shadows.\n\n"
            "Example:\n"
            "  jniguard which foo --path /opt/app/lib:/usr/local/lib\n\n"
            "Options:\n"
            "  --path DIRECTORIES  The value of java.library.path, separated by colons. A\n"
            "                      directory may be in an APK: base.apk!/lib/arm64-v8a\n\n"
            "Exit status: 1 if there is no such file, or it would fail to load.\n",
    .run = which,
};
