/* Collects what only an Android app has: its DEX classes, their loads, and wrap.sh. */
#pragma once

#include "cli/android/dex.h"
#include "cli/jar/walk.h"
#include "cli/trace/dict.h"

/* The key is a packaged library's name as System.loadLibrary takes it. */
struct library_name {
    struct dict_entry entry;
    bool is_in_code;
};

/* The key is the class's name, with dots. */
struct defined_class {
    struct dict_entry entry;
    bool has_renamed_member;
};

struct android_contents {
    enum package_kind kind;
    struct dict library_names; /* the caller adds the keys before the walk */
    struct dict classes;
    struct dict callbacks; /* the strings that look like the names of callbacks */
    struct library_load {
        const char *package_path, *class_name;
        const char *names; /* its arguments of System.loadLibrary outside try, NUL-separated */
    } * loads;
    size_t load_count;
    struct wrap_script {
        const struct source *source;
        const char *defect; /* why the shell could not start the app with it, or NULL */
    } * scripts;
    size_t script_count;
};

#define ANDROID_CONTENTS(kind)                                                                     \
    ((struct android_contents){kind,                                                               \
                               {sizeof(struct library_name)},                                      \
                               {sizeof(struct defined_class)},                                     \
                               {sizeof(struct dict_entry)}})

/* Both keep their strings in the walk's memory. */
void android_contents_add_class(struct android_contents *contents, struct walk *walk,
                                const struct source *dex, const struct dex_class *class);
void android_contents_add_script(struct android_contents *contents, struct walk *walk,
                                 const struct source *source, struct piece script);

/* Note a string of a DEX file, or all that may be short strings in a class file. */
void android_contents_add_string(struct android_contents *contents, struct piece string);
void android_contents_add_constants(struct android_contents *contents, struct piece class);
void android_contents_free(struct android_contents *contents);
