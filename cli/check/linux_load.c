/* Does what the linker of glibc or musl would do with a library's dependencies and imports. */
#include <inttypes.h>

#include "cli/check/base_system.h"
#include "cli/check/target_load.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/library_names.h"
#include "lib/resolver/path_list.h"

enum {
    GLIBC_SPARE_TLS = 1664, /* the static TLS that every release keeps for dlopen */
};

/* musl loads a dependency that was built for glibc too, if there is no other. */
static struct build *find_bundled(const struct target_load *load, const struct build *user,
                                  const char *name)
{
    struct platform platform = load->target->platform;
    struct build *found = application_provider(&load->check->application, name, user, &platform);
    platform.libc = NULL;
    return found || !load->target->is_musl
               ? found
               : application_provider(&load->check->application, name, user, &platform);
}

/* Tries a path that starts with $ORIGIN. No other path can lead to a bundled file. */
static struct build *find_from_origin(const struct target_load *load, const struct build *owner,
                                      const char *path)
{
    size_t token = path_list_token(path, "ORIGIN");
    AUTO_FREE char *place = token ? application_place(owner, path + token) : NULL;
    return place ? find_bundled(load, owner, place) : NULL;
}

/* A file inherits the RPATH of those that need it, unless it has a RUNPATH. musl passes on both. */
static struct build *find_by_run_path(const struct target_load *load, const char *name)
{
    bool is_musl = load->target->is_musl;
    if (strchr(name, '/'))
        return is_musl ? NULL : find_from_origin(load, load->file, name);
    for (const struct build *owner = load->file; owner; owner = owner->needed_by) {
        const char *runpath = owner->elf->runpath;
        if (runpath && !is_musl && owner != load->file)
            continue;
        EACH_PIECE (entry, runpath ? runpath : owner->elf->rpath, ":") {
            AUTO_FREE char *path = memory_format("%.*s/%s", (int)entry.length, entry.at, name);
            struct build *found = find_from_origin(load, owner, path);
            if (found)
                return found;
        }
        if (runpath && !is_musl)
            break;
    }
    return NULL;
}

static struct finding explain_missing(const struct target_load *load, const char *name)
{
    const struct build *bundled = find_bundled(load, load->file, path_name(name));
    const struct build *other = *builds_recent(&load->check->application, KEY_FILE, name);
    if (load->target->is_musl && (library_names_glibc(name) || starts_with(name, "ld64.so.")))
        return failure_of("wrong_libc", "needs glibc's %s" FIX "add a build for musl", name);
    if (bundled)
        return failure_of("missing_dependency",
                          "needs %s, and cannot find the bundled %s" FIX
                          "put the two in one directory, and link with -Wl,-rpath,'$ORIGIN'",
                          name, bundled->source->path);
    if (other)
        return failure_of("missing_dependency",
                          "needs %s, which is bundled only for other platforms, as %s" FIX
                          "add its build for this one",
                          name, other->source->path);
    struct finding found =
        failure_of("missing_dependency",
                   "needs %s, which is neither bundled nor part of the base system", name);
    finding_add_word(&found.message, FIX "bundle it, or install it there and give --ignore ",
                     path_name(name), "");
    return found;
}

/* musl ignores versions. glibc requires them only of a dependency that has any. */
static void check_versions(struct target_load *load, const char *name, const struct build *provider)
{
    if (load->target->is_musl || !provider->has_versions)
        return;
    for (size_t i = 0; i < load->file->need_count; i++) {
        const char *version = load->file->needs[i].version;
        if (equals(load->file->needs[i].file, name) &&
            !build_defines(provider, table_hash_string(""), version))
            target_load_fail(load, "missing_version",
                             "needs version %s of %s, which %s lacks" FIX
                             "bundle the release that it was linked with",
                             version, name, provider->source->path);
    }
}

