#include "cli/check/android_app.h"

#include <sys/param.h>

#include "cli/android/protobuf.h"
#include "cli/check/android_system.h"
#include "cli/common/memory.h"
#include "lib/formats/jni_names.h"
#include "lib/resolver/candidate.h"

enum {
    MAX_MANIFEST_SIZE = 64 << 20,
    /* The numbers of the fields and values in bundletool's config.proto. */
    CONFIG_OPTIMIZATIONS = 2,
    OPTIMIZATIONS_UNCOMPRESSED_LIBRARIES = 2,
    LIBRARIES_ENABLED = 1,
    LIBRARIES_ALIGNMENT = 2,
    ALIGNMENT_4KB = 1,
};

struct package {
    char *path;
    enum package_kind kind;
    struct android_manifest manifest;
    bool has_4kb_splits, is_in_app;
};

static bool aligns_to_4kb(struct piece config)
{
    struct piece libraries = protobuf_find(protobuf_find(config, CONFIG_OPTIMIZATIONS).bytes,
                                           OPTIMIZATIONS_UNCOMPRESSED_LIBRARIES)
                                 .bytes;
    return protobuf_find(libraries, LIBRARIES_ENABLED).value &&
           protobuf_find(libraries, LIBRARIES_ALIGNMENT).value == ALIGNMENT_4KB;
}

/* Reads a manifest, or a bundle's configuration. Returns NULL, or the defect. */
static const char *read_entry(struct package *package, const struct content *archive,
                              struct zip *zip, struct zip_entry *entry)
{
    const char *name = text_string(&zip->name);
    if (entry->size > MAX_MANIFEST_SIZE || !zip_locate(zip, entry))
        return zip->fault ? zip->fault : "it is over 64 MiB";
    AUTO_FREE unsigned char *bytes = memory_new(entry->size + 1);
    struct piece content = {(char *)bytes, entry->size};
    const char *defect = unpack_head(archive, package->path, entry, bytes, entry->size + 1);
    if (!defect && ends_with(name, ".pb"))
        package->has_4kb_splits = aligns_to_4kb(content);
    if (defect || ends_with(name, ".pb"))
        return defect;
    struct android_manifest module = {0};
    bool is_main = package->kind != PACKAGE_BUNDLE || starts_with(name, "base/");
    defect = android_manifest_read(is_main ? &package->manifest : &module, package->kind, content);
    text_add_bytes(&package->manifest.native_libraries, module.native_libraries.data,
                   module.native_libraries.length);
    package->manifest.has_root &= !defect;
    android_manifest_free(&module);
    return defect;
}

/* The walk reports an archive that cannot be read, so this function does not. */
static void read_package(struct package *package, struct finding_sink problems)
{
    AUTO_FREE char *path = memory_require(candidate_archive_path(package->path));
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ZIP struct zip zip = {0};
    if (!candidate_open_regular(path, &file) || !zip_open_jar(&zip, file.fd, 0, file.size))
        return;
    struct finding found = NO_FINDING;
    struct dict seen = {sizeof(struct dict_entry)};
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        const char *name = text_string(&zip.name), *defect = NULL;
        if (!dict_add(&seen, dict_key(&zip.name)) && !found.cause && package->kind == PACKAGE_APK)
            found = failure_of("damaged",
                               "%s has two entries named %s, so Android refuses it; build it again",
                               path, name);
        if (!found.cause && (package_entry_of(package->kind, name, false).role == ENTRY_MANIFEST ||
                             (package->kind == PACKAGE_BUNDLE && equals(name, "BundleConfig.pb"))))
            defect = read_entry(package, &(struct content){file.fd, 0, file.size}, &zip, &entry);
        if (defect)
            found =
                failure_of("damaged", "%s!/%s is no usable manifest: %s; build or copy it again",
                           path, name, defect);
    }
    dict_clear(&seen);
    if (!found.cause && !zip.fault && (!package->manifest.has_root || package->manifest.unknown))
        found = remark_of("cannot_tell", "%s has no %s%s, so what depends on that is not judged",
                          path, package->manifest.unknown ? "literal value for " : "manifest",
                          package->manifest.unknown ? package->manifest.unknown : "");
    found.path = path;
    finding_send(problems, found);
}

