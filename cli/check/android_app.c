/* Sorts Android packages into apps, and reads what their manifests say. */
#include <sys/param.h>

#include "cli/check/android_system.h"
#include "cli/check/app_check.h"
#include "lib/formats/jni_names.h"
#include "lib/resolver/candidate.h"

enum {
    MAX_MANIFEST_SIZE = 64 << 20
};

/* Reads an entry if it is a manifest or a bundle's configuration. Returns NULL, or the defect. */
static const char *read_entry(struct android_app *package, const struct content *archive,
                              struct zip *zip, struct zip_entry *entry)
{
    enum package_kind kind = package->contents.kind;
    const char *name = text_string(&zip->name);
    bool is_config = kind == PACKAGE_BUNDLE && equals(name, "BundleConfig.pb");
    if (!is_config && package_entry_of(kind, name, false).role != ENTRY_MANIFEST)
        return NULL;
    if (entry->size > MAX_MANIFEST_SIZE || !zip_locate(zip, entry))
        return zip->fault ? zip->fault : "it is over 64 MiB";
    AUTO_FREE unsigned char *bytes = memory_new(entry->size + 1);
    struct piece content = {(char *)bytes, entry->size};
    const char *defect = unpack_head(archive, package->path, entry, bytes, entry->size + 1);
    if (!defect && is_config)
        package->has_4kb_splits = android_bundle_aligns_to_4kb(content);
    if (defect || is_config)
        return defect;
    struct android_manifest module = {0}, *base = &package->manifest;
    bool is_base = kind != PACKAGE_BUNDLE || starts_with(name, "base/");
    defect = android_manifest_read(is_base ? base : &module, kind, content);
    text_add_bytes(&base->native_libraries, module.native_libraries.data,
                   module.native_libraries.length);
    base->has_root &= !defect;
    android_manifest_free(&module);
    return defect;
}

/* The walk reports an archive that cannot be read, so this function does not. */
static struct finding read_package(struct android_app *package, const char *path)
{
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    AUTO_ZIP struct zip zip = {0};
    if (!candidate_open_regular(path, &file) || !zip_open_jar(&zip, file.fd, 0, file.size))
        return NO_FINDING;
    AUTO_DICT struct dict seen = {sizeof(struct dict_entry)};
    for (struct zip_entry entry; zip_next(&zip, &entry);) {
        const char *name = text_string(&zip.name);
        if (package->contents.kind == PACKAGE_APK && !dict_add(&seen, dict_key(&zip.name)))
            return failure_of("damaged",
                              "%s has two entries named %s, so Android refuses it; build it again",
                              path, name);
        const char *defect =
            read_entry(package, &(struct content){file.fd, 0, file.size}, &zip, &entry);
        if (defect)
            return failure_of("damaged", "%s!/%s is no usable manifest: %s; build or copy it again",
                              path, name, defect);
    }
    const char *unknown = package->manifest.unknown;
    if (zip.fault || (package->manifest.has_root && !unknown))
        return NO_FINDING;
    return remark_of("cannot_tell", "%s has no %s%s, so what depends on that is not judged", path,
                     unknown ? "literal value for " : "manifest", unknown ? unknown : "");
}

/* Where a level is not known, the app gets one that causes no false alarm. */
static void set_levels(const struct app_check *check, struct android_manifest *own, bool is_aar)
{
    bool is_known = own->has_root && !own->is_split && !equals(own->unknown, "minSdkVersion");
    if (!own->min_sdk && is_known)
        own->min_sdk = is_aar ? ANDROID_FIRST_64_BIT_LEVEL : 1;
    if (!own->min_sdk || check->min_sdk)
        own->min_sdk = check->min_sdk ? check->min_sdk : ANDROID_NEWEST_LEVEL;
    /* It is the app's targetSdk that counts for an AAR, and stores demand a recent one. */
    bool has_target = is_known && !is_aar && !equals(own->unknown, "targetSdkVersion");
    own->target_sdk = has_target ? MAX(own->target_sdk, own->min_sdk) : ANDROID_NEWEST_LEVEL;
    if (check->target_sdk)
        own->target_sdk = check->target_sdk;
}

/* Joins a split to its base, or an AAR to the first. */
static void join(struct android_app *app, struct android_app *other)
{
    const struct android_manifest *own = &other->manifest;
    bool is_split =
        own->is_split && equals(text_string(&own->package), text_string(&app->manifest.package));
    if (other == app || other->contents.kind != app->contents.kind ||
        (!is_split && app->contents.kind != PACKAGE_AAR))
        return;
    app->paths[app->path_count++] = other->path;
    other->is_taken = true;
    text_add_bytes(&app->manifest.native_libraries, own->native_libraries.data,
                   own->native_libraries.length);
    if (!own->is_split)
        app->manifest.min_sdk = MAX(app->manifest.min_sdk, own->min_sdk);
}

void android_app_each(struct app_check *check, const char *paths,
                      void (*run)(struct app_check *, char *const *paths, struct text *packages))
{
    AUTO_FREE struct android_app *all = NULL;
    size_t count = 0;
    EACH_STRING (path, paths) {
        struct android_app *package = MEMORY_APPEND(all, count);
        *package = (struct android_app){(char *)path, {package_kind_of(path)}};
        AUTO_FREE char *archive = memory_require(candidate_archive_path(path));
        app_check_report(check, (struct subject){archive}, read_package(package, archive));
    }
    AUTO_FREE char **joined = memory_new((count + 1) * sizeof *joined);
    /* Splits that are left when each base has had its turn form an app without a base. */
    for (size_t i = 0; i < 2 * count; i++) {
        struct android_app *app = &all[i % count];
        if (app->is_taken || (app->manifest.is_split && i < count))
            continue;
        app->is_taken = true;
        app->paths = joined;
        app->paths[app->path_count++] = app->path;
        for (size_t other = 0; other < count; other++)
            join(app, &all[other]);
        app->paths[app->path_count] = NULL;
        app->is_partial = app->contents.kind == PACKAGE_AAR || app->manifest.is_split;
        set_levels(check, &app->manifest, app->contents.kind == PACKAGE_AAR);
        check->android = app;
        run(check, app->paths, NULL);
    }
    check->android = NULL;
    for (size_t i = 0; i < count; i++)
        android_manifest_free(&all[i].manifest);
}

bool android_app_has_string(const struct android_app *app, struct piece string)
{
    return table_first(&app->contents.strings, table_hash_bytes(string.at, string.length));
}

bool android_app_mentions(const struct android_app *app, const char *file_name)
{
    return android_app_has_string(app, jni_bare_name(file_name));
}
