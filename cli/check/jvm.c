#include "cli/check/jvm.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"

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

static char *home_on_path(void)
{
    AUTO_FREE char *list = memory_copy(getenv("PATH"));
    for (char *rest = list, *directory; (directory = strsep(&rest, ":"));) {
        AUTO_FREE char *launcher = memory_need(path_join(directory, "java"));
        AUTO_FREE char *real = access(launcher, X_OK) == 0 ? realpath(launcher, NULL) : NULL;
        if (real) {
            AUTO_FREE char *bin = memory_need(path_directory(real));
            return memory_need(path_directory(bin));
        }
    }
    return NULL;
}

static char *find_directory(void)
{
    /* Up to JDK 8 the libraries are in a directory for the processor. */
    static const char places[] =
        "lib/libjava.so jre/lib/amd64/libjava.so jre/lib/aarch64/libjava.so "
        "jre/lib/i386/libjava.so jre/lib/arm/libjava.so lib/amd64/libjava.so "
        "lib/aarch64/libjava.so lib/i386/libjava.so lib/arm/libjava.so";
    const char *named = settings_variable("JAVA_HOME");
    AUTO_FREE char *home = named ? memory_copy(named) : home_on_path();
    AUTO_FREE char *library = first_below(home, places);
    if (named && !library)
        console_fail("JAVA_HOME=%s has no libjava.so; set it to a JDK or JRE, or unset it", named);
    return library ? memory_need(path_directory(library)) : NULL;
}

static const struct closure_file *started_file(const struct jvm *jvm, const char *name)
{
    for (size_t part = 0; part < COUNT_OF(jvm->started); part++)
        EACH_FILE (file, &jvm->started[part])
            if (file->state == CLOSURE_NEW && equals(file->elf->soname, name))
                return file;
    return NULL;
}

static bool mapped_by_name(void *context, const char *name, struct resolver_mapped *found)
{
    const struct jvm *jvm = context;
    const struct closure_file *started = started_file(jvm, name);
    AUTO_FREE char *own =
        jvm->directory && !strchr(name, '/') ? memory_need(path_join(jvm->directory, name)) : NULL;
    char *path = started ? memory_copy(started->path) : own ? realpath(own, NULL) : NULL;
    struct stat status;
    if (!path || stat(path, &status) != 0 || !S_ISREG(status.st_mode)) {
        free(path);
        return false;
    }
    *found = (struct resolver_mapped){path, file_id_of(&status), file_stamp_of(&status)};
    return true;
}

static void resolve(const struct resolver_process *process, const char *name,
                    struct closure *closure)
{
    if (!resolver_resolve(process, &(struct resolver_request){.name = name}, closure))
        console_fail("cannot examine %s: %s", name, strerror(errno));
}

static void start_part(struct jvm *jvm, struct closure *closure, const char *names)
{
    AUTO_FREE char *path = first_below(jvm->directory, names);
    if (path)
        resolve(&jvm->process, path, closure);
}

void jvm_imagine(struct jvm *jvm)
{
    *jvm = (struct jvm){
        .directory = find_directory(),
        .process = {.library_path = settings_variable("LD_LIBRARY_PATH"), .context = jvm},
    };
    start_part(jvm, &jvm->started[0], "libjli.so jli/libjli.so");
    start_part(jvm, &jvm->started[1],
               "server/libjvm.so client/libjvm.so zero/libjvm.so minimal/libjvm.so");
    resolve(&jvm->process, "libc.so.6", &jvm->started[2]);
    for (size_t part = 0; part < COUNT_OF(jvm->started); part++)
        symbols_add_closure(&jvm->globals, &jvm->started[part]);
    jvm->process.mapped_by_name = mapped_by_name;
    jvm->around = (struct surroundings){jvm->directory, jvm->process.library_path};
}

void jvm_free(struct jvm *jvm)
{
    for (size_t part = 0; part < COUNT_OF(jvm->started); part++)
        closure_free(&jvm->started[part]);
    symbols_free(&jvm->globals);
    free(jvm->directory);
}

void jvm_resolve(const struct jvm *jvm, const char *path, struct closure *closure)
{
    /* HotSpot opens the real path, and $ORIGIN follows from that. */
    AUTO_FREE char *real = realpath(path, NULL);
    AUTO_FREE char *absolute = settings_absolute(real ? real : path);
    resolve(&jvm->process, absolute, closure);
}

void jvm_add_local_symbols(const struct jvm *jvm, const struct closure *closure,
                           struct symbols *symbols)
{
    const struct resolver_process empty = {.library_path = jvm->process.library_path};
    symbols_add_closure(symbols, closure);
    EACH_FILE (file, closure) {
        if (file->state != CLOSURE_MAPPED || started_file(jvm, file->name))
            continue;
        struct closure whole;
        resolve(&empty, file->path, &whole);
        symbols_add_closure(symbols, &whole);
        closure_free(&whole);
    }
}
