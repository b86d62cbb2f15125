/* What a dynamic linker needs to know about a build, beyond its ELF headers. */
#pragma once

#include "cli/jar/platform.h"
#include "cli/jar/walk.h"

/* A symbol that must be defined elsewhere. Weak imports are left out. */
struct link_import {
    const char *name, *version; /* `version` may be NULL */
    bool is_lazy;               /* glibc binds it only at its first call */
    bool is_lazy_on_musl;       /* musl also postpones the other entries of the GOT */
    bool is_static_tls;         /* it is an initial-exec variable */
    bool is_used;               /* a relocation refers to it */
    uint64_t hash;              /* of the name */
};

struct link_facts {
    struct link_import *imports;
    size_t import_count;
    uint64_t *exports; /* sorted hashes, since a C++ library can export megabytes of names */
    size_t export_count;
    const char *needed_versions; /* NUL-separated: a dependency, a version of it, the next, ... */
    bool has_versions;           /* it defines symbol versions */
    bool has_static_tls;         /* it reaches its own thread-local variables as initial-exec */
    bool has_dynamic_tls, has_ifunc;
};

/* Reads a valid library, and keeps the strings in the walk's memory. Returns false with errno. */
bool link_facts_read(struct link_facts *facts, const struct elf_file *elf, int fd,
                     const struct platform *platform, struct walk *walk);
void link_facts_free(struct link_facts *facts);

/* Tells whether a name's hash binds. With the hash of "", tells whether `version` exists. */
bool link_facts_define(const struct link_facts *facts, uint64_t name, const char *version);
