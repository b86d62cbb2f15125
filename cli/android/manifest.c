#include "cli/android/manifest.h"

#include "cli/android/xml.h"
#include "lib/base/cleanup.h"

enum attribute {
    MIN_SDK,
    TARGET_SDK,
    DEBUGGABLE,
    EXTRACT,
    SPLIT_REQUIRED,
    SPLIT_TYPES,
    LIBRARY,
    SPLIT,
    PACKAGE,
};

static const struct {
    const char *element, *name;
    uint32_t id;
} attributes[] = {
    [MIN_SDK] = {"uses-sdk", "minSdkVersion", 0x0101020c},
    [TARGET_SDK] = {"uses-sdk", "targetSdkVersion", 0x01010270},
    [DEBUGGABLE] = {"application", "debuggable", 0x0101000f},
    [EXTRACT] = {"application", "extractNativeLibs", 0x010104ea},
    [SPLIT_REQUIRED] = {"application", "isSplitRequired", 0x01010591},
    [SPLIT_TYPES] = {"manifest", "requiredSplitTypes", 0x0101064e},
    [LIBRARY] = {"uses-native-library", "name", 0x01010003},
    [SPLIT] = {"manifest", "split"},
    [PACKAGE] = {"manifest", "package"},
};

static const char *name_of(uint32_t id)
{
    for (size_t i = 0; id && i < COUNT_OF(attributes); i++)
        if (attributes[i].id == id)
            return attributes[i].name;
    return NULL;
}

/* Returns the value of a number or a boolean, or -1 for anything else. */
static long number_of(struct piece value)
{
    if (piece_is_in_list_any_case(value, "true false"))
        return lower_case(*value.at) == 't';
    uint32_t number = 0;
    for (size_t i = 0; i < value.length; i++) {
        if (!is_digit(value.at[i]))
            return -1;
        number = 10 * number + (uint32_t)(value.at[i] - '0');
    }
    return number & INT32_MAX;
}

static void set(struct android_manifest *manifest, enum attribute attribute, struct piece value)
{
    long number = number_of(value);
    if (attribute == PACKAGE) {
        text_add_bytes(&manifest->package, value.at, value.length);
    } else if (attribute == SPLIT) {
        manifest->is_split = true;
    } else if (attribute == LIBRARY) {
        text_add_bytes(&manifest->native_libraries, value.at, value.length);
        text_add_bytes(&manifest->native_libraries, "", 1);
    } else if (attribute == SPLIT_TYPES || attribute == SPLIT_REQUIRED) {
        manifest->needs_splits |= number != 0;
    } else if (number < 0) {
        manifest->unknown = attributes[attribute].name;
    } else if (attribute == DEBUGGABLE) {
        manifest->is_debuggable = number != 0;
    } else if (attribute == EXTRACT) {
        manifest->is_not_extracted = number == 0;
    } else {
        *(attribute == MIN_SDK ? &manifest->min_sdk : &manifest->target_sdk) = (unsigned)number;
    }
}

static void visit(void *context, struct piece element, struct piece name, struct piece value)
{
    struct android_manifest *manifest = context;
    manifest->has_root |= piece_is(element, "manifest");
    for (size_t i = 0; i < COUNT_OF(attributes) && value.length > 0; i++)
        if (piece_is(name, attributes[i].name) && piece_is(element, attributes[i].element))
            set(manifest, (enum attribute)i, value);
}

const char *android_manifest_read(struct android_manifest *manifest, enum package_kind kind,
                                  struct piece bytes)
{
    struct xml_visitor visitor = {visit, name_of, manifest};
    const char *defect = kind == PACKAGE_APK   ? xml_read_binary(bytes, &visitor)
                         : kind == PACKAGE_AAR ? xml_read_text(bytes, &visitor)
                                               : xml_read_protobuf(bytes, &visitor);
    return defect || manifest->has_root ? defect : "it has no <manifest> element";
}

void android_manifest_free(struct android_manifest *manifest)
{
    text_free(&manifest->package);
    text_free(&manifest->native_libraries);
}
