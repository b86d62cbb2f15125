#include "shim/vm/hotspot/hotspot.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "shim/linker/linker.h"
#include "shim/process/thread.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/common/request.h"
#include "shim/vm/hotspot/error.h"
#include "shim/vm/hotspot/pending_methods.h"
#include "shim/vm/hotspot/search.h"
#include "shim/vm/hotspot/stack.h"

enum native {
    NATIVE_LOAD,     /* static, JDK 15 and later */
    NATIVE_LOAD_OLD, /* an instance method, JDK 8 to 14 */
    NATIVE_LOAD_RAW, /* the foreign function API, JDK 19 and later */
    NATIVE_FIND_BUILTIN,
    NATIVE_FILE_ATTRIBUTES,
    NATIVE_FILL_IN_STACK_TRACE,
    NATIVE_COUNT,
};

static const struct {
    char name[64];
    enum native native;
} wrapped[] = {
    {"Java_jdk_internal_loader_NativeLibraries_load", NATIVE_LOAD},
    {"Java_java_lang_ClassLoader_00024NativeLibrary_load", NATIVE_LOAD_OLD},
    {"Java_java_lang_ClassLoader_00024NativeLibrary_load0", NATIVE_LOAD_OLD},
    {"Java_jdk_internal_loader_RawNativeLibraries_load0", NATIVE_LOAD_RAW},
    {"Java_jdk_internal_loader_NativeLibraries_findBuiltinLib", NATIVE_FIND_BUILTIN},
    {"Java_java_lang_ClassLoader_findBuiltinLib", NATIVE_FIND_BUILTIN},
    {"Java_java_lang_ClassLoader_00024NativeLibrary_findBuiltinLib", NATIVE_FIND_BUILTIN},
    {"Java_java_io_UnixFileSystem_getBooleanAttributes0", NATIVE_FILE_ATTRIBUTES},
    {"Java_java_lang_Throwable_fillInStackTrace", NATIVE_FILL_IN_STACK_TRACE},
};

static void *_Atomic real[NATIVE_COUNT];

/*
 * The trailing booleans of the load methods vary from release to release, and JDK 8's returns
 * nothing. Passing on more words than a function takes, and a result that is not read, is harmless
 * in every calling convention that we build for.
 */
typedef jboolean load_method(JNIEnv *, jobject, jobject, intptr_t, intptr_t, intptr_t, intptr_t);

/* JDK 15 to 18 send the foreign function API's loads through the same method as JNI's. */
static bool is_for_jni(JNIEnv *env, jobject library)
{
    /* Those speak JNI 10. Asking a later one for the field would cost it an exception. */
    enum {
        JNI_OF_JDK_10_TO_18 = 0xa0000
    };
    static _Atomic(jfieldID) id;
    if (!id && (*env)->GetVersion(env) == JNI_OF_JDK_10_TO_18) {
        id = (*env)->GetFieldID(env, (*env)->GetObjectClass(env, library), "isJNI", "Z");
        java_failed(env);
    }
    return !id || (*env)->GetBooleanField(env, library, id);
}

/* Before JDK 15 the stand-in for a method handle's caller is named after nobody. */
static char *requester_name(JNIEnv *env, jclass from)
{
    char *name = java_class_name(env, from);
    if (!name || java_keep_written_name(name))
        return name;
    free(name);
    struct hotspot_stack stack;
    struct hotspot_caller caller = {0};
    hotspot_stack_read(env, &stack);
    hotspot_stack_caller(env, &stack, 0, &caller);
    name = caller.class_name ? strdup(caller.class_name) : NULL;
    loader_drop(caller.loader);
    hotspot_stack_free(&stack);
    return name;
}

static void describe_request(struct request *request, enum native native, jobject library,
                             jstring path)
{
    JNIEnv *env = request->env;
    if (!java_frame_begin(env))
        return;
    request->shared_path = java_string(env, path);
    request->jni = native == NATIVE_LOAD ? is_for_jni(env, library) : native == NATIVE_LOAD_OLD;
    if (request->jni) {
        static _Atomic(jfieldID) id;
        jclass from = java_known_field(env, library, &id, NULL, "fromClass", "Ljava/lang/Class;");
        request->class_name = requester_name(env, from);
        request->class_unreadable = !request->class_name;
        request->loader = java_loader_of_class(env, from);
    }
    /* Once the linker has failed it is too late for that: any call into Java can clear dlerror. */
    static atomic_bool has_properties;
    if (!has_properties && request->loader != loader_boot() && trace_is_on() &&
        !atomic_exchange(&has_properties, true))
        process_snapshot_read_properties(env);
    java_frame_end(env);
}

