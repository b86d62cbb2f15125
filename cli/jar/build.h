/* What one native library's file says of itself: one build of a library, for one platform. */
#pragma once

#include "cli/jar/platform.h"
#include "cli/jar/source.h"
#include "lib/base/digest.h"
#include "lib/base/table.h"
#include "policy/arena.h"

/* A symbol that is, or looks as if it was meant to be, a native method's. */
struct function {
    struct function *next;
    struct build *build;
    bool exported;
    bool wanted;                                      /* some class declares its method */
    struct table_node by_symbol, by_class, by_ending; /* see functions.h */
    char symbol[];
};

/* The newest symbol version that it needs of one library. Both may be NULL. */
struct need {
    const char *version; /* "GLIBC_2.34" */
    const char *symbol;  /* one that has that version */
};

struct build {
    struct build *next;
    const struct source *source;
    const char *name; /* of its file */
    struct platform platform;
    bool is_judged; /* a whole library for Linux; only such a one has the members below */
    bool has_onload;
    bool has_main; /* an old linker does not mark a program in any other way */
    bool executable_stack;
    const char *soname;
    const char *dependencies; /* for EACH_STRING */
    struct need glibc, libstdcxx, cxxabi;
    struct function *functions;
    size_t function_count;
    char digest[DIGEST_HEX_SIZE];
    char *strings; /* build_has_string's */

    /* Set by families_form. */
    const char *stem;
    struct build *family;  /* the first build of the same library */
    struct build *sibling; /* the next */

    size_t shared; /* these two are scratch, for whoever compares builds */
    bool visited;
};

/* Fills in a judged build, with memory from `arena`. Exits if a read fails. */
void build_read(struct build *build, const struct elf_file *elf, const struct content *content,
                struct arena *arena);

bool build_is_jni(const struct build *build);

/* Whether it is judged, and a dependency of this name could be it. */
bool build_answers_to(const struct build *build, const char *name);

/* The release of glibc that it needs, as "2.34"; or NULL. */
const char *build_glibc(const struct build *build);

/*
 * Whether the file holds a C string that ends in `string`, as it must to register a method of that
 * name or descriptor. The first call reads the file again; free `strings` afterwards.
 */
bool build_has_string(struct build *build, const char *string);

/* Likewise for FindClass, whatever a shading tool has put in front. `class_name` has dots. */
bool build_names_class(struct build *build, const char *class_name);
