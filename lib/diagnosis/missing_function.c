/* Explains a function that was looked up by name in a loaded library, and is not there. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/internal.h"
#include "lib/formats/cxx_names.h"
#include "lib/formats/library_names.h"

struct export_scan {
    const char *wanted;
    size_t distance;
    struct text nearest; /* the export with the least distance */
    struct text version; /* the latest symbol version, such as GLIBC_2.36 */
    struct text demangled;
    bool is_hidden;
};

/* Counts the characters between two names' common start and end. Unlike names give SIZE_MAX. */
static size_t distance_between(const char *one, const char *other)
{
    size_t length = strlen(one), other_length = strlen(other), start = 0;
    size_t shorter = length < other_length ? length : other_length;
    while (start < shorter && lower_case(one[start]) == lower_case(other[start]))
        start++;
    size_t same = start;
    for (size_t back = 1;
         same < shorter && lower_case(one[length - back]) == lower_case(other[other_length - back]);
         back++)
        same++;
    size_t distance = length + other_length - 2 * same;
    return distance <= same || start >= 4 ? distance : SIZE_MAX;
}

static bool scan_export(void *context, const struct elf_symbol *symbol)
{
    struct export_scan *scan = context;
    bool is_cxx = cxx_read_name(symbol->name, &scan->demangled) && !starts_with(scan->wanted, "_Z");
    size_t distance =
        distance_between(scan->wanted, is_cxx ? text_string(&scan->demangled) : symbol->name);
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
    struct missing_symbol missing = {
        .name = name, .library = path_name(library->soname ? library->soname : path)};
    AUTO_FREE char *copy =
        symbol_search_is_libc(missing.library) ? NULL : symbol_search_disk(&missing, process, NULL);

    if (scan.version.length > 0)
        text_addf(message, " (versions up to %s)", scan.version.data);
    else if (!starts_with(path_name(path), missing.library))
        text_addf(message, " (%s)", missing.library);
    if (scan.nearest.length > 0)
        text_addf(message, ", whose nearest export is %s", scan.nearest.data);
    if (copy)
        text_addf(message, "; the copy %s has it" FIX "load that one", copy);
    else if (scan.distance == 0 && starts_with(text_string(&scan.nearest), "_Z"))
        text_add(message, "; that name has C++ linkage" FIX "declare the function extern \"C\"");
    else if (scan.is_hidden)
        text_add(message, "; the function is there as a hidden or static symbol" FIX "export it");
    else
        text_add(message, FIX "correct the name, or use a release of the library that has it");
    text_free(&scan.nearest);
    text_free(&scan.version);
    text_free(&scan.demangled);
}
