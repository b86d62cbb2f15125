#include "shim/agent/install_hooks.h"

#include <dlfcn.h>

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/formats/jni_names.h"
#include "shim/hooks/hooks.h"
#include "shim/linker/linker.h"
#include "shim/linker/mapped.h"
#include "shim/linker/redirect.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/hotspot.h"

#define STRING "Ljava/lang/String;"
#define LIBRARIES "jdk/internal/loader/NativeLibraries"
#define RAW_LIBRARIES "jdk/internal/loader/RawNativeLibraries"
#define OLD_LIBRARY "java/lang/ClassLoader$NativeLibrary"

/* The HotSpot adapter wraps these native methods. Each JDK release has only some. */
static const struct {
    char owner[40];
    char name[24];
    char signature[88];
} methods[] = {
    {LIBRARIES, "load", "(L" LIBRARIES "$NativeLibraryImpl;" STRING "Z)Z"},
    {LIBRARIES, "load", "(L" LIBRARIES "$NativeLibraryImpl;" STRING "ZZ)Z"},
    {LIBRARIES, "load", "(L" LIBRARIES "$NativeLibraryImpl;" STRING "ZZZ)Z"},
    {OLD_LIBRARY, "load", "(" STRING "Z)V"},
    {OLD_LIBRARY, "load", "(" STRING "ZZ)V"}, /* Oracle's JDK 8 */
    {OLD_LIBRARY, "load0", "(" STRING "Z)Z"},
    {OLD_LIBRARY, "load0", "(" STRING "ZZ)Z"},
    {RAW_LIBRARIES, "load0", "(L" RAW_LIBRARIES "$RawNativeLibraryImpl;" STRING ")Z"},
    {"jdk/internal/loader/NativeLibrary", "findEntry0", "(J" STRING ")J"},
    {LIBRARIES, "findBuiltinLib", "(" STRING ")" STRING},
    {"java/lang/ClassLoader", "findBuiltinLib", "(" STRING ")" STRING},
    {"java/io/UnixFileSystem", "getBooleanAttributes0", "(Ljava/io/File;)I"},
    {"java/lang/Throwable", "fillInStackTrace", "(I)Ljava/lang/Throwable;"},
};

static void *libjava;
static void (*fill_in_stack_trace)(JNIEnv *, jobject);
static _Atomic(JNIEnv *) rebinding_env;
static bool loads_are_wrapped;

static void rebind_methods(JNIEnv *env)
{
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        AUTO_FREE char *symbol = jni_symbol(methods[i].owner, methods[i].name);
        void *function = symbol ? linker_real_dlsym(libjava, symbol) : NULL;
        jclass owner = function ? java_find_class(env, methods[i].owner) : NULL;
        if (!owner)
            continue;
        JNINativeMethod method = {(char *)methods[i].name, (char *)methods[i].signature,
                                  hotspot_wrap(symbol, function)};
        (*env)->RegisterNatives(env, owner, &method, 1);
        if (!java_failed(env) && starts_with(method.name, "load") &&
            strcmp(methods[i].owner, RAW_LIBRARIES) != 0)
            loads_are_wrapped = true;
        (*env)->DeleteLocalRef(env, owner);
    }
    linker_error();
}

static void rebind_while_filling_in(JNIEnv *env, jobject throwable)
{
    JNIEnv *expected = env;
    if (atomic_compare_exchange_strong(&rebinding_env, &expected, NULL))
        rebind_methods(env);
    fill_in_stack_trace(env, throwable);
}

/*
 * Rebinds the methods from inside the constructor of a Throwable. From JDK 15 the VM prints a
 * warning on standard output when one of its methods is rebound, unless the call comes from one of
 * its own classes.
 */
static bool rebind_natives(JNIEnv *env)
{
    static const char import[] = "JVM_FillInStackTrace";
    if (!libjava)
        libjava = linker_real_dlopen("libjava.so", RTLD_LAZY | RTLD_NOLOAD);
    if (libjava && !fill_in_stack_trace)
        fill_in_stack_trace = linker_real_dlsym(libjava, import);
    if (!libjava || !fill_in_stack_trace)
        return false;
    struct image image = image_of_map(libjava);
    if (!redirect_import(&image, import, rebind_while_filling_in))
        return false;
    rebinding_env = env;
    java_new_throwable(env);
    rebinding_env = NULL;
    redirect_import(&image, import, fill_in_stack_trace);
    return loads_are_wrapped;
}

static _Atomic uint64_t redirected_up_to;

/* Returns whether an object is the shim, or defines a function to which the hooks pass calls.
 * Redirecting such an object's imports would make a loop. */
static bool is_behind_hooks(const struct image *image)
{
    for (size_t i = 0; redirect_names[i][0]; i++) {
        void *own = image_function(image, redirect_names[i]);
        if (own && own == linker_real_dlsym(linker_global_scope(), redirect_names[i]))
            return true;
    }
    return image->dynamic == image_of_shim().dynamic;
}

/*
 * Redirects the imports of one object, and returns whether dlopen was among them. The linker lists
 * an object that another thread is still relocating, or is about to unmap. Opening the object waits
 * for the relocation and prevents the unmapping.
 */
static bool redirect_named(const char *name)
{
    void *handle =
        linker_drop_error(linker_real_dlopen(name[0] ? name : NULL, RTLD_LAZY | RTLD_NOLOAD));
    if (!handle)
        return false;
    struct image image = image_of_map(handle), shim = image_of_shim();
    bool imports_dlopen = false, is_skipped = is_behind_hooks(&image);
    for (size_t i = 0; !is_skipped && redirect_names[i][0]; i++)
        imports_dlopen =
            redirect_import(&image, redirect_names[i], image_function(&shim, redirect_names[i]));
    linker_real_dlclose(handle);
    return imports_dlopen;
}

/* Redirects the objects mapped since the last call. Returns whether libjvm.so was among them. */
static bool redirect_new_objects(void)
{
    AUTO_TEXT struct text names = {0};
    mapped_refresh();
    uint64_t newest = mapped_newest();
    uint64_t done = redirected_up_to;
    lock_take();
    for (const struct mapped_object *object = mapped_after(done); object; object = object->next)
        if (!object->foreign)
            text_add_bytes(&names, object->name, strlen(object->name) + 1);
    lock_release();

    bool reached_vm = false;
    for (size_t at = 0; at < names.length; at += strlen(names.data + at) + 1)
        if (redirect_named(names.data + at) && strstr(names.data + at, "libjvm.so"))
            reached_vm = true;
    if (!names.failed)
        redirected_up_to = newest;
    return reached_vm;
}

static void after_open(void)
{
    struct host_state host = thread_enter();
    redirect_new_objects();
    thread_leave(host);
}

bool install_hooks(JNIEnv *env)
{
    if (!linker_global_scope())
        return false;
    linker_chain_to(linker_global_scope());
    hooks_after_open = after_open;
    redirected_up_to = 0;
    return redirect_new_objects() && (!env || rebind_natives(env));
}
