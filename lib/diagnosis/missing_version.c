/* Explains a library that needs a symbol version, such as GLIBC_2.38, that a dependency lacks. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/internal.h"
#include "lib/evidence/linker_error.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/candidate.h"

struct version_check {
    const struct closure *closure;
    const struct closure_file *provider; /* the dependency being checked */
    struct text defined;                 /* the provider's versions, each ending in a NUL */
    bool is_versioned;                   /* the provider has a readable table of versions */
    struct text lacking;                 /* the latest needed version that the provider lacks */
};

/* Returns whether both names are the same word and then a number, like GLIBC_2.2 and GLIBC_2.34. */
static bool is_same_series(const char *one, const char *other)
{
    size_t length = strcspn(one, "0123456789");
    return one[length] && strncmp(one, other, length) == 0 && is_digit(other[length]);
}

static bool collect_defined(void *context, const struct elf_version *version)
{
    if (!version->file && version->name[0])
        text_add_bytes(context, version->name, strlen(version->name) + 1);
    return true;
}

/* Returns false if the file cannot be read, or has no table of versions, not even an empty one. */
static bool read_defined(const struct closure_file *file, struct text *defined)
{
    text_clear(defined);
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    if (!file || !closure_reopen(file, &opened))
        return false;
    AUTO_ELF struct elf_file *elf = elf_read(opened.fd, opened.id.offset, opened.size);
    return elf && elf_walk_versions(elf, opened.fd, collect_defined, defined) && !defined->failed &&
           elf->tables.defined_versions.size > 0;
}

/* Checks one needed version. The walk stops after the first dependency that lacks any. */
static bool check_needed(void *context, const struct elf_version *version)
{
    struct version_check *check = context;
    if (!version->file)
        return false;
    const struct closure_file *provider = symbol_search_provider(check->closure, version->file);
    if (provider != check->provider) {
        if (check->lacking.length > 0)
            return false;
        check->provider = provider;
        check->is_versioned = read_defined(provider, &check->defined);
    }
    /* The linker only warns about a dependency that has no versions at all. */
    bool present = version->weak || !check->is_versioned;
    EACH_STRING (name, check->defined.data)
        present |= equals(name, version->name);
    if (!present && library_version_is_later(version->name, text_string(&check->lacking))) {
        text_clear(&check->lacking);
        text_add(&check->lacking, version->name);
    }
    return true;
}

struct finding diagnose_versions(const struct closure *closure, const struct closure_file *file,
                                 const struct process_info *process)
{
    AUTO_CLOSE int fd = file->elf->tables.needed_versions.size > 0 ? closure_open(file) : -1;
    struct version_check check = {closure};
    if (fd >= 0)
        elf_walk_versions(file->elf, fd, check_needed, &check);
    AUTO_TEXT struct text defined = check.defined;
    AUTO_TEXT struct text lacking = check.lacking;
    if (lacking.length == 0)
        return NO_FINDING;
    const char *newest = "", *library = path_name(check.provider->name);
    EACH_STRING (name, defined.data)
        if (is_same_series(name, lacking.data) && library_version_is_later(name, newest))
            newest = name;
    struct finding found = failure_of("missing_version", "%s needs version %s of %s, but ",
                                      file->path, lacking.data, library);
    if (newest[0])
        text_addf(&found.message, "the newest in %s is %s", check.provider->path, newest);
    else
        text_addf(&found.message, "%s has no such version", check.provider->path);
    /* glibc's libraries must all be the system's, so another copy is no remedy for them. */
    if (!starts_with(lacking.data, "GLIBC_")) {
        finding_note_sought(&found, "symbol_version", lacking.data);
        finding_note_sought(&found, "in_use", check.provider->path);
        diagnose_add_origin(&found.message, closure, check.provider, process);
        struct missing_symbol missing = {closure, file, NULL, lacking.data};
        if (diagnose_add_other_copy(&found.message, &missing, process))
            return found;
    }
    text_addf(&found.message, FIX "run with %s %s, or use a build of %s for this one",
              newest[0] ? "a newer" : "the expected build of", library, path_name(file->path));
    return found;
}

struct finding diagnose_reported_version(const struct closure *closure, const char *error,
                                         const struct process_info *process)
{
    /* glibc writes "PROVIDER: version `V' not found (required by FILE)", in every locale. */
    const char *at = strstr(error, ": version `");
    const char *rest = at ? strstr(at, "' not found (required by ") : NULL;
    const struct closure_file *file = rest ? linker_error_file(closure, rest) : NULL;
    AUTO_FREE char *version = file ? linker_error_after(at, "`", "'") : NULL;
    if (!version)
        return NO_FINDING;
    struct finding found = failure_of("missing_version", "%s needs version %s, which %.*s lacks",
                                      file->path, version, (int)(at - error), error);
    struct missing_symbol missing = {closure, file, NULL, version};
    if (!diagnose_add_other_copy(&found.message, &missing, process))
        text_addf(&found.message, FIX "use the release that %s was built against",
                  path_name(file->path));
    return found;
}
