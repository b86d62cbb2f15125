/*
 * Answers questions about the native libraries on a class path, in nested JARs and through
 * Class-Path too. Only their first bytes are read until a question needs more. Nothing is read
 * after the deadline.
 */
#pragma once

#include "cli/jar/platform.h"
#include "cli/jar/walk.h"
#include "lib/base/digest.h"
#include "lib/formats/library_names.h"

struct bundled_library {
    const struct class_path *owner;
    const struct source *source;
    const char *name;         /* the file name, without directories */
    struct platform platform; /* the C library is known only once the file has been read */
    bool is_read;
    bool is_off_path; /* its JAR only lies beside one that is on the class path */
    char digest[DIGEST_HEX_SIZE];
};

struct class_path {
    struct text inputs; /* the JARs and directories, each followed by ':' */
    struct bundled_library *libraries;
    size_t count;
    bool is_off_path; /* the walk has gone on to the neighbouring JARs */
    uint64_t deadline;
    struct walk walk;
};

#define EACH_BUNDLED(item, class_path)                                                             \
    for (struct bundled_library * (item) = (class_path)->libraries;                                \
         (item) && (item) < (class_path)->libraries + (class_path)->count; (item)++)

/* With this deadline, every entry of every JAR is examined whatever its name, and no directory. */
#define CLASS_PATH_ALL_JARS UINT64_MAX

/*
 * Reads a class path, a module path, the NUL-separated URLs of further classes, and last the JARs
 * that lie beside all those. Each list may be NULL. The result is never freed.
 */
struct class_path *class_path_read(const char *paths, const char *modules, const char *sources,
                                   uint64_t deadline);

bool class_path_has_time(const struct class_path *class_path);

/* Returns the platform of this machine's processes. */
struct platform class_path_host(void);

/* Tell whether this machine could load the library, and whether it then also exports `symbol`. */
bool bundled_fits(struct bundled_library *library);
bool bundled_exports(struct bundled_library *library, const char *symbol);

/* Returns the library's SHA-256, or NULL if it cannot be read. */
const char *bundled_digest(struct bundled_library *library);

/* Compares a name with that of an entry. An unpacked copy may have any prefix before "lib". */
enum likeness bundled_likeness(const char *name, const char *entry);

/* Returns the library whose name is most like `name`, preferring one that fits; or NULL. */
struct bundled_library *bundled_by_name(struct class_path *class_path, const char *name);

/* Returns a library that fits this machine and exports `symbol` for a class, or NULL. */
struct bundled_library *bundled_by_symbol(struct class_path *class_path, const char *symbol,
                                          const char *class_name);

/* Returns the library that is packed with a class, preferring one that fits; or NULL. */
struct bundled_library *bundled_by_class(struct class_path *class_path, const char *class_name);

/* How an application finds its native library, judging by the strings in its classes. */
struct loading_code {
    const char *jar; /* the JAR or directory with the classes, or NULL */
    bool unpacks;    /* a class reads a resource that seems to be a library, and one writes files */
    bool reads_arch; /* a class reads os.arch */
    bool has_spelling; /* a class has the given spelling of a processor */
};

/*
 * Reads the classes near `class_name`, in its own JAR. If that name is NULL, reads those of the JAR
 * that has `library`. `spelling` may be NULL.
 */
struct loading_code loading_code_read(struct class_path *class_path, const char *class_name,
                                      const struct bundled_library *library, const char *spelling);
