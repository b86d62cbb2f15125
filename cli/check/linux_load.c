/* Does what the linker of glibc or musl would do with a library's dependencies and imports. */
#include <inttypes.h>

#include "cli/check/base_system.h"
#include "cli/check/name_list.h"
#include "cli/check/target_load.h"
#include "cli/check/target_rules.h"
#include "lib/base/path.h"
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
    struct build *found = application_provider(load->application, name, user, &platform);
    platform.libc = NULL;
    return found || !load->target->is_musl
               ? found
               : application_provider(load->application, name, user, &platform);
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
static struct build *find_by_run_path(const struct target_load *load, size_t index,
                                      const char *name)
{
    bool is_musl = load->target->is_musl;
    if (strchr(name, '/'))
        return is_musl ? NULL : find_from_origin(load, load->files[index].build, name);
    for (size_t at = index;; at = load->files[at].parent) {
        const struct build *owner = load->files[at].build;
        const char *runpath = owner->elf->runpath, *list = runpath ? runpath : owner->elf->rpath;
        EACH_PIECE (entry, runpath && at != index && !is_musl ? NULL : list, ":") {
            AUTO_FREE char *path = memory_format("%.*s/%s", (int)entry.length, entry.at, name);
            struct build *found = find_from_origin(load, owner, path);
            if (found)
                return found;
        }
        if (at == 0 || (runpath && at == index && !is_musl))
            return NULL;
    }
}

static struct finding explain_missing_dependency(const struct target_load *load,
                                                 const struct build *user, const char *name)
{
    const struct build *bundled = find_bundled(load, user, path_name(name));
    const struct build *other = application_provider(load->application, name, NULL, NULL);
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
static void check_versions(struct target_load *load, const struct build *user, const char *name,
                           const struct build *provider)
{
    if (load->target->is_musl || !provider->link.has_versions)
        return;
    EACH_STRING (pair, user->link.needed_versions) {
        const char *file = pair, *version = pair = strchr(pair, '\0') + 1;
        if (equals(file, name) &&
            !link_facts_define(&provider->link, table_hash_string(""), version))
            target_load_add_fault(load, user, name,
                                  failure_of("missing_version",
                                             "needs version %s of %s, which %s lacks" FIX
                                             "bundle the release that it was linked with",
                                             version, name, provider->source->path));
    }
}

/* A target names no libstdc++, so a version that its glibc does not imply is only a note. */
static void check_libstdcxx(struct target_load *load, const struct build *user)
{
    const char *needed = user->libstdcxx.version, *usual = base_system_libstdcxx(load->target);
    if (needed && usual && library_version_is_later(needed, usual))
        target_load_add_fault(
            load, user, NULL,
            remark_of("missing_version",
                      "needs a libstdc++ with %s, and such a system may have only %s", needed,
                      usual));
}

static void add_dependency(struct target_load *load, size_t index, const char *name)
{
    const struct build *user = load->files[index].build;
    if (base_system_is_libc(load->target, name))
        return;
    struct build *found = find_by_run_path(load, index, name);
    unsigned base_library = found ? 0 : base_system_library(load->target, name);
    load->base_libraries |= base_library;
    if (base_library && equals(name, "libstdc++.so.6"))
        check_libstdcxx(load, user);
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
        target_load_add_file(load, found, index);
        check_versions(load, user, name, found);
    } else {
        load->lacks_dependency = true;
        target_load_add_fault(load, user, name, explain_missing_dependency(load, user, name));
    }
}

/* Any symbol but one of glibc's may be in a dependency that is missing. */
static bool binds(struct target_load *load, size_t index, const struct link_import *import)
{
    struct build *owner =
        import->is_static_tls ? target_load_definition(load, index, import) : NULL;
    if (owner)
        owner->needs_static_tls = true;
    return base_system_defines(load->target, load->base_libraries, import->name, import->version) ||
           (load->lacks_dependency &&
            !(import->version && starts_with(import->version, "GLIBC_"))) ||
           target_load_definition(load, index, import);
}

/* Reports the missing imports that stop the load, or else those that are bound `lazily`. */
static void check_imports(struct target_load *load, size_t index, bool lazily)
{
    const struct build *build = load->files[index].build;
    AUTO_NAMES struct name_list names = {0};
    const char *musl_release = NULL;
    bool is_in_musl = true;
    for (size_t i = 0; i < build->link.import_count; i++) {
        const struct link_import *import = &build->link.imports[i];
        if ((load->target->is_musl ? import->is_lazy_on_musl : import->is_lazy) != lazily ||
            binds(load, index, import))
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
    target_load_add_fault(load, build, NULL, found);
}

static void check_static_tls(struct target_load *load)
{
    uint64_t total = 0;
    for (size_t i = 0; i < load->file_count; i++) {
        const struct build *build = load->files[i].build;
        uint64_t size = build->needs_static_tls ? build->elf->tls_size : 0;
        total += size;
        if (size > 0 && (load->target->is_musl || total > GLIBC_SPARE_TLS))
            target_load_add_fault(
                load, build, NULL,
                failure_of("static_tls",
                           "needs %" PRIu64 " bytes of static thread-local storage, and %s" FIX
                           "build the code that uses it without -ftls-model=initial-exec",
                           size,
                           load->target->is_musl ? "musl gives dlopen none"
                                                 : "glibc has 1,664 for all libraries"));
    }
}

static void check_file(struct target_load *load, size_t index, struct finding_sink sink)
{
    target_rules_check(load->target, load->files[index].build, sink);
    check_imports(load, index, false);
    check_imports(load, index, true);
}

static void check_whole(struct target_load *load)
{
    check_static_tls(load);
    if (!load->first_preloaded)
        return;
    struct finding note = remark_of("cannot_tell", "loads only if the application has loaded %s",
                                    load->first_preloaded->source->path);
    if (load->preloaded_count > 1)
        text_addf(&note.message, " and %zu more", load->preloaded_count - 1);
    text_add(&note.message, " before, since no $ORIGIN leads there");
    target_load_add_fault(load, load->files->build, NULL, note);
}

const struct target_linker linux_linker = {add_dependency, check_file, check_whole};
