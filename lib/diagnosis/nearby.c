#include "lib/diagnosis/nearby.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"
#include "lib/formats/elf_names.h"
#include "lib/formats/zip.h"
#include "lib/resolver/candidate.h"
#include "lib/resolver/resolver.h"

enum {
    FILE_COST = 25, /* in entries */
    GOOD_ENOUGH = 2,
};

struct hunt {
    const struct missing_file *missing;
    struct crawl *crawl;
    struct near_miss best;
    bool in_system;
    bool cut_short;
};

/* The lower, the likelier it is the file that was meant. */
static unsigned distance_of(const struct near_miss *near)
{
    if (!near->path)
        return UINT32_MAX;
    if (near->state == NEAR_FOREIGN || near->lacks_jni)
        return 100 + (near->searched ? 0 : 10) + near->likeness;
    if ((near->searched && near->likeness == LIKE_EXACTLY) || near->loaded)
        return 0;
    if (near->searched && (near->likeness <= LIKE_IN_PREFIX || near->answers))
        return 1;
    if (near->likeness == LIKE_EXACTLY)
        return near->packed ? 3 : GOOD_ENOUGH;
    return near->answers ? 4
                         : (near->searched ? 10 : 30) + 2 * near->likeness + !near->has_own_name;
}

/* Takes `near.path`. */
static void offer(struct hunt *hunt, struct near_miss near)
{
    bool is_closer = distance_of(&near) < distance_of(&hunt->best);
    free(is_closer ? hunt->best.path : near.path);
    if (is_closer)
        hunt->best = near;
}

/* False if it is no evidence. */
static bool examine(struct near_miss *near, const char *wanted)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    struct stat status;
    if (stat(near->path, &status) != 0 && errno != EACCES) {
        near->state = NEAR_DANGLING;
        return near->searched && near->likeness == LIKE_EXACTLY;
    }
    if (access(near->path, R_OK) != 0) {
        near->state = NEAR_UNREADABLE;
        return near->likeness == LIKE_EXACTLY;
    }
    if (!library_has_suffix(path_name(near->path)))
        return near->searched && S_ISREG(status.st_mode);
    if (!candidate_glance(near->path, &file))
        return false;
    AUTO_ELF struct elf_file *elf = elf_read(file.fd, 0, file.size);
    if (!elf || elf->status != ELF_OK || !elf_matches_host(elf) || elf->type != ET_DYN ||
        elf->flags_1 & DF_1_PIE) {
        near->state = NEAR_FOREIGN;
        return near->likeness == LIKE_IN_SUFFIX || (elf && elf->status == ELF_OK);
    }
    near->answers = equals(elf->soname, wanted);
    near->has_own_name = equals(elf->soname, path_name(near->path));
    return true;
}

struct trial {
    struct hunt *hunt;
    const char *path;
    bool passed;
};

static bool try_import(void *context, const struct elf_symbol *symbol)
{
    struct trial *trial = context;
    if (symbol->weak || (symbol->version && starts_with(symbol->version, "GLIBC_")))
        return true;
    trial->passed = faults_file_exports(trial->path, symbol->name, NULL);
    return !trial->passed && crawl_spend(trial->hunt->crawl, FILE_COST);
}

static bool look_for_jni(void *context, const struct elf_symbol *symbol)
{
    struct trial *trial = context;
    trial->passed = starts_with(symbol->name, "Java_") || equals(symbol->name, "JNI_OnLoad");
    return !trial->passed;
}

/* The system has thousands of libraries, so there a name alone is too little to go by. */
static bool serves_the_purpose(struct hunt *hunt, const struct near_miss *near)
{
    const struct closure_file *needer = hunt->missing->needer;
    struct trial trial = {hunt, near->path};
    AUTO_CLOSE int fd = needer ? closure_open(needer) : -1;
    if (fd >= 0)
        elf_walk_symbols(needer->elf, fd, ELF_UNDEFINED, try_import, &trial);
    else if (hunt->missing->way == MISSING_FROM_JAVA_PATH)
        faults_walk_exports(near->path, NULL, look_for_jni, &trial);
    bool has_wanted_version = near->likeness == LIKE_EXACTLY && !ends_with(near->path, ".so");
    return trial.passed || has_wanted_version;
}

static bool is_evidence(struct hunt *hunt, struct near_miss *near)
{
    if (!near->path || !examine(near, hunt->missing->name))
        return false;
    if (near->state != NEAR_USABLE)
        return near->searched || !hunt->in_system;
    if (hunt->in_system && !near->searched)
        return serves_the_purpose(hunt, near) ||
               (near->likeness == LIKE_EXACTLY && !resolver_is_system_path(near->path));
    near->lacks_jni = hunt->missing->way == MISSING_FROM_JAVA_PATH &&
                      resolver_is_system_path(near->path) && near->likeness != LIKE_EXACTLY &&
                      library_has_suffix(path_name(near->path)) && !serves_the_purpose(hunt, near);
    return true;
}