static jboolean load(enum native native, JNIEnv *env, jobject receiver, jobject first,
                     const intptr_t rest[4])
{
    struct host_state host = thread_enter();
    struct request request = {.host = REQUEST_HOTSPOT,
                              .jni = native != NATIVE_LOAD_RAW,
                              .class_unreadable = true,
                              .env = env};
    if (native == NATIVE_LOAD_OLD)
        describe_request(&request, native, receiver, first);
    else
        describe_request(&request, native, first, (jstring)rest[0]);
    request.alias = hotspot_search_hit(&request.by_name);
    hotspot_search_forget();
    request_begin(&request);
    thread_leave(host);

    load_method *method = real[native];
    jboolean loaded = method(env, receiver, first, rest[0], rest[1], rest[2], rest[3]);

    host = thread_enter();
    pending_methods_settle(&request);
    request_end(&request);
    thread_leave(host);
    return loaded;
}

static jboolean wrap_load(JNIEnv *env, jclass type, jobject library, intptr_t path, intptr_t first,
                          intptr_t second, intptr_t third)
{
    return load(NATIVE_LOAD, env, type, library, (intptr_t[]){path, first, second, third});
}

static jboolean wrap_load_old(JNIEnv *env, jobject library, jstring path, intptr_t first,
                              intptr_t second)
{
    return load(NATIVE_LOAD_OLD, env, library, path, (intptr_t[]){first, second, 0, 0});
}

static jboolean wrap_load_raw(JNIEnv *env, jclass type, jobject library, intptr_t path)
{
    return load(NATIVE_LOAD_RAW, env, type, library, (intptr_t[]){path, 0, 0, 0});
}

/* The JDK calls this for each file that it considers, just before it asks whether that exists. */
static jstring wrap_find_builtin(JNIEnv *env, jclass type, jstring name)
{
    jstring builtin =
        ((jstring(*)(JNIEnv *, jclass, jstring))real[NATIVE_FIND_BUILTIN])(env, type, name);
    hotspot_search_expects_probe = builtin == NULL;
    return builtin;
}

static jint wrap_file_attributes(JNIEnv *env, jobject file_system, jobject file)
{
    enum {
        FILE_EXISTS = 1
    };
    jint attributes =
        ((jint(*)(JNIEnv *, jobject, jobject))real[NATIVE_FILE_ATTRIBUTES])(env, file_system, file);
    if (hotspot_search_expects_probe) {
        hotspot_search_expects_probe = false;
        struct host_state host = thread_enter();
        if (!(*env)->ExceptionCheck(env))
            hotspot_search_probed(env, file, attributes & FILE_EXISTS);
        thread_leave(host);
    }
    return attributes;
}

static jobject wrap_fill_in_stack_trace(JNIEnv *env, jobject throwable, jint unused)
{
    hotspot_error_observe(env, throwable);
    return ((jobject(*)(JNIEnv *, jobject, jint))real[NATIVE_FILL_IN_STACK_TRACE])(env, throwable,
                                                                                   unused);
}

void *hotspot_wrap(const char *name, void *function)
{
    void *const wrappers[NATIVE_COUNT] = {
        [NATIVE_LOAD] = wrap_load,
        [NATIVE_LOAD_OLD] = wrap_load_old,
        [NATIVE_LOAD_RAW] = wrap_load_raw,
        [NATIVE_FIND_BUILTIN] = wrap_find_builtin,
        [NATIVE_FILE_ATTRIBUTES] = wrap_file_attributes,
        [NATIVE_FILL_IN_STACK_TRACE] = wrap_fill_in_stack_trace,
    };
    for (size_t i = 0; i < COUNT_OF(wrapped); i++) {
        if (strcmp(name, wrapped[i].name) != 0)
            continue;
        void *first = NULL;
        /* A second VM in the process has functions of its own, and is left alone. */
        if (atomic_compare_exchange_strong(&real[wrapped[i].native], &first, function) ||
            first == function)
            return wrappers[wrapped[i].native];
    }
    return function;
}

void *hotspot_look_up(void *handle, const char *name)
{
    void *function = linker_symbol(handle, name);
    hotspot_error_note_look_up(name, function != NULL);
    return function ? hotspot_wrap(name, function) : NULL;
}

bool hotspot_is_running(void)
{
    return real[NATIVE_LOAD] || real[NATIVE_LOAD_OLD];
}
