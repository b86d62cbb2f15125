/* Checks that each file is still the one that ran, and finds its package, JAR or JDK. */
#include <regex.h>
#include <stdio.h>

#include "cli/analysis/class_path.h"
#include "cli/inventory/inventory.h"
#include "lib/base/glob.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"
#include "lib/resolver/candidate.h"

#define LONGEST_PROPERTIES 4096

/* Sets `build_id`, `soname` and `needed` from a range of a file. */
static void read_elf(struct native_file *file, int fd, uint64_t start, uint64_t size)
{
    AUTO_ELF struct elf_file *elf = elf_read(fd, start, size);
    if (!elf)
        return;
    AUTO_TEXT struct text needed = {0};
    for (size_t i = 0; i < elf->dependency_count; i++)
        dict_key_add(&needed, elf->dependencies[i].name);
    file->needed = dict_intern(dict_key(&needed));
    file->build_id = keep(elf->build_id);
    file->soname = keep(elf->soname);
}

/*
 * Only the ctime proves that a file is untouched, since nobody can set it back. It also moves for a
 * copy or a chmod, so a file with the same size and mtime is not called changed.
 */
static enum file_state compare(const struct native_file *file, const struct file_stamp *now,
                               const struct native_file *found)
{
    if (file->digest && found->digest)
        return equals(file->digest, found->digest) ? STATE_UNCHANGED : STATE_CHANGED;
    if (file->build_id && found->needed && !equals(file->build_id, found->build_id))
        return STATE_CHANGED;
    if (!file->stamp)
        return file->build_id && file->loaded_at > now->changed_ns / 1000 ? STATE_UNCHANGED
                                                                          : STATE_UNVERIFIED;
    AUTO_TEXT struct text stamp = {0};
    json_out_add_stamp(&stamp, now);
    const char *ctime = strrchr(memory_text(&stamp), ' ') + 1;
    return equals(file->stamp, stamp.data)                                       ? STATE_UNCHANGED
           : strncmp(file->stamp, stamp.data, (size_t)(ctime - stamp.data)) == 0 ? STATE_UNVERIFIED
                                                                                 : STATE_CHANGED;
}

/* Reads a file, and takes its digest only if it is provably the file that ran. */
static void verify(struct native_file *file)
{
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    if (!candidate_open_regular(file->path, &opened)) {
        file->state = errno == EACCES ? STATE_UNVERIFIED : STATE_GONE;
        return;
    }
    struct native_file found = {0};
    char digest[DIGEST_HEX_SIZE];
    struct stat status;
    read_elf(&found, opened.fd, opened.id.offset, opened.size);
    /* Take the stamp last, so that a write during the reads shows in it. */
    if (!digest_file(opened.fd, opened.id.offset, opened.size, digest) ||
        fstat(opened.fd, &status) != 0) {
        file->state = STATE_UNVERIFIED;
        return;
    }
    found.digest = digest;
    struct file_stamp now = file_stamp_of(&status);
    file->state = compare(file, &now, &found);
    if (file->state != STATE_UNCHANGED)
        return;
    file->digest = keep(digest);
    file->build_id = found.build_id;
    file->soname = found.soname;
    file->needed = found.needed;
}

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

struct wanted {
    struct dict_entry entry;
    struct origin package; /* its name is NULL until a package lists the path */
};

/* The files that may have a package, under their real paths and their bare names. */
static struct dict wanted = {sizeof(struct wanted)};

/* A package may list a file below a link, such as /lib -> /usr/lib. */
static struct wanted *find_file(const char *path)
{
    if (!dict_find(&wanted, piece_of(path_name(path))))
        return NULL;
    AUTO_FREE char *directory = memory_require(path_directory(path));
    AUTO_FREE char *real_directory = realpath(directory, NULL);
    AUTO_FREE char *real =
        memory_require(path_join(real_directory ? real_directory : directory, path_name(path)));
    return dict_find(&wanted, piece_of(real));
}