static bool consider_file(void *context, const struct crawl_file *file)
{
    struct hunt *hunt = context;
    struct near_miss near = {.likeness = library_likeness(hunt->missing->name, file->name),
                             .searched = file->searched};
    if (near.likeness != LIKE_NOT && crawl_spend(hunt->crawl, FILE_COST)) {
        near.path = path_join(file->directory, file->name);
        if (is_evidence(hunt, &near))
            offer(hunt, near);
        else
            free(near.path);
    }
    return file->searched || distance_of(&hunt->best) > GOOD_ENOUGH;
}

/* Loaders unpack a dependency and load it first, which helps only if it has the right SONAME. */
static void consider_loaded(struct hunt *hunt, const struct surroundings *around)
{
    EACH_LOADED (file, around) {
        enum likeness likeness = library_likeness(hunt->missing->name, path_name(file->path));
        bool is_release = file->soname && likeness != LIKE_EXACTLY;
        if (file->owner && !file->is_builtin && likeness <= LIKE_IN_TAG && !is_release)
            offer(hunt, (struct near_miss){strdup(file->path), likeness, .loaded = true});
    }
}

/* A packed entry cannot be read without inflating it, so its path has to tell. */
static bool is_for_this_platform(const char *entry)
{
    static const char x86_64[] = "x86_64 x86-64 amd64 x64", arm64[] = "aarch64 aarch_64 arm64";
    static const char others[] = "x86 i386 i686 arm ppc s390 riscv loongarch mips sparc";
    static const char systems[] = "win darwin mac osx bsd sunos solaris aix android";
    unsigned machine = elf_host().machine;
    const char *lists[] = {systems, machine == EM_AARCH64 ? arm64 : x86_64,
                           machine == EM_AARCH64 ? x86_64 : arm64, others};
    char folded[256] = "";
    for (size_t i = 0; entry + i < path_name(entry) && i < sizeof folded - 1; i++)
        folded[i] = (char)lower_case(entry[i]);
    for (size_t i = 0; i < COUNT_OF(lists); i++)
        EACH_PIECE (word, lists[i], " ")
            if (memmem(folded, strlen(folded), word.at, word.length))
                return i == 1;
    return true;
}

static void consider_archive(struct hunt *hunt, const char *path)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (!crawl_spend(hunt->crawl, FILE_COST) || !crawl_may_enter(hunt->crawl, path) ||
        !candidate_glance(path, &file))
        return;
    AUTO_ZIP struct zip zip;
    zip_open(&zip, file.fd, file.size);
    for (struct zip_entry entry; crawl_spend(hunt->crawl, 1) && zip_next(&zip, &entry);) {
        const char *name = text_string(&zip.name);
        enum likeness likeness = ends_with(name, ".class") || !strchr(path_name(name), '.')
                                     ? LIKE_NOT
                                     : library_likeness(hunt->missing->name, path_name(name));
        if (likeness == LIKE_NOT)
            continue;
        bool fits = likeness != LIKE_IN_SUFFIX && is_for_this_platform(name);
        offer(hunt, (struct near_miss){text_format("%s!/%s", path, name), likeness,
                                       fits ? NEAR_USABLE : NEAR_FOREIGN, .packed = true});
    }
}

/* The archives have a walk of their own, so that a large directory cannot hide them. */
static void consider_archives(struct hunt *hunt, const char *class_path)
{
    AUTO_CRAWL struct crawl crawl = crawl_begin(CRAWL_FULL, NULL);
    hunt->crawl = &crawl;
    EACH_PIECE (piece, class_path, ":") {
        AUTO_FREE char *path = strndup(piece.at, piece.length);
        if (path && (ends_with(path, ".jar") || ends_with(path, ".war")))
            consider_archive(hunt, path);
    }
    hunt->crawl = NULL;
}

static void consider_directories(struct hunt *hunt, const struct surroundings *around,
                                 bool of_system)
{
    const struct missing_file *missing = hunt->missing;
    AUTO_CRAWL struct crawl crawl = crawl_begin(missing->effort, missing->searched);
    hunt->crawl = &crawl;
    hunt->in_system = of_system;
    if (of_system)
        crawl_add_system(&crawl);
    else
        crawl_add_nearby(&crawl, missing->closure, around);
    crawl_run(&crawl, consider_file, hunt);
    hunt->cut_short |= crawl.entries < 0 || crawl.in_debt;
    hunt->crawl = NULL;
}

struct near_miss nearby_find(const struct missing_file *missing, const struct surroundings *around)
{
    struct hunt hunt = {missing};
    if (missing->needer)
        consider_loaded(&hunt, around);
    if (!hunt.best.path)
        consider_directories(&hunt, around, false);
    /* Healthy programs try one name after another, and should not pay for this each time. */
    if (missing->needer
            ? distance_of(&hunt.best) > GOOD_ENOUGH
            : (!hunt.best.path || hunt.best.lacks_jni) && missing->way != MISSING_AT_PATH)
        consider_directories(&hunt, around, true);
    if (missing->effort == CRAWL_FULL && around->class_path &&
        distance_of(&hunt.best) > GOOD_ENOUGH)
        consider_archives(&hunt, around->class_path);
    hunt.best.cut_short = hunt.cut_short;
    return hunt.best;
}
