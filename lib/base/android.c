#include "lib/base/android.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/elf_names.h"

bool android_is_platform_path(const char *path)
{
    static const char partitions[][12] = {"/system",  "/vendor", "/apex",
                                          "/product", "/odm",    "/system_ext"};
    for (size_t i = 0; i < COUNT_OF(partitions); i++)
        if (path_is_under(path, partitions[i]))
            return true;
    return false;
}

/* Whether `word` is one of `words`, each of which ends in a space. */
static bool is_among(const char *word, const char *words)
{
    for (size_t length; *words; words += length + 1) {
        length = strcspn(words, " ");
        if (strncmp(word, words, length) == 0 && !word[length])
            return true;
    }
    return false;
}

bool android_is_public_library(const char *name)
{
    return is_among(name, "libc.so libm.so libdl.so liblog.so libz.so libstdc++.so libandroid.so "
                          "libEGL.so libGLESv1_CM.so libGLESv2.so libGLESv3.so libOpenMAXAL.so "
                          "libOpenSLES.so libaaudio.so libamidi.so libbinder_ndk.so "
                          "libcamera2ndk.so libicu.so libicui18n.so libicuuc.so libjnigraphics.so "
                          "libmediandk.so libnativehelper.so libnativewindow.so "
                          "libneuralnetworks.so libRS.so libsync.so libvulkan.so "
                          "libwebviewchromium_plat_support.so "
                          "libclang_rt.hwasan-aarch64-android.so ");
}

bool android_is_runtime(const char *path)
{
    return android_is_platform_path(path) && is_among(path_name(path), "libart.so libartd.so ");
}

bool android_is_compiled_code(const char *path)
{
    const char *extension = strrchr(path_name(path), '.');
    return extension && is_among(extension, ".odex .oat .dex ");
}

bool android_is_class_library(const char *name)
{
    return is_among(name, "libopenjdk.so libopenjdkd.so ");
}

bool android_is_boot_library(const char *name)
{
    return android_is_class_library(name) || is_among(name, "libjavacore.so libicu_jni.so ");
}

static const struct android_abi abis[] = {
    {"arm64-v8a", EM_AARCH64, 64}, {"armeabi-v7a", EM_ARM, 32}, {"armeabi", EM_ARM, 32},
    {"x86_64", EM_X86_64, 64},     {"x86", EM_386, 32},         {"riscv64", EM_RISCV, 64},
    {"mips64", EM_MIPS, 64},       {"mips", EM_MIPS, 32},
};

const struct android_abi *android_abi_named(const char *name)
{
    for (const struct android_abi *abi = abis; abi < abis + COUNT_OF(abis); abi++)
        if (strcmp(abi->name, name) == 0)
            return abi;
    return NULL;
}

const struct android_abi *android_abi_of(unsigned machine, unsigned bits)
{
    for (const struct android_abi *abi = abis; abi < abis + COUNT_OF(abis); abi++)
        if (abi->machine == machine && abi->bits == bits)
            return abi;
    return NULL;
}
