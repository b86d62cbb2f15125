/* The native libraries of an APK, as Android would load them. These exit without memory. */
#pragma once

#include "lib/formats/zip.h"
#include "lib/resolver/resolver.h"

enum extraction {
    EXTRACTION_UNKNOWN, /* it is left to a resource, to the default, or to a split's base APK */
    EXTRACTION_ON,
    EXTRACTION_OFF,
};

struct apk_library {
    char *name; /* of the entry: lib/x86/libfoo.so */
    struct zip_entry entry;
    bool was_read;
    struct elf_file *elf; /* NULL if its content cannot be had */
    char digest[DIGEST_HEX_SIZE];
};

struct apk {
    int fd;
    char *path; /* real; or, if the caller replaces it, where the device has it */
    struct file_id id;
    uint64_t size;
    char *wanted;      /* the entry or directory after "!/", or NULL for all of lib/ */
    const char *fault; /* why the archive is damaged, or NULL */
    enum extraction extraction;
    bool needs_digests;
    struct apk_library *libraries; /* sorted by name */
    size_t count;
};

/* Whether `path` is an APK, or lies inside an archive. */
bool apk_is_meant(const char *path);

/* False, with errno, if the file cannot be read. Call apk_close in either case. */
bool apk_open(struct apk *apk, const char *path);
void apk_close(struct apk *apk);

/* apk_open without the manifest: it unpacks nothing, and leaves `extraction` unknown. */
bool apk_list(struct apk *apk, const char *path);

/* android:extractNativeLibs, from a compiled AndroidManifest.xml. Any bytes give an answer. */
enum extraction manifest_extraction(struct reader *manifest);

bool apk_is_wanted(const struct apk *apk, const struct apk_library *library);
struct apk_library *apk_find(const struct apk *apk, const char *name);

/* The library and what it needs. Its files have no `elf`, and the platform's count as mapped. */
void apk_resolve(struct apk *apk, struct apk_library *library, struct closure *closure);
