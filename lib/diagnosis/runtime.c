/* A file that was built for another C library, or for a newer release of a dependency. */
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/search.h"

bool faults_names_libc(const char *name)
{
    name = path_name(name);
    return library_names_glibc(name) || library_names_musl(name) || strcmp(name, "libc.so") == 0;
}

static enum search_libc runtime_libc_named(const struct elf_file *elf, const char *name)
{
    if (library_names_glibc(name))
        return SEARCH_GLIBC;
    bool bionic = elf_is_for_android(elf) || search_rules.libc == SEARCH_BIONIC;
    return bionic && !library_names_musl(name) ? SEARCH_BIONIC : SEARCH_MUSL;
}

struct finding faults_of_libc(const struct closure_file *file)
{
    static const char names[][17] = {
        [SEARCH_GLIBC] = "glibc", [SEARCH_MUSL] = "musl", [SEARCH_BIONIC] = "Android's bionic"};
    for (size_t i = 0; i < file->elf->dependency_count; i++) {
        const char *name = path_name(file->elf->dependencies[i].name);
        enum search_libc libc = runtime_libc_named(file->elf, name);
        const char *own = names[search_rules.libc];
        if (faults_names_libc(name) && libc != search_rules.libc)
            return failure_of("wrong_libc",
                              "%s is built for %s (it needs %s)%s, but this process uses %s; use "
                              "the library's build for %s",
                              file->path, names[libc], name,
                              libc == SEARCH_MUSL && !library_names_musl(name) ? " or for Android"
                                                                               : "",
                              own, own);
    }
    return NO_FINDING;
}

/* Whether both are one word followed by a number, as GLIBC_2.2 and GLIBC_2.34 are. */
static bool runtime_same_series(const char *one, const char *other)
{
    size_t length = strcspn(one, "0123456789");
    return one[length] && other[strcspn(other, "0123456789")] &&
           strcspn(other, "0123456789") == length && strncmp(one, other, length) == 0;
}

struct runtime_check {
    const struct closure *closure;
    /* The dependency in hand. Its versions each end in a NUL. */
    const struct closure_file *provider;
    struct text defined;
    bool is_versioned;
    /* The latest version that it lacks. */
    struct text lacking;
};

const struct closure_file *faults_provider(const struct closure *closure, const char *name)
{
    const struct closure_file *likely = NULL;
    EACH_FILE (file, closure) {
        if (file->state != CLOSURE_NEW && file->state != CLOSURE_MAPPED)
            continue;
        if (strcmp(file->name, name) == 0)
            return file;
        const char *soname = file->elf ? file->elf->soname : path_name(file->path);
        if (!likely && soname && strcmp(soname, name) == 0)
            likely = file;
    }
    return likely;
}

static bool runtime_keep_defined(void *context, const struct elf_version *version)
{
    if (!version->file && version->name[0])
        text_add_bytes(context, version->name, strlen(version->name) + 1);
    return true;
}

/* False if it has no table of versions, not even an empty one, or cannot be read. */
static bool runtime_read_defined(const struct closure_file *file, struct text *defined)
{
    text_clear(defined);
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    if (!file || !closure_reopen(file, &opened))
        return false;
    AUTO_ELF struct elf_file *elf = elf_read(opened.fd, opened.id.offset, opened.size);
    return elf && elf_walk_versions(elf, opened.fd, runtime_keep_defined, defined) &&
           !defined->failed && elf->tables.defined_versions.size > 0;
}

static bool runtime_check_needed(void *context, const struct elf_version *version)
{
    struct runtime_check *check = context;
    if (!version->file)
        return false;
    const struct closure_file *provider = faults_provider(check->closure, version->file);
    if (provider != check->provider) {
        if (check->lacking.length > 0)
            return false;
        check->provider = provider;
        check->is_versioned = runtime_read_defined(provider, &check->defined);
    }
    /* A library with no versions at all draws only a warning from the linker. */
    bool present = version->weak || !check->is_versioned;
    EACH_STRING (name, check->defined.data)
        present |= equals(name, version->name);
    if (!present && library_version_is_later(version->name, text_string(&check->lacking))) {
        text_clear(&check->lacking);
        text_add(&check->lacking, version->name);
    }
    return true;
}

static struct finding runtime_of_version(const struct closure_file *file,
                                         const struct runtime_check *check,
                                         const struct surroundings *around)
{
    const char *newest = "";
    EACH_STRING (name, check->defined.data)
        if (runtime_same_series(name, check->lacking.data) &&
            library_version_is_later(name, newest))
            newest = name;
    const char *library = path_name(check->provider->name);
    struct finding found = failure_of("missing_version", "%s needs version %s of %s, but ",
                                      file->path, check->lacking.data, library);
    if (newest[0])
        text_addf(&found.message, "the newest in %s is %s", check->provider->path, newest);
    else
        text_addf(&found.message, "%s has no such version", check->provider->path);
    /* The C library is always the system's, and so are its parts. */
    bool is_libc = starts_with(check->lacking.data, "GLIBC_");
    struct missing_symbol missing = {check->closure, file, NULL, check->lacking.data};
    if (!is_libc)
        faults_add_origin(&found.message, check->closure, check->provider, around);
    if (is_libc || !faults_add_other_copy(&found.message, &missing, around))
        text_addf(&found.message, "; run with %s %s, or build %s against this one",
                  newest[0] ? "a newer" : "the expected build of", library, path_name(file->path));
    return found;
}

struct finding faults_of_versions(const struct closure *closure, const struct closure_file *file,
                                  const struct surroundings *around)
{
    AUTO_CLOSE int fd = file->elf->tables.needed_versions.size > 0 ? closure_open(file) : -1;
    struct runtime_check check = {.closure = closure};
    if (fd >= 0)
        elf_walk_versions(file->elf, fd, runtime_check_needed, &check);
    struct finding found =
        check.lacking.length > 0 ? runtime_of_version(file, &check, around) : NO_FINDING;
    text_free(&check.defined);
    text_free(&check.lacking);
    return found;
}

/* For a provider that cannot be read any more. glibc does not translate this text. */
struct finding faults_of_reported_version(const struct closure *closure, const char *error,
                                          const struct surroundings *around)
{
    static const char opening[] = ": version `";
    const char *at = strstr(error, opening);
    const char *user = at ? strstr(at, "' not found (required by ") : NULL;
    const struct closure_file *file = user ? faults_file_named_by(closure, user) : NULL;
    AUTO_FREE char *version =
        file ? strndup(at + strlen(opening), (size_t)(user - at) - strlen(opening)) : NULL;
    if (!version)
        return NO_FINDING;
    struct finding found = failure_of("missing_version", "%s needs version %s, which %.*s lacks",
                                      file->path, version, (int)(at - error), error);
    if (!faults_add_other_copy(&found.message,
                               &(struct missing_symbol){closure, file, NULL, version}, around))
        text_addf(&found.message, "; use the release of it that %s was built against",
                  path_name(file->path));
    return found;
}
