#include "cli/check/jvm_model.h"

#include "cli/analysis/wide_search.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/resolver/candidate.h"

/* Returns the real path of the first of the space-separated `names` in `directory`, or NULL. */
static char *first_existing(const char *directory, const char *names)
{
    EACH_PIECE (name, directory ? names : NULL, " ") {
        AUTO_FREE char *path = memory_format("%s/%.*s", directory, (int)name.length, name.at);
        char *found = realpath(path, NULL);
        if (found)
            return found;
    }
    return NULL;
}

static char *launcher_on_path(void)
{
    AUTO_FREE char *list = memory_copy(getenv("PATH"));
    for (char *rest = list, *directory; (directory = strsep(&rest, ":"));) {
        AUTO_FREE char *launcher = memory_require(path_join(*directory ? directory : ".", "java"));
        char *real = access(launcher, X_OK) == 0 ? realpath(launcher, NULL) : NULL;
        if (real)
            return real;
    }
    return NULL;
}

static char *find_library_directory(const char *home)
{
    /* Up to JDK 8, the libraries are in a subdirectory named after the processor. */
    static const char places[] =
        "jre/lib/amd64/libjava.so jre/lib/aarch64/libjava.so jre/lib/i386/libjava.so "
        "jre/lib/arm/libjava.so lib/amd64/libjava.so lib/aarch64/libjava.so "
        "lib/i386/libjava.so lib/arm/libjava.so lib/libjava.so";
    AUTO_FREE char *library = first_existing(home, places);
    return library ? memory_require(path_directory(library)) : NULL;
}

/* Finds the JVM as its launcher does: from the launcher's real path, even outside JAVA_HOME. */
static void find_installation(struct jvm_model *jvm)
{
    const char *named = settings_variable("JAVA_HOME");
    AUTO_FREE char *launcher = named ? first_existing(named, "bin/java") : launcher_on_path();
    jvm->bin = launcher ? memory_require(path_directory(launcher)) : NULL;
    AUTO_FREE char *home = first_existing(jvm->bin, "..");
    jvm->directory = find_library_directory(home);
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (launcher && jvm->directory && candidate_open_regular(launcher, &file))
        jvm->launcher = elf_read(file.fd, 0, file.size);
    if (!jvm->directory)
        jvm->directory = find_library_directory(named);
    if (named && !jvm->directory)
        console_fail("JAVA_HOME=%s has no libjava.so; set it to a JDK or JRE, or unset it", named);
}

/* Finds a file in the first `count` start-up loads: by `id`, or if that is NULL by `name`. */
static const struct closure_file *find_startup_file(const struct jvm_model *jvm, size_t count,
                                                    const char *name, const struct file_id *id)
{
    for (size_t i = 0; i < count; i++)
        EACH_FILE (file, &jvm->startup[i])
            if (file->state == CLOSURE_NEW &&
                (id ? file_id_equal(&file->id, id)
                    : equals(file->elf->soname, name) || equals(file->name, name)))
                return file;
    return NULL;
}

static bool describe_mapped(const struct closure_file *file, struct resolver_mapped *found)
{
    if (file)
        *found = (struct resolver_mapped){memory_copy(file->path), file->id, file->stamp};
    return file != NULL;
}

static bool mapped_by_name(void *context, const char *name, struct resolver_mapped *found)
{
    const struct jvm_model *jvm = context;
    return describe_mapped(find_startup_file(jvm, jvm->startup_count, name, NULL), found);
}

static bool mapped_by_id(void *context, const struct file_id *id, struct resolver_mapped *found)
{
    const struct jvm_model *jvm = context;
    return describe_mapped(find_startup_file(jvm, jvm->startup_count, NULL, id), found);
}

static void resolve(const struct resolver_process *process, const struct resolver_object *caller,
                    const char *name, struct closure *closure)
{
    struct resolver_request request = {.name = name, .caller = caller};
    if (!resolver_resolve(process, &request, closure))
        console_fail("cannot examine %s: %s", name, strerror(errno));
}