static void add_dependency(struct target_load *load, const char *name)
{
    const struct build *user = load->file;
    if (base_system_is_libc(load->target, name))
        return;
    struct build *found = find_by_run_path(load, name);
    unsigned base_library = found ? 0 : base_system_library(load->target, name);
    load->base_libraries |= base_library;
    /* A target names no libstdc++, so a version that its glibc does not imply is only a note. */
    const char *usual =
        base_library && equals(name, "libstdc++.so.6") ? base_system_libstdcxx(load->target) : NULL;
    if (usual && user->libstdcxx && library_version_is_later(user->libstdcxx, usual))
        target_load_note(load, "missing_version",
                         "needs a libstdc++ with %s, and such a system may have only %s",
                         user->libstdcxx, usual);
    if (base_library)
        return;
    /* A file that is loaded already may do. Only glibc knows one by its SONAME. */
    struct build *named = found ? NULL : find_bundled(load, user, name);
    bool has_soname = named && !load->target->is_musl && equals(named->soname, name);
    if (has_soname && named->visit != load->number && !named->is_settled &&
        load->preloaded_count++ == 0)
        load->first_preloaded = named;
    if (named && (has_soname || (named->visit == load->number && equals(named->name, name))))
        found = named;
    if (found) {
        target_load_add_file(load, found);
        check_versions(load, name, found);
    } else {
        load->lacks_dependency = true;
        target_load_add(load, explain_missing(load, name));
    }
}

/* Any symbol but one of glibc's may be in a dependency that is missing. */
static bool binds(struct target_load *load, const struct link_import *import)
{
    struct build *owner = import->is_static_tls ? target_load_definition(load, import) : NULL;
    if (owner)
        owner->needs_static_tls = true;
    return base_system_defines(load->target, load->base_libraries, import->name, import->version) ||
           (load->lacks_dependency &&
            !(import->version && starts_with(import->version, "GLIBC_"))) ||
           target_load_definition(load, import);
}

/* Reports the missing imports that stop the load, or else those that are bound `lazily`. */
static void check_imports(struct target_load *load, bool lazily)
{
    const struct build *build = load->file;
    AUTO_NAMES struct name_list names = {NAME_LIST_LENGTH};
    const char *musl_release = NULL;
    bool is_in_musl = true;
    for (size_t i = 0; i < build->import_count; i++) {
        const struct link_import *import = &build->imports[i];
        if ((load->target->is_musl ? import->is_lazy_on_musl : import->is_lazy) != lazily ||
            binds(load, import))
            continue;
        name_list_add(&names, import->name);
        const char *release = base_system_musl_release(import->name);
        is_in_musl &= release != NULL;
        if (release && (!musl_release || library_version_is_later(release, musl_release)))
            musl_release = release;
    }
    if (names.count == 0)
        return;
    load->lacks_symbol = true;
    bool is_foreign = load->target->is_musl && equals(build->platform.libc, "glibc");
    struct finding found = failure_of(
        lazily       ? "unresolved_symbol"
        : is_foreign ? "wrong_libc"
                     : "undefined_symbol",
        "imports %s, which neither %s nor its dependencies define%s" FIX, name_list_end(&names),
        load->target->platform.libc, lazily ? "; it loads, but crashes when it uses one" : "");
    found.weight = lazily ? FINDING_WARNING : FINDING_FAILURE;
    if (is_in_musl)
        text_addf(&found.message, "use musl %s or later", musl_release);
    else
        text_add(&found.message,
                 is_foreign
                     ? "add a build for musl"
                     : "bundle the releases that it was built with, and link it with -Wl,-z,defs");
    target_load_add(load, found);
}

static bool needs_version(const struct build *build, const char *version)
{
    for (size_t i = 0; i < build->need_count; i++)
        if (equals(build->needs[i].version, version))
            return true;
    return false;
}

