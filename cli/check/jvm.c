#include "cli/check/jvm.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"

/* The real path of the first of these below `directory` that exists, or NULL. */
static char *first_below(const char *directory, const char *names)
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
        AUTO_FREE char *launcher = memory_need(path_join(*directory ? directory : ".", "java"));
        char *real = access(launcher, X_OK) == 0 ? realpath(launcher, NULL) : NULL;
        if (real)
            return real;
    }
    return NULL;
}

static char *directory_below(const char *home)
{
    /* Up to JDK 8 the libraries are in a directory for the processor. */
    static const char places[] =
        "jre/lib/amd64/libjava.so jre/lib/aarch64/libjava.so jre/lib/i386/libjava.so "
        "jre/lib/arm/libjava.so lib/amd64/libjava.so lib/aarch64/libjava.so "
        "lib/i386/libjava.so lib/arm/libjava.so lib/libjava.so";
    AUTO_FREE char *library = first_below(home, places);
    return library ? memory_need(path_directory(library)) : NULL;
}

/* A launcher finds its libraries from its real path, which may lie outside JAVA_HOME. */
static void find_installation(struct jvm *jvm)
{
    const char *named = settings_variable("JAVA_HOME");
    AUTO_FREE char *launcher = named ? first_below(named, "bin/java") : launcher_on_path();
    jvm->bin = launcher ? memory_need(path_directory(launcher)) : NULL;
    AUTO_FREE char *home = first_below(jvm->bin, "..");
    jvm->directory = directory_below(home);
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    if (launcher && jvm->directory && candidate_glance(launcher, &file))
        jvm->launcher = elf_read(file.fd, 0, file.size);
    if (!jvm->directory)
        jvm->directory = directory_below(named);
    if (named && !jvm->directory)
        console_fail("JAVA_HOME=%s has no libjava.so; set it to a JDK or JRE, or unset it", named);
}

/* Among the first `parts`, by a name that the linker knows it by, or by its identity. */
static const struct closure_file *started_file(const struct jvm *jvm, size_t parts,
                                               const char *name, const struct file_id *id)
{
    for (size_t part = 0; part < parts; part++)
        EACH_FILE (file, &jvm->started[part])
            if (file->state == CLOSURE_NEW &&
                (id ? file_id_equal(&file->id, id)
                    : equals(file->elf->soname, name) || equals(file->name, name)))
                return file;
    return NULL;
}

const struct closure_file *jvm_file(const struct jvm *jvm, const struct closure_file *file)
{
    return file->state == CLOSURE_MAPPED ? started_file(jvm, jvm->parts, NULL, &file->id) : file;
}

static bool give_mapped(const struct closure_file *file, struct resolver_mapped *found)
{
    if (file)
        *found = (struct resolver_mapped){memory_copy(file->path), file->id, file->stamp};
    return file != NULL;
}

static bool mapped_by_name(void *context, const char *name, struct resolver_mapped *found)
{
    const struct jvm *jvm = context;
    return give_mapped(started_file(jvm, jvm->parts, name, NULL), found);
}

static bool mapped_by_id(void *context, const struct file_id *id, struct resolver_mapped *found)
{
    const struct jvm *jvm = context;
    return give_mapped(started_file(jvm, jvm->parts, NULL, id), found);
}

static void resolve(const struct resolver_process *process, const struct resolver_object *caller,
                    const char *name, struct closure *closure)
{
    struct resolver_request request = {.name = name, .caller = caller};
    if (!resolver_resolve(process, &request, closure))
        console_fail("cannot examine %s: %s", name, strerror(errno));
}

static void start(struct jvm *jvm, const char *name)
{
    jvm->started = memory_need(realloc(jvm->started, (jvm->parts + 1) * sizeof *jvm->started));
    resolve(&jvm->process, jvm->process.program, name, &jvm->started[jvm->parts]);
    jvm->parts++;
}

static void start_own(struct jvm *jvm, const char *names)
{
    AUTO_FREE char *path = first_below(jvm->directory, names);
    if (path)
        start(jvm, path);
}

/* Its RPATH serves every later load, and is how a library with no path finds libjawt.so. */
static void start_launcher(struct jvm *jvm)
{
    const struct elf_file *elf = jvm->launcher;
    if (elf) {
        jvm->program = (struct resolver_object){jvm->bin, elf->rpath, elf->runpath};
        jvm->process.program = &jvm->program;
    }
    for (size_t i = 0; elf && i < elf->dependency_count; i++)
        start(jvm, elf->dependencies[i].name);
    if (!started_file(jvm, jvm->parts, "libjli.so", NULL))
        start_own(jvm, "libjli.so jli/libjli.so");
    start(jvm, "libc.so.6");
}

void jvm_imagine(struct jvm *jvm)
{
    *jvm = (struct jvm){.process = {.library_path = settings_variable("LD_LIBRARY_PATH"),
                                    .mapped_by_name = mapped_by_name,
                                    .mapped_by_id = mapped_by_id,
                                    .context = jvm}};
    find_installation(jvm);
    start_launcher(jvm);
    jvm->launcher_parts = jvm->parts;
    start_own(jvm, "server/libjvm.so client/libjvm.so zero/libjvm.so minimal/libjvm.so");
    for (; jvm->global_parts < jvm->parts; jvm->global_parts++)
        symbols_add_closure(&jvm->globals, &jvm->started[jvm->global_parts]);
    start_own(jvm, "libjava.so");
    start_own(jvm, "libjimage.so");
    /* The releases whose libjava.so needs libverify.so also open libzip.so as they start. */
    if (started_file(jvm, jvm->parts, "libverify.so", NULL))
        start_own(jvm, "libzip.so");
    jvm->around = (struct surroundings){jvm->directory, jvm->process.library_path};
}

void jvm_free(struct jvm *jvm)
{
    for (size_t part = 0; part < jvm->parts; part++)
        closure_free(&jvm->started[part]);
    free(jvm->started);
    symbols_free(&jvm->globals);
    elf_free(jvm->launcher);
    free(jvm->bin);
    free(jvm->directory);
}

void jvm_resolve(const struct jvm *jvm, const char *path, struct closure *closure)
{
    /* HotSpot opens the real path, and $ORIGIN follows from that. */
    AUTO_FREE char *real = realpath(path, NULL);
    AUTO_FREE char *absolute = settings_absolute(real ? real : path);
    resolve(&jvm->process, NULL, absolute, closure);
}

void jvm_add_local_symbols(const struct jvm *jvm, const struct closure *closure,
                           struct symbols *symbols)
{
    const struct resolver_process empty = {.library_path = jvm->process.library_path,
                                           .program = jvm->process.program};
    symbols_add_closure(symbols, closure);
    EACH_FILE (file, closure) {
        if (file->state != CLOSURE_MAPPED || started_file(jvm, jvm->global_parts, NULL, &file->id))
            continue;
        struct closure whole;
        resolve(&empty, NULL, file->path, &whole);
        symbols_add_closure(symbols, &whole);
        closure_free(&whole);
    }
}