static void add_package(struct android_app *app, struct package *package)
{
    *MEMORY_APPEND(app->paths, app->path_count) = package->path;
    package->is_in_app = true;
    const struct text *declared = &package->manifest.native_libraries;
    text_add_bytes(&app->manifest.native_libraries, declared->data, declared->length);
    if (!package->manifest.is_split || app->path_count == 1)
        app->manifest.min_sdk = MAX(app->manifest.min_sdk, package->manifest.min_sdk);
}

/* Where a level is not known, the app gets one that causes no false alarm. */
static void set_levels(struct android_manifest *manifest, const struct package *first,
                       struct android_levels levels)
{
    const struct android_manifest *own = &first->manifest;
    bool is_known = own->has_root && !own->is_split && !equals(own->unknown, "minSdkVersion");
    if (levels.min_sdk || !manifest->min_sdk)
        manifest->min_sdk = levels.min_sdk               ? levels.min_sdk
                            : !is_known                  ? ANDROID_NEWEST_LEVEL
                            : first->kind == PACKAGE_AAR ? ANDROID_FIRST_64_BIT_LEVEL
                                                         : 1;
    /* It is the app's targetSdk that counts for an AAR, and stores demand a recent one. */
    bool has_own_target =
        is_known && first->kind != PACKAGE_AAR && !equals(own->unknown, "targetSdkVersion");
    manifest->target_sdk = levels.target_sdk ? levels.target_sdk
                           : has_own_target  ? MAX(own->target_sdk, manifest->min_sdk)
                                             : ANDROID_NEWEST_LEVEL;
}

static bool belongs_with(const struct package *other, const struct package *first)
{
    return other != first && other->kind == first->kind &&
           (first->kind == PACKAGE_AAR ||
            (other->manifest.is_split &&
             equals(text_string(&other->manifest.package), text_string(&first->manifest.package))));
}

static struct android_app app_of(struct package *first, struct package *all, size_t count)
{
    struct android_app app = {.manifest = {.needs_splits = first->manifest.needs_splits,
                                           .is_debuggable = first->manifest.is_debuggable,
                                           .is_not_extracted = first->manifest.is_not_extracted},
                              .has_4kb_splits = first->has_4kb_splits,
                              .contents = {first->kind, {sizeof(struct defined_class)}}};
    add_package(&app, first);
    for (struct package *other = all; other < all + count; other++)
        if (belongs_with(other, first))
            add_package(&app, other);
    app.is_partial = first->kind == PACKAGE_AAR || first->manifest.is_split;
    *MEMORY_APPEND(app.paths, app.path_count) = NULL;
    app.path_count--;
    return app;
}

void android_app_each(const char *paths, struct android_levels levels, struct finding_sink problems,
                      android_app_visitor *visit, void *context)
{
    AUTO_FREE struct package *all = NULL;
    size_t count = 0;
    EACH_STRING (path, paths) {
        struct package *package = MEMORY_APPEND(all, count);
        *package = (struct package){(char *)path, package_kind_of(path)};
        read_package(package, problems);
    }
    /* Splits that are left when each base has had its turn form an app without a base. */
    for (size_t i = 0; i < 2 * count; i++) {
        struct package *first = &all[i % count];
        if (first->is_in_app || (first->manifest.is_split && i < count))
            continue;
        struct android_app app = app_of(first, all, count);
        set_levels(&app.manifest, first, levels);
        visit(context, &app);
        android_manifest_free(&app.manifest);
        android_contents_free(&app.contents);
        free(app.paths);
    }
    for (size_t i = 0; i < count; i++)
        android_manifest_free(&all[i].manifest);
}

unsigned android_app_min_sdk(const struct android_app *app, const struct android_abi *abi)
{
    return MAX(app->manifest.min_sdk,
               abi->bits == 64 ? ANDROID_FIRST_64_BIT_LEVEL : ANDROID_FIRST_LEVEL);
}

bool android_app_mentions(const struct android_app *app, const char *file_name)
{
    return android_contents_has_string(&app->contents, jni_bare_name(file_name));
}
