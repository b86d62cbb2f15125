/* Does what Android's linker would do with a library's dependencies and imports. */
#include <elf.h>
#include <sys/param.h>

#include "cli/check/android_system.h"
#include "cli/check/target_load.h"
#include "lib/evidence/symbol_search.h"

/* An app that targets API 23 or less may still use these private libraries. */
#define EXEMPT                                                                                     \
    "libandroid_runtime.so libbinder.so libcutils.so libgui.so libmedia.so libstagefright.so "     \
    "libui.so libutils.so"
#define EXEMPT_OR_PACKAGED "libcrypto.so libexpat.so libsqlite.so libssl.so"
#define PRIVATE                                                                                    \
    EXEMPT " libart.so libdvm.so libhardware.so libhwui.so libnativeloader.so libskia.so"
#define FROM_VENDORS "libOpenCL.so libadsprpc.so libcdsprpc.so libGLES_mali.so"

enum {
    MAX_SYMBOLS = 12,        /* in one message */
    FIRST_WITH_SONAMES = 23, /* from then on, DT_NEEDED is taken as written */
    FIRST_WITH_NAMESPACES = 24,
    FIRST_WITH_DECLARED_LIBRARIES = 31,
};

static const char *source_of_levels(void)
{
    return android_system_ndk() ? "the NDK's stubs" : "symbol versions and jniguard's table";
}

static struct build *find_packaged(const struct target_load *load, const char *name)
{
    return application_provider(&load->check->application, name, load->file, &load->file->platform);
}

static struct finding explain_missing(const struct target_load *load, const char *name)
{
    const struct android_app *app = load->check->android;
    const struct build *other = *builds_recent(&load->check->application, KEY_FILE, name);
    if (strpbrk(name, "/\\"))
        return failure_of("missing_dependency",
                          "needs %s, which is a path that devices lack" UPDATE_OR
                          "give that library a SONAME and link again",
                          name);
    if (symbol_search_is_libc(name))
        return failure_of("wrong_libc",
                          "needs %s, so it is built for Linux" FIX
                          "use its build for Android, or build it with the NDK",
                          name);
    if (is_in_list(name, PRIVATE, " ") && !other)
        return failure_of("namespace",
                          "needs %s, which is private to Android" UPDATE_OR
                          "use only the NDK's public libraries",
                          name);
    if (other && !other->is_judged)
        return remark_of("cannot_tell",
                         "needs %s, and loads only if the app has unpacked and loaded %s", name,
                         other->source->name);
    if (is_in_list(name, FROM_VENDORS, " ") &&
        app->manifest.target_sdk < FIRST_WITH_DECLARED_LIBRARIES)
        return remark_of("cannot_tell", "needs %s, which only some devices have", name);
    if (app->is_partial && package_extracts(name))
        return remark_of("cannot_tell", "needs %s, which the rest of the app has to supply", name);
    if (other)
        return failure_of("missing_dependency",
                          "needs %s, which is packaged only for other ABIs" FIX
                          "add its build for this one",
                          name);
    return failure_of(
        "missing_dependency", "needs %s, which is neither packaged nor public in Android" FIX "%s",
        name,
        package_extracts(name)
            ? "package it, or if devices offer it, declare it with <uses-native-library>"
            : "an app can package only lib*.so, so link with a build that has such a SONAME");
}

/* Tells whether the device supplies a library whose symbols are unknown. */
static bool is_on_device(const struct android_manifest *manifest, const char *name)
{
    EACH_STRING (declared, memory_text(&manifest->native_libraries))
        if (equals(declared, name))
            return true;
    return manifest->target_sdk < FIRST_WITH_NAMESPACES &&
           is_in_list(name, EXEMPT " " EXEMPT_OR_PACKAGED " libnativehelper.so", " ");
}

/* The linker searches by file name. It knows a SONAME only if that library is loaded already. */
static struct finding explain_renamed(const struct target_load *load, const struct build *found)
{
    const struct android_app *app = load->check->android;
    if (load->target->min_sdk >= FIRST_WITH_SONAMES && android_app_mentions(app, found->name))
        return remark_of("cannot_tell", "needs %s, and loads only if the app has loaded %s before",
                         found->soname, found->name);
    return failure_of("missing_dependency",
                      "needs %s, which is packaged under the name %s" UPDATE_OR
                      "make that the SONAME too, and link again",
                      found->soname, found->name);
}

