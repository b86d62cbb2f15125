/* Explains a function that was looked up by name in a loaded library, and is not there. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/internal.h"
#include "lib/formats/library_names.h"

struct export_scan {
    const char *wanted;
    size_t distance;
    struct text nearest; /* the export with the least distance */
    struct text version; /* the latest symbol version, such as GLIBC_2.36 */
    bool is_hidden;
};

/* Counts the characters in the middle of two names that differ, or returns SIZE_MAX if most do. */
static size_t distance_between(const char *one, const char *other)
{
    size_t length = strlen(one), other_length = strlen(other), same = 0;
    size_t shorter = length < other_length ? length : other_length;
    while (same < shorter && lower_case(one[same]) == lower_case(other[same]))
        same++;
    for (size_t back = 1;
         same < shorter && lower_case(one[length - back]) == lower_case(other[other_length - back]);
         back++)
        same++;
    return same > 1 && 2 * same >= shorter ? length + other_length - 2 * same : SIZE_MAX;
}

static bool scan_export(void *context, const struct elf_symbol *symbol)
{
    struct export_scan *scan = context;
    size_t distance = distance_between(scan->wanted, symbol->name);
    if (distance < scan->distance && !symbol->hidden) {
        scan->distance = distance;
        text_clear(&scan->nearest);
        text_add(&scan->nearest, symbol->name);
    }
    if (symbol->version && strchr(symbol->version, '.') &&
        library_version_is_later(symbol->version, text_string(&scan->version))) {
        text_clear(&scan->version);
        text_add(&scan->version, symbol->version);
    }
    return true;
}

static bool scan_unexported(void *context, const struct elf_symbol *symbol)
{
    struct export_scan *scan = context;
    scan->is_hidden = equals(symbol->name, scan->wanted);
    return !scan->is_hidden;
}

static void add_remedy(struct text *message, const struct export_scan *scan,
                       const struct loaded_file *library, bool is_optional,
                       const struct process_info *process)
{
    struct closure closure = {&(struct closure_file){CLOSURE_MAPPED, .path = (char *)library->path},
                              1};
    struct closest_symbol closest =
        symbol_search_closest(&(struct missing_symbol){&closure, NULL, scan->wanted}, process);
    AUTO_FREE char *closest_name = closest.name;
    const char *name = library->soname ? library->soname : path_name(library->path);
    AUTO_FREE char *copy =
        symbol_search_is_libc(name)
            ? NULL
            : symbol_search_other_release(
                  name, scan->wanted, is_optional ? FILE_SEARCH_BRIEF : FILE_SEARCH_FULL, process);
    if (copy)
        text_addf(message, "; the copy %s has it, so load that one", copy);
    else if (closest.difference == DIFFERS_IN_SCOPE)
        text_addf(message, "; %s has it, so look it up there", closest.path);
    else if (closest.difference == DIFFERS_IN_LANGUAGE)
        text_addf(message, "; it has it only as %s, with another linkage; declare it extern \"C\"",
                  closest_name);
    else if (scan->is_hidden)
        text_add(message, "; it has it only as a hidden or static symbol; export it");
    else
        text_add(message, "; correct the name, or use a release of the library that has it");
}

void diagnose_missing_function(struct text *message, const char *name, const char *path,
                               bool is_optional, const struct process_info *process)
{
    const struct loaded_file *library = process_info_find(process, path);
    text_addf(message, "%s is not exported by %s", name, path ? path : "the library");
    if (!library)
        return;
    struct export_scan scan = {name, SIZE_MAX};
    process->walk_exports(library, scan_export, &scan);
    if (!is_optional)
        symbol_search_walk(path, false, scan_unexported, &scan);
    if (scan.version.length > 0)
        text_addf(message, " (versions up to %s)", scan.version.data);
    else if (library->soname && !starts_with(path_name(path), library->soname))
        text_addf(message, " (%s)", library->soname);
    if (scan.nearest.length > 0)
        text_addf(message, ", whose nearest export is %s", scan.nearest.data);
    add_remedy(message, &scan, library, is_optional, process);
    text_free(&scan.nearest);
    text_free(&scan.version);
}