/* Linkers before glibc 2.36 and musl 1.2.4 skip DT_RELR, and leave the library's pointers wrong. */
static struct finding check_relr(const struct target *target, const struct build *build)
{
    const char *since = target->is_musl ? "1.2.4" : "2.36";
    if (!build->elf->has_relr || (!target->is_musl && needs_version(build, "GLIBC_ABI_DT_RELR")))
        return NO_FINDING;
    EACH_STRING (name, build->dependencies)
        if (!target->is_musl && starts_with(name, "libc.so.") && build->need_count > 0)
            return failure_of("unsupported_relocation",
                              "has DT_RELR without the version GLIBC_ABI_DT_RELR, which glibc "
                              "refuses from 2.36 on and crashes on before" FIX
                              "link it without --pack-dyn-relocs=relr");
    struct finding found =
        failure_of("unsupported_relocation",
                   "has DT_RELR, and so crashes before %s %s" FIX
                   "link it without -z pack-relative-relocs or --pack-dyn-relocs",
                   target->platform.libc, since);
    found.weight = *target->release ? FINDING_FAILURE : FINDING_NOTE;
    found.cause = !*target->release || base_system_is_before(target, since) ? found.cause : NULL;
    return found;
}

static void check_on_glibc(struct target_load *load)
{
    const struct target *target = load->target;
    const struct build *build = load->file;
    const char *symbol = build->glibc_symbol;
    if (build_glibc(build) && base_system_is_before(target, build_glibc(build)))
        target_load_fail(load, "missing_version",
                         "needs version %s%s%s, which came with glibc %s" FIX
                         "build it on a system that is no newer than the target",
                         build->glibc, symbol ? ", as for " : "", symbol ? symbol : "",
                         build_glibc(build));
    if (build->elf->executable_stack && *target->release && !base_system_is_before(target, "2.41"))
        target_load_fail(load, "executable_stack",
                         "asks for an executable stack, which glibc refuses from 2.41 on" FIX
                         "link it with -Wl,-z,noexecstack");
    for (size_t i = 0; i < build->need_count; i++)
        if (equals(build->needs[i].version, "GLIBC_PRIVATE") &&
            !base_system_is_libc(target, build->name))
            target_load_note(load, "cannot_tell",
                             "uses GLIBC_PRIVATE, which each release may change");
    if (build->elf->flags_1 & DF_1_NOOPEN)
        target_load_fail(load, "unknown", "forbids dlopen" FIX "link it without -z nodlopen");
}

static void check_file(struct target_load *load)
{
    const struct build *build = load->file;
    if (!load->target->is_musl)
        check_on_glibc(load);
    else if (build->has_ifunc)
        target_load_fail(load, "unsupported_relocation",
                         "has an indirect function (ifunc), which musl does not support" FIX
                         "add a build for musl");
    target_load_add(load, check_relr(load->target, build));
    unsigned page = 1024 * platform_architecture(&build->platform)->large_page_kb;
    if (build->elf->load_alignment < page)
        target_load_add(
            load, warning_of(NULL, "page_alignment",
                             "has segments aligned to %" PRIu64 " bytes, and so fails on kernels "
                             "with pages of %u KB" FIX "link it with -Wl,-z,max-page-size=%u",
                             build->elf->load_alignment, page / 1024, page));
    check_imports(load, false);
    check_imports(load, true);
}

static void check_whole(struct target_load *load)
{
    bool is_musl = load->target->is_musl;
    uint64_t static_tls = 0;
    for (size_t i = 0; i < load->file_count; i++) {
        load->file = load->files[i];
        uint64_t size = load->file->needs_static_tls ? load->file->elf->tls_size : 0;
        static_tls += size;
        const char *room = is_musl ? "musl gives dlopen none" : "glibc has 1,664 for all libraries";
        if (size > 0 && (is_musl || static_tls > GLIBC_SPARE_TLS))
            target_load_fail(load, "static_tls",
                             "needs %" PRIu64 " bytes of static thread-local storage, and %s" FIX
                             "build the code that uses it without -ftls-model=initial-exec",
                             size, room);
    }
    load->file = load->files[0];
    if (!load->first_preloaded)
        return;
    struct finding note = remark_of("cannot_tell", "loads only if the application has loaded %s",
                                    load->first_preloaded->source->path);
    if (load->preloaded_count > 1)
        text_addf(&note.message, " and %zu more", load->preloaded_count - 1);
    text_add(&note.message, " before, since no $ORIGIN leads there");
    target_load_add(load, note);
}

const struct target_linker linux_linker = {add_dependency, check_file, check_whole};