static void add_dependency(struct target_load *load, const char *name)
{
    const struct android_app *app = load->check->android;
    const struct build *user = load->file;
    if ((app->manifest.target_sdk < FIRST_WITH_SONAMES && user->platform.abi->bits == 32) ||
        starts_with(name, "/system/"))
        name = load->needed = path_name(name);
    struct build *found = strchr(name, '/') ? NULL : find_packaged(load, name);
    unsigned level = android_system_level(user->platform.abi, name, "");
    if (found && !equals(found->name, name) && found->visit != load->number)
        target_load_add(load, explain_renamed(load, found));
    if (found) {
        target_load_add_file(load, found);
    } else if (is_on_device(&app->manifest, name)) {
        load->lacks_dependency = true;
    } else if (!level) {
        load->lacks_dependency = true;
        target_load_add(load, explain_missing(load, name));
    } else if (level > load->target->min_sdk) {
        load->android_level = MAX(load->android_level, level);
        target_load_fail(load, "missing_dependency",
                         "needs %s, which came with API %u, but minSdk is %u; that is from %s" FIX
                         "raise minSdk, or load it only from that level on and waive this",
                         name, level, app->manifest.min_sdk, source_of_levels());
    }
    if (level && !is_in_list(name, load->system_libraries.data, " "))
        text_addf(&load->system_libraries, "%s ", name);
}

static unsigned earlier(unsigned level, unsigned other)
{
    return level && (!other || level < other) ? level : other;
}

/* Returns the level that an import's version implies, or 0. Several libraries have "LIBC". */
static unsigned level_by_version(const struct build *build, const struct link_import *import)
{
    const struct android_abi *abi = build->platform.abi;
    unsigned dated = 0, undated = 0;
    for (size_t i = 0; import->version && i < build->need_count; i++) {
        const char *file = build->needs[i].file, *version = build->needs[i].version;
        unsigned level = equals(version, import->version) ? android_system_level(abi, file, "") : 0;
        if (!level)
            continue;
        unsigned of_version = android_system_level(abi, file, version);
        undated = earlier(MAX(level, of_version), undated);
        dated = earlier(android_system_level(abi, file, import->name), dated);
    }
    return MAX(dated, undated);
}

/* Returns the first level at which the load's system libraries have a symbol, or 0. */
static unsigned level_by_name(const struct target_load *load, const char *name)
{
    AUTO_FREE char *libraries = memory_format("libc.so %s", memory_text(&load->system_libraries));
    unsigned first = 0;
    for (char *rest = libraries, *library; *(library = strsep(&rest, " "));)
        first = earlier(android_system_level(load->target->platform.abi, library, name), first);
    return first;
}

static struct finding explain_undefined(const struct target_load *load, const char *names,
                                        const struct link_import *first)
{
    const struct build *user = load->file;
    struct finding found =
        failure_of("undefined_symbol", "imports %s, which none of its dependencies defines", names);
    const struct application *application = &load->check->application;
    const struct build *bystander =
        NULL; /* a library that has it, but that the load does not reach */
    EACH_LISTED (struct build, build, builds_recent(application, KEY_ABI, NULL, user->platform.abi))
        if (!bystander && build_defines(build, first->hash, first->version))
            bystander = build;
    bool is_cxx = starts_with(first->name, "_Z") || starts_with(first->name, "__");
    const struct build *libcxx = find_packaged(load, "libc++_shared.so");
    if (bystander)
        text_addf(&found.message,
                  "; %s has %s, but is not among them" UPDATE_OR "link it with that library",
                  bystander->name, first->name);
    else if (is_cxx && libcxx && libcxx->visit == load->number)
        text_add(
            &found.message,
            "; the packaged libc++_shared.so may be older than the one that it was built with" FIX
            "package the newest libc++_shared.so that any dependency brings");
    else
        text_add(&found.message, FIX "package the releases that it was built with, or update it; "
                                     "if you build it, link it with -Wl,--no-undefined");
    /* A library lends its symbols to its dependencies, and with -z global to later loads. */
    bool is_lent = bystander && bystander->elf->flags_1 & DF_1_GLOBAL;
    EACH_STRING (name, bystander ? bystander->dependencies : NULL)
        is_lent |= equals(name, user->name);
    found.weight = is_lent ? FINDING_NOTE : FINDING_FAILURE;
    return found;
}

/* Android binds every import at once. */
static void check_imports(struct target_load *load)
{
    const struct build *build = load->file;
    unsigned oldest = MAX(load->target->min_sdk, load->android_level), newest = 0;
    AUTO_NAMES struct name_list missing = {MAX_SYMBOLS}, newer = {MAX_SYMBOLS};
    const struct link_import *first_missing = NULL;
    for (size_t i = 0; i < build->import_count; i++) {
        const struct link_import *import = &build->imports[i];
        if (!import->is_used)
            continue;
        unsigned level = level_by_version(build, import);
        if ((level && level <= oldest) || target_load_definition(load, import))
            continue;
        /* A missing dependency may define it, and an import from libc would have a version. */
        if (!level && load->lacks_dependency && build->need_count > 0)
            continue;
        level = level ? level : level_by_name(load, import->name);
        newest = MAX(newest, level);
        if (level > oldest) {
            name_list_add(&newer, import->name);
        } else if (!level && !load->lacks_dependency) {
            name_list_add(&missing, import->name);
            first_missing = first_missing ? first_missing : import;
        }
    }
    load->lacks_symbol |= missing.count + newer.count > 0;
    unsigned declared = load->check->android->manifest.min_sdk,
             built_for = build->elf->android_level;
    if (first_missing)
        target_load_add(load, explain_undefined(load, name_list_end(&missing), first_missing));
    if (newer.count > 0)
        target_load_fail(load, "undefined_symbol",
                         "imports %s, and so needs API %u, but minSdk is %u; that is from %s" FIX
                         "raise minSdk, or use a release of it that is built for API %u",
                         name_list_end(&newer), newest, declared, source_of_levels(), declared);
    else if (built_for > oldest && !android_system_ndk())
        target_load_note(
            load, "cannot_tell",
            "is built for API %u, but minSdk is %u; none of its imports is known to be "
            "that new, and --ndk would make sure",
            built_for, declared);
}