static void add_startup_load(struct jvm_model *jvm, const char *name)
{
    struct closure closure;
    resolve(&jvm->process, jvm->process.program, name, &closure);
    *MEMORY_APPEND(jvm->startup, jvm->startup_count) = closure;
}

static void load_from_jvm(struct jvm_model *jvm, const char *names)
{
    AUTO_FREE char *path = first_existing(jvm->directory, names);
    if (path)
        add_startup_load(jvm, path);
}

/*
 * Loads the launcher's dependencies. The launcher's RPATH applies to every later load, which is how
 * a library with no search path of its own finds libjawt.so.
 */
static void load_launcher(struct jvm_model *jvm)
{
    const struct elf_file *elf = jvm->launcher;
    if (elf) {
        jvm->program = (struct resolver_object){jvm->bin, elf->rpath, elf->runpath};
        jvm->process.program = &jvm->program;
    }
    for (size_t i = 0; elf && i < elf->dependency_count; i++)
        add_startup_load(jvm, elf->dependencies[i].name);
    if (!find_startup_file(jvm, jvm->startup_count, "libjli.so", NULL))
        load_from_jvm(jvm, "libjli.so jli/libjli.so");
    add_startup_load(jvm, "libc.so.6");
}

struct definition {
    struct table_node node;
    const char *version; /* stored after the name; empty if the symbol has no version */
    char name[];
};

static bool add_definition(void *context, const struct elf_symbol *symbol)
{
    struct definitions *all = context;
    const char *version = symbol->version ? symbol->version : "";
    struct definition *entry = memory_require(
        arena_allocate(&all->arena, sizeof *entry + strlen(symbol->name) + strlen(version) + 2));
    entry->version = memcpy(stpcpy(entry->name, symbol->name) + 1, version, strlen(version) + 1);
    table_insert(&all->table, &entry->node, table_hash_string(entry->name));
    return true;
}

/* Tells whether an import would bind. An unversioned definition satisfies any version. */
static bool is_defined(void *context, const char *name, const char *version)
{
    for (const struct definitions *all = context; all; all = all->outer)
        EACH_WITH_HASH (struct definition, entry, node, &all->table, table_hash_string(name))
            if (equals(entry->name, name) &&
                (!version || !*entry->version || equals(entry->version, version)))
                return true;
    return false;
}

/* Visits the exports of a file that a load maps. An unreadable file has none. */
static void walk_exports(const struct closure_file *file, elf_symbol_visitor *visit, void *context)
{
    AUTO_CLOSE int fd = file->state == CLOSURE_NEW ? closure_open(file) : -1;
    if (fd >= 0)
        elf_walk_symbols(file->elf, fd, ELF_DEFINED, visit, context);
}

void jvm_model_init(struct jvm_model *jvm)
{
    *jvm = (struct jvm_model){.process = {.library_path = settings_variable("LD_LIBRARY_PATH"),
                                          .mapped_by_name = mapped_by_name,
                                          .mapped_by_id = mapped_by_id,
                                          .context = jvm}};
    find_installation(jvm);
    load_launcher(jvm);
    jvm->launcher_count = jvm->startup_count;
    load_from_jvm(jvm, "server/libjvm.so client/libjvm.so zero/libjvm.so minimal/libjvm.so");
    for (; jvm->global_count < jvm->startup_count; jvm->global_count++)
        EACH_FILE (file, &jvm->startup[jvm->global_count])
            walk_exports(file, add_definition, &jvm->globals);
    load_from_jvm(jvm, "libjava.so");
    load_from_jvm(jvm, "libjimage.so");
    /* The JDK releases whose libjava.so needs libverify.so also load libzip.so at start-up. */
    if (find_startup_file(jvm, jvm->startup_count, "libverify.so", NULL))
        load_from_jvm(jvm, "libzip.so");
    jvm->process_info = (struct process_info){jvm->directory, jvm->process.library_path,
                                              .widen_search = wide_search_add};
}

