/*
 * Maps keys to lists of builds, so that no step of `check` has to compare each build with all the
 * others. The index is a dict that starts as BUILD_INDEX, and is freed by dict_clear.
 */
#pragma once

#include "cli/trace/dict.h"

/* Each kind's comment gives the key's other members, and then what is listed under it. */
struct build_key {
    enum {
        KEY_FILE,      /* text, container or NULL, architecture or NULL: the builds of that name */
        KEY_NEEDED,    /* text: the builds that depend on that name */
        KEY_STEM,      /* text: the groups with a build of that stem */
        KEY_EXPORT,    /* text: the builds that export that JNI function, or register it */
        KEY_CLASS,     /* text, container or NULL: the builds with a function for that class */
        KEY_ENDING,    /* text, scope: the builds with a function whose name ends so */
        KEY_GROUP,     /* scope, group: that group's builds in that scope */
        KEY_ONLOAD,    /* architecture: the builds with a JNI_OnLoad */
        KEY_REGISTRAR, /* container or NULL: the first build with a JNI_OnLoad of each group */
        KEY_ABI,       /* ABI or NULL: the libraries in its directories */
        KEY_EARLIER,   /* group, architecture: private to duplicate_versions.c */
        KEY_REPORTED,  /* group, container: likewise */
    } kind;
    const char *text;
    const void *first, *second;
};

struct build_list {
    struct build **builds;
    size_t count;
};

struct build_index_entry {
    struct dict_entry entry;
    struct build_list list;
};

#define BUILD_INDEX ((struct dict){sizeof(struct build_index_entry)})

/* Appends a build to a key's list, unless it is the last there already. */
void build_index_add(struct dict *index, struct build_key key, struct build *build);

/* Returns a key's whole list, which is valid until the next addition to it. */
struct build_list build_index_all(const struct dict *index, struct build_key key);

/* Returns only the last 256 builds, for a search that runs once for each build or method. */
struct build_list build_index_recent(const struct dict *index, struct build_key key);

static inline struct build *build_list_take(struct build_list *list)
{
    return list->count > 0 ? (list->count--, *list->builds++) : NULL;
}

/* Loops over a list, and leaves the variable `list` empty. */
#define EACH_LISTED(item, list) for (struct build * (item); ((item) = build_list_take(&(list)));)
