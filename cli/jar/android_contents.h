/* Collects what only an Android app has: its DEX classes, its strings and loads, and wrap.sh. */
#pragma once

#include "cli/android/dex.h"
#include "cli/jar/walk.h"
#include "cli/trace/dict.h"

/* The key is the class's name, with dots. */
struct defined_class {
    struct dict_entry entry;
    bool has_renamed_member;
};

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
    struct arena arena;
};

void android_contents_add_class(struct android_contents *contents, const struct dex_class *class);
void android_contents_add_loads(struct android_contents *contents, const struct source *file,
                                const struct dex_class *class);
void android_contents_add_script(struct android_contents *contents, struct walk *walk,
                                 const struct source *source, struct piece script);

/* Add a string of a DEX file, or all that may be short strings in a class file. */
void android_contents_add_string(struct android_contents *contents, struct piece string);
void android_contents_add_constants(struct android_contents *contents, struct piece class);

/* Tells whether the app's code has a string, as a literal or as the name of a member. */
bool android_contents_has_string(const struct android_contents *contents, struct piece string);
void android_contents_free(struct android_contents *contents);