void jvm_model_free(struct jvm_model *jvm)
{
    for (size_t i = 0; i < jvm->startup_count; i++)
        closure_free(&jvm->startup[i]);
    free(jvm->startup);
    table_free(&jvm->globals.table);
    arena_free(&jvm->globals.arena);
    elf_free(jvm->launcher);
    free(jvm->bin);
    free(jvm->directory);
}

void jvm_model_resolve(const struct jvm_model *jvm, const char *path, struct closure *closure)
{
    /* HotSpot passes the real path to dlopen, so $ORIGIN is the real directory. */
    AUTO_FREE char *real = realpath(path, NULL);
    AUTO_FREE char *absolute = settings_absolute(real ? real : path);
    resolve(&jvm->process, NULL, absolute, closure);
}

/* Reports the imports that neither the global scope nor the library's dependencies define. */
static void diagnose_imports(const struct jvm_model *jvm, const struct closure *closure,
                             struct finding_sink sink)
{
    struct definitions all = {.outer = &jvm->globals};
    const struct resolver_process empty = {.library_path = jvm->process.library_path,
                                           .program = jvm->process.program};
    EACH_FILE (file, closure) {
        walk_exports(file, add_definition, &all);
        if (file->state != CLOSURE_MAPPED ||
            find_startup_file(jvm, jvm->global_count, NULL, &file->id))
            continue;
        /* A closure omits the dependencies of a mapped file, so resolve that file from scratch. */
        struct closure mapped;
        resolve(&empty, NULL, file->path, &mapped);
        EACH_FILE (dependency, &mapped)
            walk_exports(dependency, add_definition, &all);
        closure_free(&mapped);
    }
    struct symbol_scope scope = {is_defined, &all};
    finding_send(sink, diagnose_undefined(closure, scope, &jvm->process_info));
    diagnose_unresolved(closure, scope, &jvm->process_info, sink);
    table_free(&all.table);
    arena_free(&all.arena);
}

static bool note_onload(void *found, const struct elf_symbol *symbol)
{
    *(bool *)found |= equals(symbol->name, "JNI_OnLoad");
    return true;
}

static bool belongs_to_jvm(const struct jvm_model *jvm, const struct closure_file *file)
{
    return jvm->directory && file->path && path_is_under(file->path, jvm->directory);
}

/*
 * Warns if dlsym, which searches in the closure's order, would find a dependency's JNI_OnLoad. One
 * in the JVM's own libraries is harmless, since many of those libraries share theirs the same way.
 */
static struct finding diagnose_inherited_onload(const struct jvm_model *jvm,
                                                const struct closure *closure)
{
    EACH_FILE (file, closure) {
        bool has_onload = false, is_mapped = file->state == CLOSURE_MAPPED;
        walk_exports(is_mapped ? find_startup_file(jvm, jvm->startup_count, NULL, &file->id) : file,
                     note_onload, &has_onload);
        if (!has_onload)
            continue;
        if (file == closure->files || belongs_to_jvm(jvm, closure->files))
            break;
        struct finding found = diagnose_dependency_onload(closure->files->path, file->path, true);
        if (belongs_to_jvm(jvm, file))
            found.weight = FINDING_NOTE;
        return found;
    }
    return NO_FINDING;
}

void jvm_model_diagnose(const struct jvm_model *jvm, const struct closure *closure,
                        struct findings *findings)
{
    struct finding_sink sink = {findings_receive, findings};
    unsigned failures = findings->failures;
    findings_add(findings, diagnose_failure(closure, NULL, &jvm->process_info));
    /* When a file is missing, so are its symbols, and listing them would only distract. */
    if (findings->failures == failures)
        diagnose_imports(jvm, closure, sink);
    findings_add(findings, diagnose_inherited_onload(jvm, closure));
    diagnose_files(closure, sink);
}
