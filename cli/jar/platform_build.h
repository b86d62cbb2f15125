/* Describes a build, which is an application's file of one native library for one platform. */
#pragma once

#include "cli/jar/platform.h"
#include "cli/jar/walk.h"
#include "lib/base/digest.h"

/* A symbol that implements a native method, or whose name suggests that it was meant to. */
struct build_function {
    struct build_function *next;
    struct build *build;
    bool exported;
    bool starts_array; /* of a registration that does not directly follow the one before */
    bool declared;     /* some class declares the method */
    struct table_node by_symbol, by_class, by_ending; /* nodes in the build's tables */
    char symbol[];
};

/* A symbol that must be defined elsewhere. Weak imports are left out. */
struct link_import {
    const char *name, *version; /* `version` may be NULL */
    bool is_lazy;               /* glibc binds it only at its first call */
    bool is_lazy_on_musl;       /* musl also postpones the other entries of the GOT */
    bool is_static_tls;         /* it is an initial-exec variable */
    bool is_used;               /* a relocation refers to it */
    uint64_t hash;              /* of the name */
};

struct build {
    struct build *next;
    const struct source *source;
    const char *name; /* the file name, without directories and ".gz" */
    struct platform platform;
    bool is_judged; /* a valid library for Linux or an ABI; only then are the ELF facts below set */
    bool has_onload;
    bool has_main; /* imports __libc_start_main, so it is a program, not a library */
    struct elf_file *elf;
    const char *soname;
    const char *dependencies; /* the DT_NEEDED names, NUL-separated */
    struct version_need {
        const char *file, *version;
    } * needs; /* the symbol versions that dependencies must have */
    size_t need_count;
    const char *glibc, *libstdcxx, *cxxabi; /* the newest of those, such as "GLIBC_2.34"; or NULL */
    const char *glibc_symbol;               /* an import with the version `glibc`, or NULL */
    struct build_function *functions;
    size_t function_count;
    struct build_function *registrations; /* on Android, the tables' entries, as "name(I)V" */
    struct text lookups; /* the members that it looks up, as from lookup_calls_find */
    struct table by_symbol, by_class, by_ending; /* three indexes of `functions` */
    char digest[DIGEST_HEX_SIZE];
    char *strings; /* cached by build_strings */

    /* What a dynamic linker needs besides. It is read only WITH_LINK_FACTS. */
    struct link_import *imports;
    size_t import_count;
    uint64_t *exports; /* sorted hashes, since a C++ library can export megabytes of names */
    size_t export_count;
    bool has_versions;   /* it defines symbol versions */
    bool has_static_tls; /* it reaches its own thread-local variables as initial-exec */
    bool has_dynamic_tls, has_ifunc;

    /* The builds of one library form a group, which its first build represents. */
    const char *stem;           /* the part of the name that they share */
    const struct source *scope; /* the build's container if that has native methods, or else NULL */
    struct build *group;        /* the group's first build */
    struct build *sibling;      /* the group's next build */

    /* Only a group's first build has these. The sets are made of platform_bits. */
    struct build *last_sibling;
    uint64_t platforms, jni_platforms;
    bool has_registrar;
    bool is_dependency; /* the library has no JNI functions, and others depend on it */
    size_t shared; /* while grouping: the JNI functions in common with the build being placed */

    /* These belong to the check of targets. */
    uint64_t visit;                /* the last simulated load that reached the build */
    const struct build *needed_by; /* in that load; NULL for the library that Java loads */
    bool is_settled;               /* on this target, it loads or its faults have been reported */
    bool needs_static_tls;         /* in the current load */
    bool is_targeted, is_glibc_targeted;
};

#define EACH_SIBLING(item, first)                                                                  \
    for (struct build * (item) = (first); (item); (item) = (item)->sibling)

enum {
    WITH_LINK_FACTS = 1,
    WITH_DIGEST = 2,
};

/* Reads the facts of a valid library whose `elf` is set. Exits if a read fails. */
void build_read(struct build *build, const struct content *content, unsigned with,
                struct walk *walk);
void build_free(struct build *build);

/* Tells whether a name's hash binds. With the hash of "", tells whether `version` exists. */
bool build_defines(const struct build *build, uint64_t name, const char *version);

bool build_exports(const struct build *build, const char *jni_symbol);
bool build_is_jni(const struct build *build);

/* Tells whether a segment with all of the PF_ `flags` overlaps a range of addresses. */
bool build_has_segment(const struct build *build, unsigned flags, uint64_t start, uint64_t end);

/* Returns the oldest glibc release that the build can run on, such as "2.34", or NULL. */
const char *build_glibc(const struct build *build);

/*
 * Returns the file's C strings, one per line, except for JNI and C++ symbol names. Between them are
 * runs of text that end in a space instead, such as the strings of Rust and Go.
 */
const char *build_strings(struct build *build);

/*
 * Tells whether the file has a C string that ends in `string`, as it must to pass a method's name
 * or descriptor to RegisterNatives.
 */
bool build_has_string(struct build *build, const char *string);

/*
 * Tells whether the file has a string for FindClass of `class_name`, which has dots. Only the last
 * package and the class are compared, since a shading tool may change the rest.
 */
bool build_names_class(struct build *build, const char *class_name);