static void ask(const struct manager *manager)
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
            package.group = keep(strsep(&rest, " "));
            package.distribution = package.group ? keep(strsep(&rest, " ")) : NULL;
        } else if (line[0] != ' ') {
            package.name = keep(strsep(&rest, " "));
            package.version = keep(strsep(&rest, " "));
            package.architecture = keep(strsep(&rest, " "));
        } else {
            struct wanted *file = find_file(line + 1);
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

/* Asks the system's package managers which package owns each file. */
static void find_packages(void)
{
    EACH_NATIVE_FILE (file) {
        if (!may_have_package(file))
            continue;
        dict_use(&wanted, piece_of(path_name(file->path)));
        dict_use(&wanted, piece_of(file->path));
    }
    for (size_t i = 0; wanted.table.count > 0 && i < COUNT_OF(managers); i++)
        ask(&managers[i]);
    /* Several files may have one path, since traces know a file by its digest or by its stamp. */
    EACH_NATIVE_FILE (file) {
        const struct wanted *found = dict_find(&wanted, piece_of(file->path));
        if (may_have_package(file) && found->package.name)
            file->origin = found->package;
    }
}

static const char *property(const char *text, const char *key)
{
    EACH_PIECE (line, text, "\r\n")
        if (starts_with(line.at, key) && line.at[strlen(key)] == '=')
            return keep(strchr(dict_intern(line), '=') + 1);
    return NULL;
}

/*
 * A shaded JAR has the pom.properties of each JAR that went into it. The best is one whose artifact
 * the library is named after, and the next best is that of the JAR itself.
 */
static int score(const struct origin *pom, const struct source *library)
{
    AUTO_FREE char *own_name = memory_format("%s-%s", pom->name, pom->version);
    bool is_own = starts_with(path_name(library->container->name), own_name);
    AUTO_FREE char *prefix = memory_format("lib%s_", pom->name);
    AUTO_FREE char *name = memory_copy(path_name(library->name));
    for (const char *separator = "-."; *separator; separator++) {
        replace_char(prefix, *separator, '_');
        replace_char(name, *separator, '_');
    }
    return starts_with(name, prefix) ? (int)strlen(prefix) : is_own;
}

static void read_poms(const struct source *library, struct origin *origin)
{
    AUTO_CONTENT struct content jar = NO_CONTENT;
    AUTO_ZIP struct zip zip = {0};
    if (walk_try_reopen(library->container, &jar) ||
        !zip_open_jar(&zip, jar.fd, jar.start, jar.size))
        return;
    struct origin best = *origin;
    int best_score = -1, count = 0;
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        char text[LONGEST_PROPERTIES + 1] = "";
        if (!glob_match("META-INF/maven/*/pom.properties", text_string(&zip.name)) ||
            !zip_locate(&zip, &entry) ||
            unpack_head(&jar, library->container->path, &entry, (unsigned char *)text,
                        LONGEST_PROPERTIES))
            continue;
        struct origin pom = {ORIGIN_JAR, origin->entry, "maven"};
        pom.group = property(text, "groupId");
        pom.name = property(text, "artifactId");
        pom.version = property(text, "version");
        int pom_score = pom.group && pom.name && pom.version ? score(&pom, library) : -1;
        best = pom_score > best_score ? pom : best;
        best_score = pom_score > best_score ? pom_score : best_score;
        count++;
    }
    /* A JAR's only pom is its own, unless the JAR's name says that it is something else. */
    if (best_score > 0 || (count == 1 && !origin->name))
        *origin = best;
}

/* A JAR's place in Maven's or Gradle's cache has all its coordinates, and its name has some. */
static void read_path(const char *path, struct origin *origin)
{
    static const char *const patterns[] = {
        "/\\.m2/repository/(.+)/([^/]+)/([^/]+)/[^/]+$",
        "/files-2\\.1/([^/]+)/([^/]+)/([^/]+)/[^/]+/[^/]+$",
    };
    for (size_t i = 0; i < COUNT_OF(patterns) && !origin->name; i++) {
        regex_t pattern;
        regmatch_t parts[4];
        const char **fields[] = {&origin->group, &origin->name, &origin->version};
        if (regcomp(&pattern, patterns[i], REG_EXTENDED))
            memory_require(NULL);
        bool matches = regexec(&pattern, path, COUNT_OF(parts), parts, 0) == 0;
        for (size_t part = 1; matches && part < COUNT_OF(parts); part++)
            *fields[part - 1] = dict_format("%.*s", (int)(parts[part].rm_eo - parts[part].rm_so),
                                            path + parts[part].rm_so);
        regfree(&pattern);
    }
    AUTO_FREE char *group = memory_copy(origin->group);
    replace_char(group, '/', '.');
    origin->group = keep(group);
    const char *name = path_name(path), *dash = strchr(name, '-');
    while (dash && !is_digit(dash[1]))
        dash = strchr(dash + 1, '-');
    if (!origin->name && dash && ends_with(dash, ".jar")) {
        origin->name = keep(dict_format("%.*s", (int)(dash - name), name));
        origin->version = dict_intern((struct piece){dash + 1, strlen(dash + 1) - strlen(".jar")});
    }
    origin->type = origin->group ? "maven" : "generic";
}

