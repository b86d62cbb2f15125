#include "cli/android/package.h"

#include <fnmatch.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/resolver/candidate.h"

enum package_kind package_kind_by_suffix(const char *name)
{
    const char *suffix = strrchr(name, '.');
    return !suffix                           ? PACKAGE_NONE
           : strcasecmp(suffix, ".apk") == 0 ? PACKAGE_APK
           : strcasecmp(suffix, ".aar") == 0 ? PACKAGE_AAR
           : strcasecmp(suffix, ".aab") == 0 ? PACKAGE_BUNDLE
                                             : PACKAGE_NONE;
}

enum package_kind package_kind_of(const char *path)
{
    AUTO_FREE char *archive = memory_require(candidate_archive_path(path));
    return package_kind_by_suffix(access(path, F_OK) == 0 ? path : archive);
}

static bool matches(const char *glob, const char *name)
{
    return fnmatch(glob, name, FNM_PATHNAME) == 0;
}

struct package_entry package_entry_of(enum package_kind kind, const char *name, bool in_jar)
{
    bool is_aar = kind == PACKAGE_AAR, is_bundle = kind == PACKAGE_BUNDLE;
    if (is_bundle && strchr(name, '/'))
        name = strchr(name, '/') + 1; /* past the module */
    if (in_jar)
        /* The Gradle plugin merges an AAR's Java resources into the APK, lib/ among them. */
        return is_aar && ends_with(name, ".class")   ? (struct package_entry){ENTRY_CLASSES}
               : is_aar && starts_with(name, "lib/") ? package_entry_of(PACKAGE_APK, name, false)
                                                     : (struct package_entry){ENTRY_OTHER};
    if (equals(name, is_bundle ? "manifest/AndroidManifest.xml" : "AndroidManifest.xml"))
        return (struct package_entry){ENTRY_MANIFEST};
    if (is_aar ? equals(name, "classes.jar") || matches("libs/*.jar", name)
               : matches(is_bundle ? "dex/classes*.dex" : "classes*.dex", name))
        return (struct package_entry){is_aar ? ENTRY_CLASSES : ENTRY_DEX};
    /* An AAR's prefab/ is only for the app's build to link against. */
    bool may_be_elf =
        starts_with(name, "assets/") || (ends_with(name, ".so") && !starts_with(name, "prefab/"));
    if (!starts_with(name, is_aar ? "jni/" : "lib/"))
        return (struct package_entry){may_be_elf ? ENTRY_RESOURCE : ENTRY_OTHER};
    AUTO_FREE char *directory = memory_require(path_directory(name + strlen("lib/")));
    return (struct package_entry){ends_with(name, "/wrap.sh") ? ENTRY_WRAP_SCRIPT : ENTRY_NATIVE,
                                  android_abi_named(directory)};
}

bool package_extracts(const char *file_name)
{
    for (const char *at = file_name; *at; at++)
        if (!is_alphanumeric(*at) && !strchr("+,-.=_", *at))
            return false;
    return matches("lib?*.so", file_name);
}
