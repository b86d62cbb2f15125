#include "shim/agent/natives.h"

#include <dlfcn.h>
#include <stdatomic.h>
#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "lib/formats/jni_names.h"
#include "shim/agent/imports.h"
#include "shim/linker/linker.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/hotspot.h"

#define STRING "Ljava/lang/String;"
#define LIBRARIES "jdk/internal/loader/NativeLibraries"
#define RAW_LIBRARIES "jdk/internal/loader/RawNativeLibraries"
#define OLD_LIBRARY "java/lang/ClassLoader$NativeLibrary"

/* Each release has some of these. */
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
    {LIBRARIES, "findBuiltinLib", "(" STRING ")" STRING},
    {"java/lang/ClassLoader", "findBuiltinLib", "(" STRING ")" STRING},
    {"java/io/UnixFileSystem", "getBooleanAttributes0", "(Ljava/io/File;)I"},
    {"java/lang/Throwable", "fillInStackTrace", "(I)Ljava/lang/Throwable;"},
};

static void *libjava;
static void (*fill_in_stack_trace)(JNIEnv *, jobject);
static _Atomic(JNIEnv *) rebinder;
static bool loads_are_wrapped;

static void rebind_methods(JNIEnv *env)
{
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        AUTO_FREE char *symbol = jni_symbol(methods[i].owner, methods[i].name);
        void *function = symbol ? linker_own_symbol(libjava, symbol) : NULL;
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
    if (atomic_compare_exchange_strong(&rebinder, &expected, NULL))
        rebind_methods(env);
    fill_in_stack_trace(env, throwable);
}

/*
 * From JDK 15 the VM prints a line on the host's standard output for each of its own methods that
 * is rebound from outside its own classes. The shim must not cause such output, so it does the
 * work while it is called by one of them: inside the constructor of a Throwable.
 */
bool natives_rebind(JNIEnv *env)
{
    static const char import[] = "JVM_FillInStackTrace";
    if (!libjava)
        libjava = linker_own_open("libjava.so", RTLD_LAZY | RTLD_NOLOAD);
    if (libjava && !fill_in_stack_trace)
        fill_in_stack_trace = linker_own_symbol(libjava, import);
    if (!fill_in_stack_trace || !imports_redirect(libjava, import, rebind_while_filling_in))
        return false;
    rebinder = env;
    java_new_throwable(env);
    rebinder = NULL;
    imports_redirect(libjava, import, fill_in_stack_trace);
    return loads_are_wrapped;
}