/* In JDK 8, java.home is the directory jre, and the launcher is outside it. */
static bool is_in_jdk(const char *path, const char *home)
{
    AUTO_FREE char *parent = memory_require(path_directory(home));
    return path_is_under(path, home) || (ends_with(home, "/jre") && path_is_under(path, parent) &&
                                         is_in_list(path_name(path), "java libjli.so", " "));
}

static bool is_copy_of(const struct native_file *file, struct bundled_library *library)
{
    const struct source *source = library->source;
    bool has_size =
        !file->stamp || source->is_gzipped || strtoull(file->stamp, NULL, 10) == source->entry.size;
    return source->in_archive && has_size && platform_is_linux(&library->platform) &&
           equals(bundled_digest(library), file->digest);
}

/* The JARs that only lie beside the class path come last, as another loader may have read them. */
static void find_entry(struct class_path *class_path, struct native_file *file)
{
    EACH_BUNDLED (library, class_path) {
        if (!is_copy_of(file, library))
            continue;
        file->origin = (struct origin){ORIGIN_JAR, keep(library->source->path)};
        read_path(library->source->container->path, &file->origin);
        read_poms(library->source, &file->origin);
        AUTO_CONTENT struct content content = NO_CONTENT;
        if (!file->needed && !walk_try_reopen(library->source, &content))
            read_elf(file, content.fd, content.start, content.size);
        return;
    }
}

static void find_bundled_copy(struct class_path *class_path, struct native_file *file)
{
    struct bundled_library *library = bundled_by_name(class_path, path_name(file->path));
    if (!library && file->soname)
        library = bundled_by_name(class_path, file->soname);
    if (library && library->source->in_archive && !library->is_off_path && bundled_fits(library))
        file->bundled_copy = keep(library->source->path);
}

/* Finds the files that came from a process's JDK or from a JAR on its class path. */
static void examine(const struct traced_process *process, struct class_path *class_path)
{
    const struct record *jvm = process->jvm;
    for (size_t i = 0; i < process->use_count; i++) {
        struct native_file *file = process->uses[i].file;
        struct origin *origin = &file->origin;
        if (jvm->java_home && is_in_jdk(file->path, jvm->java_home)) {
            if (!origin->name)
                *origin =
                    (struct origin){.type = "generic", .name = "jdk", .version = jvm->version};
            origin->kind = ORIGIN_JDK;
        }
        if (origin->kind == ORIGIN_UNKNOWN && file->digest)
            find_entry(class_path, file);
        /* Without its digest, a file of unknown origin may be the JAR's own. */
        if (origin->kind == ORIGIN_PACKAGE || (origin->kind == ORIGIN_UNKNOWN && file->digest))
            find_bundled_copy(class_path, file);
    }
}

void inventory_identify(void)
{
    EACH_NATIVE_FILE (file)
        verify(file);
    find_packages();

    static struct dict class_paths; /* processes with the same inputs share one */
    EACH_ENTRY (const struct traced_process, process, &inventory.processes) {
        const struct record *jvm = process->jvm;
        if (!jvm)
            continue;
        /* Where the working directory is gone, no relative path of the class path can be found. */
        if ((!process->cwd || chdir(process->cwd) != 0) && chdir("/") != 0)
            continue;
        AUTO_TEXT struct text key = {0};
        dict_key_add(&key, process->cwd, jvm->class_path, jvm->module_path);
        text_add_bytes(&key, process->sources.data, process->sources.length);
        struct dict_entry *entry = dict_use(&class_paths, dict_key(&key));
        if (!entry->item)
            entry->item = class_path_read(jvm->class_path, jvm->module_path, process->sources.data,
                                          CLASS_PATH_ALL_JARS);
        examine(process, entry->item);
    }
}
