/*
 * Collects the native methods and libraries of a set of archives, directories and files. All its
 * memory belongs to the application, and is valid until application_free.
 */
#pragma once

#include "cli/android/dex.h"
#include "cli/jar/index.h"
#include "cli/jar/platform_build.h"

/* The key is the class's name, with dots. */
struct defined_class {
    struct dict_entry entry;
    bool has_renamed_member;
};

/* What only an Android app has. Set `kind`, and zero the rest. */
struct android_contents {
    enum package_kind kind;
    struct dict classes;  /* those of DEX files */
    struct table strings; /* only the hashes of the strings in the app's code */
    struct library_load {
        const char *package_path, *class_name;
        const char *name;  /* the argument of System.loadLibrary */
        bool is_unguarded; /* the call is known to be in a method with no try block */
    } * loads;
    size_t load_count;
    struct wrap_script {
        const struct source *source;
        const char *defect; /* why the shell could not start the app with it, or NULL */
    } * scripts;
    size_t script_count;
};

enum binding {
    BINDING_NO_LIBRARY,
    BINDING_BOUND,
    BINDING_UNKNOWN,
    BINDING_MISSING,
};

/* A native method that a class declares. */
struct declared_method {
    const struct source *container; /* of the class; NULL if the class file is itself an input */
    const char *container_path;     /* without a container, the class file's path */
    const char *class_name, *name, *descriptor;
    const char *loads; /* the class's System.loadLibrary arguments, NUL-separated */
    enum binding binding;
    const struct build *lister;    /* a build that has it in a table for RegisterNatives, or NULL */
    const struct build *registrar; /* the build most likely to call RegisterNatives, or NULL */
};

/* Set the first five members, and zero the rest. The structure must not move. */
struct application {
    struct finding_sink problems; /* receives the causes "damaged", "unreadable" and "not_elf" */
    bool with_methods;            /* read classes too */
    unsigned with_facts;          /* as for build_read */
    struct android_contents *android; /* if the inputs are the packages of an Android app */
    struct text *packages;            /* as in the walk */

    struct declared_method *methods; /* sorted by class, container and name, with no duplicates */
    size_t method_count, method_bytes;
    struct class_methods {
        struct declared_method *first, *end;
    } * classes; /* the slice of `methods` for each class in each container */
    size_t class_count;
    struct build *builds, **builds_end; /* in the order of the inputs */
    size_t build_count;
    struct dict index;    /* so that no step has to compare each build with all the others */
    uint64_t comparisons; /* names compared so far, to limit the search for near misses */
    struct walk walk;
};

#define EACH_BUILD(item, application)                                                              \
    for (struct build * (item) = (application)->builds; (item); (item) = (item)->next)

#define EACH_NATIVE(item, class)                                                                   \
    for (struct declared_method * (item) = (class).first; (item) < (class).end; (item)++)

/* Reads the NULL-terminated list of inputs, and what their manifests add to the class path. */
void application_read(struct application *application, char *const *paths);

/* Tells whether the inputs had no class and no library. */
bool application_is_empty(const struct application *application);

/* Resolves a path against a build's directory, on disk or in its archive. The caller frees it. */
char *application_place(const struct build *build, const char *relative);

/* Returns a build for `platform` that has `name`, preferring the container of `user`; or NULL. */
struct build *application_provider(const struct application *application, const char *name,
                                   const struct build *user, const struct platform *platform);

void application_free(struct application *application);

/* Each kind's comment gives the key's other members, and then what is listed under it. */
struct build_key {
    enum {
        KEY_ANY,  /* every build, even those beside an entry that the user selected */
        KEY_FILE, /* text, container or NULL, architecture or NULL: by name, SONAME or place */
        KEY_ABI,  /* ABI or NULL: the libraries in its directories */
        /* The checks add the remaining kinds. */
        KEY_NEEDED,    /* text: the builds that depend on that name */
        KEY_STEM,      /* text: the groups with a build of that stem */
        KEY_EXPORT,    /* text: the builds that export that JNI function, or register it */
        KEY_CLASS,     /* text, container or NULL: the builds with a function for that class */
        KEY_ENDING,    /* scope, number: the builds with a function whose name ends so */
        KEY_GROUP,     /* scope, group: that group's builds in that scope */
        KEY_ONLOAD,    /* architecture: the builds with a JNI_OnLoad */
        KEY_REGISTRAR, /* container or NULL: the first build with a JNI_OnLoad of each group */
        KEY_EARLIER,   /* group, architecture: private to duplicate_versions.c */
        KEY_REPORTED,  /* group, container: likewise */
    } kind;
    const char *text;
    const void *first, *second;
    uint64_t number;
};

/* These apply index_add and index_find to the application's index. */
void application_list(struct application *application, struct build_key key,
                      const struct build *build);
void **application_find(const struct application *application, struct build_key key, size_t limit);

/* The last arguments make up the key. A search for each build or method sees only recent builds. */
#define builds_add(application, build, ...)                                                        \
    application_list(application, (struct build_key){__VA_ARGS__}, build)
#define builds_all(application, ...)                                                               \
    application_find(application, (struct build_key){__VA_ARGS__}, SIZE_MAX)
#define builds_recent(application, ...)                                                            \
    application_find(application, (struct build_key){__VA_ARGS__}, 256)
