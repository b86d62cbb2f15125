#include "lib/base/android.h"

#include <elf.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"

enum {
    MACHINE_RISCV = 243 /* EM_RISCV, which some C libraries' <elf.h> lacks */
};

bool android_is_platform_path(const char *path)
{
    static const char partitions[][12] = {"/system",  "/vendor", "/apex",
                                          "/product", "/odm",    "/system_ext"};
    for (size_t i = 0; i < COUNT_OF(partitions); i++)
        if (path_is_under(path, partitions[i]))
            return true;
    return false;
}

bool android_is_public_library(const char *name)
{
    static const char names[] =
        "libc.so libm.so libdl.so liblog.so libz.so libstdc++.so libandroid.so libEGL.so "
        "libGLESv1_CM.so libGLESv2.so libGLESv3.so libOpenMAXAL.so libOpenSLES.so libaaudio.so "
        "libamidi.so libbinder_ndk.so libcamera2ndk.so libicu.so libicui18n.so libicuuc.so "
        "libjnigraphics.so libmediandk.so libnativehelper.so libnativewindow.so "
        "libneuralnetworks.so libRS.so libsync.so libvulkan.so libwebviewchromium_plat_support.so "
        "libclang_rt.hwasan-aarch64-android.so";
    return is_in_list(name, names, " ");
}

bool android_is_runtime(const char *path)
{
    return android_is_platform_path(path) &&
           is_in_list(path_name(path), "libart.so libartd.so", " ");
}

bool android_is_compiled_code(const char *path)
{
    const char *extension = strrchr(path_name(path), '.');
    return extension && is_in_list(extension, ".odex .oat .dex", " ");
}

bool android_is_class_library(const char *name)
{
    return is_in_list(name, "libopenjdk.so libopenjdkd.so", " ");
}

bool android_is_boot_library(const char *name)
{
    return android_is_class_library(name) || is_in_list(name, "libjavacore.so libicu_jni.so", " ");
}

bool android_looks_renamed(const char *name)
{
    const char *last = name + strlen(name);
    while (last > name && last[-1] != '.' && last[-1] != '$')
        last--;
    bool is_top_level_class = last > name && last[-1] == '.';
    return is_letter(*last) && strlen(last) <= (is_top_level_class && *last >= 'a' ? 3 : 2);
}

const struct android_abi android_abis[] = {
    {"arm64-v8a", EM_AARCH64, 64}, {"armeabi-v7a", EM_ARM, 32}, {"armeabi", EM_ARM, 32},
    {"x86_64", EM_X86_64, 64},     {"x86", EM_386, 32},         {"riscv64", MACHINE_RISCV, 64},
    {"mips64", EM_MIPS, 64},       {"mips", EM_MIPS, 32},
};

const struct android_abi *android_abi_named(const char *name)
{
    EACH_ABI (abi)
        if (strcmp(abi->name, name) == 0)
            return abi;
    return NULL;
}

const struct android_abi *android_abi_of(unsigned machine, unsigned bits)
{
    EACH_ABI (abi)
        if (abi->machine == machine && abi->bits == bits)
            return abi;
    return NULL;
}
