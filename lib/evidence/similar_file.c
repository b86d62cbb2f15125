#include "lib/evidence/similar_file.h"

#include <stdio.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/evidence/symbol_search.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/zip.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

enum {
    EXAMINE_COST = 25, /* charged to the file search for each file that is opened */
    GOOD_ENOUGH = 2,   /* a file at this distance or less ends the search */
};

/* Ranks a file. The lower the distance, the more likely it is the file that was meant. */
static unsigned distance_of(const struct similar_file *file)
{
    if (!file->path)
        return UINT32_MAX;
    if (file->kind == SIMILAR_FOREIGN || file->kind == SIMILAR_WITHOUT_JNI)
        return 100 + (file->searched ? 0 : 10) + file->likeness;
    if ((file->searched && file->likeness == LIKE_EXACTLY) || file->kind == SIMILAR_LOADED)
        return 0;
    if (file->searched && (file->likeness <= LIKE_IN_PREFIX || file->has_wanted_soname))
        return 1;
    if (file->likeness == LIKE_EXACTLY)
        return GOOD_ENOUGH;
    if (file->has_wanted_soname)
        return 4;
    return (file->searched ? 10 : 30) + 2 * file->likeness + !file->is_named_by_soname;
}

bool similar_file_is_convincing(const struct similar_file *file)
{
    return distance_of(file) <= GOOD_ENOUGH;
}

/* Replaces `best` if `file` is closer, and frees the path of whichever loses. */
static void keep_if_closer(struct similar_file *best, struct similar_file file)
{
    bool is_closer = distance_of(&file) < distance_of(best);
    free(is_closer ? best->path : file.path);
    if (is_closer)
        *best = file;
}

/* Sets the file's kind and its SONAME flags. Returns false if the file is not worth reporting. */
static bool examine(struct similar_file *file, const char *wanted)
{
    AUTO_CANDIDATE struct candidate opened = NO_CANDIDATE;
    struct stat status;
    if (stat(file->path, &status) != 0 && errno != EACCES) {
        file->kind = SIMILAR_DANGLING_LINK;
        return file->searched && file->likeness == LIKE_EXACTLY;
    }
    if (access(file->path, R_OK) != 0) {
        file->kind = SIMILAR_UNREADABLE;
        return file->likeness == LIKE_EXACTLY;
    }
    /* Open only libraries, because closing a file drops the locks that the host holds on it. */
    if (!library_has_suffix(path_name(file->path)))
        return file->searched && S_ISREG(status.st_mode);
    if (!candidate_open_regular(file->path, &opened))
        return false;
    AUTO_ELF struct elf_file *elf = elf_read(opened.fd, 0, opened.size);
    if (!elf || elf->status != ELF_OK || !elf_matches_host(elf) || elf->type != ET_DYN ||
        elf->flags_1 & DF_1_PIE) {
        file->kind = SIMILAR_FOREIGN;
        return file->likeness == LIKE_IN_SUFFIX || (elf && elf->status == ELF_OK);
    }
    file->has_wanted_soname = equals(elf->soname, wanted);
    file->is_named_by_soname = equals(elf->soname, path_name(file->path));
    return true;
}

struct symbol_test {
    struct file_search *search;
    const char *path;
    bool passed;
};

static bool test_import(void *context, const struct elf_symbol *symbol)
{
    struct symbol_test *test = context;
    if (symbol->weak || (symbol->version && starts_with(symbol->version, "GLIBC_")))
        return true;
    test->passed = symbol_search_file(test->path, symbol->name, NULL);
    return !test->passed && file_search_spend(test->search, EXAMINE_COST);
}

static bool test_for_jni(void *context, const struct elf_symbol *symbol)
{
    struct symbol_test *test = context;
    test->passed = starts_with(symbol->name, "Java_") || equals(symbol->name, "JNI_OnLoad");
    return !test->passed;
}

/* Returns whether `path` exports an import of the dependent library, or a JNI function for Java. */
static bool has_useful_symbol(struct file_search *search, const struct missing_file *missing,
                              const char *path)
{
    struct symbol_test test = {search, path};
    AUTO_CLOSE int fd = missing->needed_by ? closure_open(missing->needed_by) : -1;
    if (fd >= 0)
        elf_walk_symbols(missing->needed_by->elf, fd, ELF_UNDEFINED, test_import, &test);
    else if (missing->lookup == MISSING_FROM_JAVA_PATH)
        symbol_search_walk(path, true, test_for_jni, &test);
    return test.passed;
}

static bool is_worth_reporting(struct file_search *search, const struct missing_file *missing,
                               struct similar_file *file, const char *vm_directory)
{
    if (!file->path || !examine(file, missing->name))
        return false;
    bool in_system = resolver_is_system_path(file->path) &&
                     !(vm_directory && path_is_under(file->path, vm_directory));
    if (file->kind != SIMILAR_USABLE)
        return file->searched || !in_system;
    bool is_exact = file->likeness == LIKE_EXACTLY;
    /* The system has thousands of libraries, so a name without a version proves nothing there. */
    if (in_system && !file->searched)
        return has_useful_symbol(search, missing, file->path) ||
               (is_exact && !ends_with(file->path, ".so"));
    if (missing->lookup == MISSING_FROM_JAVA_PATH && !is_exact && in_system &&
        library_has_suffix(path_name(file->path)) &&
        !has_useful_symbol(search, missing, file->path))
        file->kind = SIMILAR_WITHOUT_JNI;
    return true;
}

