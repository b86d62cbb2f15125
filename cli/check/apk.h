/* Reads the native libraries of an APK, and finds the faults that Android would meet in them. */
#pragma once

#include "cli/check/findings.h"
#include "cli/jar/unpack.h"

/* The manifest's android:extractNativeLibs. */
enum extraction {
    EXTRACTION_UNKNOWN, /* absent, or set by a resource or by the base APK of a split */
    EXTRACTION_ON,
    EXTRACTION_OFF,
};

struct apk_library {
    char *name; /* the entry's name, such as lib/x86/libfoo.so */
    struct zip_entry entry;
    bool was_read;
    struct elf_file *elf; /* NULL if the entry is unread or cannot be unpacked */
    char digest[DIGEST_HEX_SIZE];
};

struct apk {
    struct content file;
    char *path; /* the real path; the caller may replace it with the path on the device */
    struct file_id id;
    char *wanted;      /* the entry or directory after "!/", or NULL for all of lib/ */
    const char *fault; /* why the archive is damaged, or NULL */
    enum extraction extraction;
    bool needs_digests;            /* set by the caller, to have apk_resolve hash the entries */
    struct apk_library *libraries; /* sorted by name */
    size_t count;
};

/* Tells whether `path` names an APK, or a place inside one as in "app.apk!/lib". */
bool apk_is_apk_path(const char *path);

/* Lists an APK's libraries. Returns false, with errno, if unreadable. Always call apk_close. */
bool apk_open(struct apk *apk, const char *path);
void apk_close(struct apk *apk);

/* Returns the library with this entry name, or NULL. */
struct apk_library *apk_find(const struct apk *apk, const char *name);

/* Lists a library and its dependencies. The files have no `elf`; Android's own count as mapped. */
void apk_resolve(struct apk *apk, struct apk_library *library, struct closure *closure);

/* Reports the faults of a library, given its closure from apk_resolve. */
void apk_diagnose(const struct apk *apk, const struct apk_library *library,
                  const struct closure *closure, struct findings *findings);
