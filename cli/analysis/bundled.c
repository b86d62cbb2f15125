#include "cli/analysis/bundled.h"

#include <inttypes.h>

#include "cli/analysis/loading_code.h"
#include "cli/common/memory.h"
#include "lib/base/path.h"
#include "lib/diagnosis/finding.h"
#include "lib/formats/jni_names.h"

#define NOT_LINUX "darwin mac macos macosx osx win win32 win64 windows"

enum likeness bundled_likeness(const char *name, const char *entry)
{
    enum likeness likeness = library_similarity(name, entry);
    return likeness == LIKE_NOT && starts_with(entry, "lib") && ends_with(name, entry) ? LIKE_IN_TAG
                                                                                       : likeness;
}

struct bundled_library *bundled_by_name(struct class_path *class_path, const char *name)
{
    struct bundled_library *best = NULL;
    unsigned best_distance = UINT32_MAX;
    EACH_BUNDLED (library, class_path) {
        unsigned distance = bundled_likeness(name, library->name);
        if (distance == LIKE_NOT || distance + 10 * library->is_off_path >= best_distance)
            continue;
        bool fits = class_path_library_fits(class_path, library, NULL);
        distance += fits ? 10 * library->is_off_path : library->is_off_path ? UINT16_MAX : 20;
        if (distance < best_distance && distance < UINT16_MAX) {
            best = library;
            best_distance = distance;
        }
    }
    return best;
}

/* Tells whether a name such as libsqlitejdbc.so starts like a word of a class's name. */
static bool is_named_after(const struct bundled_library *library, const char *class_name)
{
    struct piece bare = jni_bare_name(library->name);
    EACH_PIECE (word, class_name, ".$")
        if (word.length > 2 && word.length <= bare.length &&
            !piece_is_in_list_any_case(word, "org com net java native") &&
            strncasecmp(word.at, bare.at, word.length) == 0)
            return true;
    return false;
}

struct bundled_library *bundled_by_symbol(struct class_path *class_path, const char *symbol,
                                          const char *class_name)
{
    /* Unpacking takes time, so the libraries with a likely name come first. */
    for (int is_likely = 1; is_likely >= 0; is_likely--)
        EACH_BUNDLED (library, class_path)
            if (is_named_after(library, class_name) == is_likely &&
                class_path_library_fits(class_path, library, symbol))
                return library;
    return NULL;
}

struct bundled_library *bundled_by_class(struct class_path *class_path, const char *class_name)
{
    const char *jar = loading_code_find_jar(class_path, class_name);
    const struct bundled_library *only = NULL;
    bool has_several = false;
    EACH_BUNDLED (library, class_path) {
        struct bundled_library *named =
            is_named_after(library, class_name) ? bundled_by_name(class_path, library->name) : NULL;
        if (named)
            return named;
        if (library->source->container && equals(library->source->container->path, jar)) {
            has_several |= only && bundled_likeness(only->name, library->name) == LIKE_NOT;
            only = only && platform_is_linux(&only->platform) ? only : library;
        }
    }
    return only && !has_several ? bundled_by_name(class_path, only->name) : NULL;
}

struct bundled_library *bundled_origin(struct class_path *class_path, const struct record *load)
{
    EACH_BUNDLED (library, class_path)
        if (load->sha256 && library->source->in_archive && !library->is_off_path &&
            library->source->entry.size == (uint64_t)load->size &&
            equals(class_path_digest(class_path, library), load->sha256))
            return library;
    return NULL;
}

static bool add_bad_tmpdir(struct text *message, const char *tmpdir, const struct record *failure,
                           const struct source *source)
{
    const char *error = failure->tmpdir_error;
    bool is_full = failure->tmpdir_free != RECORD_UNKNOWN &&
                   (uint64_t)failure->tmpdir_free < source->entry.size;
    if (!tmpdir || (!error && !is_full))
        return false;
    text_addf(message,
              "it could not be unpacked, because java.io.tmpdir, %s, %s; the library is %s", tmpdir,
              !error                       ? "is full"
              : equals(error, "missing")   ? "does not exist"
              : equals(error, "read_only") ? "is on a read-only file system"
                                           : "is not writable by this user",
              source->path);
    if (!error)
        text_addf(message, ", of %" PRIu64 " bytes, and %" PRId64 " were free", source->entry.size,
                  failure->tmpdir_free);
    text_add(message, equals(error, "missing")
                          ? FIX "create that directory before the program starts"
                          : FIX "point -Djava.io.tmpdir at a writable directory that has room");
    return true;
}

static bool names_other_system(const char *entry)
{
    EACH_PIECE (word, entry, "/-_.")
        if (word.at < path_name(entry) && piece_is_in_list_any_case(word, NOT_LINUX))
            return true;
    return false;
}

/* JNA takes a library only from the top of a JAR, or from a directory named in its own way. */
static bool add_wrong_place_for_jna(struct text *message, const struct bundled_library *library,
                                    const char *name)
{
    const char *architecture = library->platform.architecture;
    AUTO_FREE char *wanted = memory_format(
        "linux-%s/%s", equals(architecture, "x86_64") ? "x86-64" : architecture, name);
    if (ends_with(library->source->name, wanted) || equals(library->source->name, name))
        return false;
    text_addf(message, "it is packed as %s, where JNA does not look" FIX "pack it as %s",
              library->source->path, wanted);
    return true;
}