/* A file whose DT_NEEDED or SONAME was patched may still ask for versions from the old name. */
static struct finding check_version_files(const struct target_load *load, const struct build *build)
{
    AUTO_DICT struct dict sonames = {sizeof(struct dict_entry)};
    EACH_STRING (name, build->dependencies) {
        const struct build *found = find_packaged(load, name);
        dict_add(&sonames, piece_of(found && found->soname ? found->soname : name));
    }
    for (size_t i = 0; i < build->need_count; i++)
        if (!dict_find(&sonames, piece_of(build->needs[i].file)))
            return failure_of(
                "missing_version",
                "needs versions from %s, which is the SONAME of none of its dependencies" UPDATE_OR
                "link it again with the packaged ones",
                build->needs[i].file);
    return NO_FINDING;
}

/* A feature fails on devices below its level. A ban applies to apps that target its level. */
static void check_levels(struct target_load *load)
{
    const struct android_app *app = load->check->android;
    const struct build *build = load->file;
    const struct elf_file *elf = build->elf;
    const struct rule {
        bool applies, is_ban;
        unsigned level;
        const char *cause, *what, *remedy;
    } rules[] = {
        {elf->has_text_relocations, true, elf->architecture.bits == 64 ? 0 : 23,
         "unsupported_relocation", "has text relocations",
         "make all of its code position-independent, the assembly too"},
        {build->has_static_tls, true, 0, "static_tls", "has initial-exec thread-local storage",
         "drop -ftls-model=initial-exec"},
        {!elf->tables.sections.size, true, 0, "linker_rule", "has no section headers",
         "strip it only with the NDK's llvm-strip"},
        {elf->tables.sections.size && elf->has_bad_section_fields, true, 26, "linker_rule",
         "has invalid section headers", "run no packer on it"},
        {!elf->tables.hash.size && !elf->tables.gnu_hash.size, true, 0, "linker_rule",
         "has no symbol hash table", "link it with the NDK"},
        {build_has_segment(build, PF_W | PF_X, 0, UINT64_MAX), true, 26, "linker_rule",
         "has a segment that is both writable and executable", "keep its code and data apart"},
        {!elf->tables.hash.size && elf->tables.gnu_hash.size, false, 23, "linker_rule",
         "has only a GNU hash table", "link it with -Wl,--hash-style=both"},
        {elf->tables.packed_relocations.size, false, 23, "unsupported_relocation",
         "has packed relocations", "link it with -Wl,--pack-dyn-relocs=none"},
        {elf->has_relr || elf->has_android_relr, false, elf->has_relr ? 30 : 28,
         "unsupported_relocation", "has RELR relocations",
         "link it with -Wl,--pack-dyn-relocs=none"},
        {build->has_dynamic_tls, false, 29, "unsupported_relocation",
         "has ELF thread-local storage (TLS)", "compile it with -femulated-tls"},
    };
    for (const struct rule *rule = rules; rule < rules + COUNT_OF(rules); rule++) {
        if (!rule->applies || (rule->is_ban ? app->manifest.target_sdk < rule->level
                                            : load->target->min_sdk >= rule->level))
            continue;
        struct finding found = failure_of(rule->cause, "%s, which Android", rule->what);
        if (!rule->is_ban)
            text_addf(&found.message, " supports from API %u, but minSdk is %u", rule->level,
                      app->manifest.min_sdk);
        else
            text_addf(&found.message, rule->level ? " refuses from targetSdk %u on" : " refuses",
                      rule->level);
        text_addf(&found.message, UPDATE_OR "%s", rule->remedy);
        target_load_add(load, found);
    }
}

static void check_file(struct target_load *load)
{
    const struct build *build = load->file;
    const struct elf_architecture *built = &build->elf->architecture;
    const struct android_abi *abi = build->platform.abi;
    const struct android_abi *real =
        built->big_endian ? NULL : android_abi_of(built->machine, built->bits);
    if (real != android_abi_of(abi->machine, abi->bits)) {
        target_load_fail(load, "wrong_arch", "is built for %s" FIX "put the build for %s there",
                         real ? real->name : "a processor that Android does not run on", abi->name);
        return;
    }
    target_load_add(load, app_check_file_name(load->check->android, build));
    target_load_add(load, app_check_entry(load->check->android, build));
    target_load_add(load, app_check_pages(build));
    check_levels(load);
    target_load_add(load, check_version_files(load, build));
    check_imports(load);
}

const struct target_linker android_linker = {add_dependency, check_file};