static void search_directories(struct similar_file *best, const struct missing_file *missing,
                               const struct process_info *process)
{
    AUTO_FILE_SEARCH struct file_search search =
        file_search_begin(missing->searched, missing->closure, process);
    for (struct listed_file listed; file_search_next(&search, &listed);) {
        struct similar_file file = {.likeness = library_similarity(missing->name, listed.name),
                                    .searched = listed.searched};
        if (file.likeness != LIKE_NOT && file_search_spend(&search, EXAMINE_COST))
            file.path = path_join(listed.directory, listed.name);
        if (is_worth_reporting(&search, missing, &file, process->vm_directory))
            keep_if_closer(best, file);
        else
            free(file.path);
        if (!listed.searched && similar_file_is_convincing(best))
            break;
    }
}

/* Looks for the missing dependency among loaded libraries. The linker reuses one only by SONAME. */
static void search_loaded(struct similar_file *best, const char *name,
                          const struct process_info *process)
{
    EACH_LOADED (file, process) {
        enum likeness likeness = library_similarity(name, path_name(file->path));
        bool is_other_release = file->soname && likeness != LIKE_EXACTLY;
        if (file->owner && !file->is_builtin && likeness <= LIKE_IN_TAG && !is_other_release)
            keep_if_closer(best,
                           (struct similar_file){strdup(file->path), likeness, SIMILAR_LOADED});
    }
}

/* Returns the first searched directory that this user may not enter, or NULL. */
static char *find_closed_directory(const struct missing_file *missing)
{
    EACH_PIECE (piece, missing->searched, ":") {
        AUTO_FREE char *path = text_format("%.*s/%s", (int)piece.length, piece.at, missing->name);
        if (path && access(path, F_OK) != 0 && errno == EACCES)
            return strndup(piece.at, piece.length);
    }
    return NULL;
}

struct similar_file similar_file_find(const struct missing_file *missing,
                                      const struct process_info *process)
{
    struct similar_file best = {0};
    if (missing->needed_by)
        search_loaded(&best, missing->name, process);
    if (!best.path)
        search_directories(&best, missing, process);
    if (!best.path)
        best =
            (struct similar_file){find_closed_directory(missing), .kind = SIMILAR_CLOSED_DIRECTORY};
    return best;
}

void apk_entries_free(struct apk_entries *entries)
{
    text_free(&entries->own_directory);
    text_free(&entries->other_abis);
    text_free(&entries->other_archive);
}

static void search_apk(struct apk_entries *found, const char *archive, const char *wanted)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!candidate_open(archive, &file))
        return;
    const struct android_abi *own = android_abi_of(elf_host().machine, elf_host().bits);
    AUTO_ZIP struct zip zip;
    zip_open(&zip, file.fd, file.size);
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        const char *path = text_string(&zip.name);
        const char *slash = starts_with(path, "lib/") ? strchr(path + 4, '/') : NULL;
        enum likeness likeness =
            slash && !strchr(slash + 1, '/') ? library_similarity(wanted, slash + 1) : LIKE_NOT;
        if (likeness < found->likeness) {
            apk_entries_free(found);
            *found = (struct apk_entries){likeness};
            snprintf(found->name, sizeof found->name, "%s", slash + 1);
        }
        AUTO_FREE char *abi_name = likeness != LIKE_NOT && equals(slash + 1, found->name)
                                       ? strndup(path + 4, (size_t)(slash - path - 4))
                                       : NULL;
        if (!abi_name)
            continue;
        const struct android_abi *abi = android_abi_named(abi_name);
        if (!abi || android_abi_of(abi->machine, abi->bits) != own) {
            if (found->other_archive.length == 0)
                text_add(&found->other_archive, archive);
            text_addf(&found->other_abis, "%s%s", found->other_abis.length > 0 ? ", " : "",
                      abi_name);
        } else if (found->own_directory.length == 0) {
            text_addf(&found->own_directory, "%s!/lib/%s", archive, abi_name);
            found->own_is_compressed = entry.method != ZIP_STORED;
        }
    }
}

struct apk_entries similar_file_in_apks(const char *name, const char *searched,
                                        const char *archives)
{
    struct apk_entries found = {LIKE_NOT};
    AUTO_TEXT struct text all = text_of("%s", archives ? archives : "");
    EACH_PIECE (directory, searched, ":") {
        const char *end = memmem(directory.at, directory.length, "!/", 2);
        if (end)
            text_addf(&all, ":%.*s", (int)(end - directory.at), directory.at);
    }
    AUTO_TEXT struct text done = {0};
    EACH_PIECE (piece, all.data, ":") {
        AUTO_FREE char *archive = strndup(piece.at, piece.length);
        if (archive && !is_in_list(archive, done.data, ":")) {
            text_addf(&done, "%s:", archive);
            search_apk(&found, archive, name);
        }
    }
    return found;
}