bool bundled_add_obstacle(struct text *message, const struct process_history *history,
                          const struct record *failure, struct bundled_library *library)
{
    const struct source *source = library->source;
    if (!history->jvm || library->is_off_path || failure->needed_by ||
        !class_path_library_fits(history->class_path, library, NULL))
        return false;
    if (equals(failure->api, "jna") && failure->missing)
        return add_wrong_place_for_jna(message, library, failure->missing) ||
               add_bad_tmpdir(message, history->jvm->tmpdir, failure, source);
    const char *claimed = library->platform.architecture, *arch = history->jvm->os_arch;
    struct piece spelling = platform_find_architecture(source->name, &claimed);
    AUTO_FREE char *word = memory_format("%.*s", (int)spelling.length, spelling.at);
    /* Code that translates os.arch has to name the spelling that is not the JVM's own. */
    bool is_overridden = arch && !equals(arch, "amd64") && !equals(arch, "i386") &&
                         !equals(arch, library->platform.architecture);
    const char *unusual = is_overridden ? arch : word;
    struct loading_code code =
        loading_code_read(history->class_path, failure->class, library, unusual);
    if (!code.unpacks && failure->class)
        code = loading_code_read(history->class_path, NULL, library, unusual);
    if (!code.unpacks)
        return false;
    if (claimed != library->platform.architecture || names_other_system(source->name)) {
        text_addf(message,
                  "its build for %s Linux is under another platform's directory, as %s" FIX
                  "move it to this platform's directory in the JAR",
                  library->platform.architecture, source->path);
        return true;
    }
    if (arch && spelling.length > 0 && !strstr(source->name, arch) && code.reads_arch &&
        !code.has_spelling) {
        text_addf(message,
                  "it was not unpacked, because os.arch is \"%s\" and its path has \"%s\"; the "
                  "library is %s" FIX,
                  arch, word, source->path);
        if (is_overridden)
            text_add(message, "remove the option -Dos.arch");
        else
            text_addf(message, "pack it as %.*s%s%s, or have the code translate os.arch",
                      (int)(spelling.at - source->name), source->name, arch,
                      spelling.at + spelling.length);
        return true;
    }
    return add_bad_tmpdir(message, history->jvm->tmpdir, failure, source);
}

/* Lists the platforms for which the class path has the library. */
static void add_platforms(struct text *message, struct class_path *class_path, const char *name)
{
    AUTO_TEXT struct text linux_builds = {0}, systems = {0};
    EACH_BUNDLED (other, class_path) {
        if (other->is_off_path || bundled_likeness(name, other->name) == LIKE_NOT)
            continue;
        if (platform_is_linux(&other->platform))
            platform_add_to_list(&linux_builds, &other->platform);
        else if (!strstr(text_string(&systems), other->platform.system))
            text_addf(&systems, "%s%s", systems.length ? ", " : "", other->platform.system);
    }
    text_addf(message, "%s%s%s%s", linux_builds.length ? "Linux on " : "",
              text_string(&linux_builds), linux_builds.length && systems.length ? ", " : "",
              text_string(&systems));
}

void bundled_add_state(struct text *message, const struct process_history *history,
                       const struct record *failure, struct bundled_library *library)
{
    const struct source *source = library->source;
    struct platform host = class_path_host();
    if (!platform_matches(&library->platform, &host)) {
        text_add(message, "the class path has it only for ");
        add_platforms(message, history->class_path, library->name);
        text_addf(
            message,
            "; one build is %s" FIX
            "add the JAR with the classifier linux-%s, or use a release that has a build for %s-%s",
            source->path, host.architecture, host.architecture, host.libc);
    } else if (library->is_off_path) {
        text_addf(message,
                  "it is in a JAR that is not on the class path, as %s" FIX
                  "add %s to the class path",
                  source->path, source->container->path);
    } else if (failure->symbol) {
        text_addf(message,
                  "%s, which has its function, was never loaded" FIX
                  "run the code that %sloads it before the first call. If that code does run, look "
                  "for an exception that it threw",
                  source->path, source->in_archive ? "unpacks and " : "");
    } else if (failure->needed_by) {
        text_addf(message, "it is only packed, as %s" FIX "unpack it too, and load it first",
                  source->path);
    } else {
        text_addf(message, "it is only packed, as %s, and nothing has unpacked it" FIX "unpack it ",
                  source->path);
        if (failure->requested && failure->requested[0] == '/')
            text_add(message, "to the path that is loaded");
        else
            text_addf(message, "as %s into a directory that is searched",
                      failure->missing ? failure->missing : library->name);
    }
}

bool bundled_add_absence(struct text *message, const struct process_history *history,
                         const struct record *failure)
{
    struct loading_code code = loading_code_read(history->class_path, failure->class, NULL, NULL);
    if (!code.unpacks || !class_path_has_time(history->class_path))
        return false;
    text_addf(message,
              "no JAR on the class path has it; %s has the code to unpack a library" FIX
              "add the JAR with the native code, often the one with the classifier linux-%s",
              code.jar, class_path_host().architecture);
    return true;
}
