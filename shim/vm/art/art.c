#include "shim/vm/art/art.h"

#include <stddef.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/base/utf8.h"
#include "shim/linker/image.h"
#include "shim/linker/mapped.h"
#include "shim/process/export.h"
#include "shim/process/thread.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"

/*
 * JVM_NativeLoad returns null, or the text of the UnsatisfiedLinkError. Its last argument is a
 * search path on Android 7 and 8, absent on 9, and later the calling class; the shim only passes it
 * on.
 */
typedef jstring native_load(JNIEnv *env, jstring path, jobject loader, void *varies);

EXPORTED native_load JVM_NativeLoad;

static native_load *_Atomic real_native_load;

bool art_is_running(void)
{
    return real_native_load != NULL;
}

struct request *art_begin_boot_load(const char *name, const void *caller)
{
    AUTO_FREE char *path = android_is_boot_library(path_name(name)) && !thread_self()->request
                               ? mapped_real_path(caller)
                               : NULL;
    struct request *request =
        path && starts_with(path_name(path), "libnativeloader.so") ? malloc(sizeof *request) : NULL;
    if (!request)
        return NULL;
    *request = (struct request){.host = REQUEST_ART,
                                .jni = true,
                                .name = strdup(path_name(name)),
                                .loader = loader_boot(),
                                .ends_with_open = true};
    request_begin(request);
    return request;
}

static bool is_load_api(const char *class_name)
{
    return equals(class_name, RUNTIME_CLASS) || equals(class_name, "java.lang.System");
}

static bool is_load_api_or_reflection(const char *class_name)
{
    return is_load_api(class_name) || equals(class_name, "java.lang.reflect.Method") ||
           starts_with(class_name, "java.lang.invoke.");
}

/* Returns the first class below the native method that `skip` does not match, or NULL. */
static char *first_class(const struct java_stack *stack, bool (*skip)(const char *class_name))
{
    for (size_t i = 1; i < stack->count; i++)
        if (!skip(stack->frames[i].class_name))
            return stack->frames[i].class_name;
    return NULL;
}

/* Takes the requesting class from the stack, as most releases do not pass it to JVM_NativeLoad. */
static void set_requester(struct request *request, struct java_stack *stack)
{
    char *name = first_class(stack, is_load_api_or_reflection);
    request->class_name = name && java_strip_generated_name(name) ? strdup(name) : NULL;
    /* If the stack is complete and has no such class, native code asked. That is no failure. */
    request->class_unreadable = !request->class_name && (name || !stack->is_complete);
}

/* Returns java_loader_of for ART, where the boot loader is an object that stands for null. */
static struct loader *loader_of(JNIEnv *env, jobject object)
{
    AUTO_FREE char *type =
        object ? java_class_name(env, (*env)->GetObjectClass(env, object)) : NULL;
    return java_loader_of(env, equals(type, "java.lang.BootClassLoader") ? NULL : object);
}

/* Adds each part of `text` between `open` and `close` to a colon-separated list. */
static void add_delimited(struct text *list, const char *text, const char *open, const char *close)
{
    while (text && (text = strstr(text, open))) {
        text += strlen(open);
        const char *end = strstr(text, close);
        text_add(list, list->length > 0 ? ":" : "");
        text_add_bytes(list, text, end ? (size_t)(end - text) : strlen(text));
        text = end ? end + strlen(close) : NULL;
    }
}

/*
 * Says where `loader` searched for the file `name`, and what its APKs hold instead. Returns no
 * finding for a loader without a DexPathList. That class is final, and its fields have changed
 * between releases while the text of its toString has not:
 *   DexPathList[[zip file "/a/base.apk"],nativeLibraryDirectories=[/a/lib, /system/lib]]
 */
static struct finding explain_not_found(JNIEnv *env, jobject loader, const char *name)
{
    static const char heading[] = "],nativeLibraryDirectories=[";
    jclass base = java_find_class(env, "dalvik/system/BaseDexClassLoader");
    if (!base || !(*env)->IsInstanceOf(env, loader, base))
        return NO_FINDING;
    jobject list = java_field(env, loader, "dalvik/system/BaseDexClassLoader", "pathList",
                              "Ldalvik/system/DexPathList;");
    AUTO_FREE char *text =
        java_string(env, java_call(env, list, "toString", "()Ljava/lang/String;"));
    char *directories = text ? strstr(text, heading) : NULL;
    if (!directories)
        return NO_FINDING;
    text[strlen(text) - strlen("]]")] = '\0';
    *directories = '\0';

    AUTO_TEXT struct text archives = {0};
    AUTO_TEXT struct text places = {0};
    add_delimited(&archives, text, "zip file \"", "\"");
    add_delimited(&places, directories + strlen(heading), "", ", ");
    return diagnose_absent_from_app(name, text_string(&places), archives.data);
}

static void describe_request(struct request *request, jstring path, jobject loader)
{
    JNIEnv *env = request->env;
    if (!java_frame_begin(env))
        return;
    /* Keep the name in JNI's modified UTF-8, which is what ART gives to the linker. */
    const char *bytes = (*env)->GetStringUTFChars(env, path, NULL);
    if (bytes) {
        request->name = strdup(bytes);
        (*env)->ReleaseStringUTFChars(env, path, bytes);
    }
    java_failed(env);
    AUTO_JAVA_STACK struct java_stack stack;
    java_stack_read(env, &stack);
    set_requester(request, &stack);
    request->loader = loader_of(env, loader);
    /* An app's loader passes on a bare name only after its own search has failed. */
    if (request->name && !strchr(request->name, '/') && request->loader != loader_boot())
        request->if_not_found = explain_not_found(env, loader, request->name);
    java_frame_end(env);
}

/* Makes a Java string from standard UTF-8. NewStringUTF accepts only JNI's modified form. */
static jstring new_string(JNIEnv *env, const char *text)
{
    AUTO_FREE jchar *units = calloc(strlen(text) + 1, sizeof *units);
    jsize count = 0;
    while (units && *text) {
        uint32_t code = utf8_next(&text);
        if (code >= 0x10000) {
            units[count++] = (jchar)(0xd800 | (code - 0x10000) >> 10);
            code = 0xdc00 | (code & 0x3ff);
        }
        units[count++] = (jchar)code;
    }
    jstring string = units ? (*env)->NewString(env, units, count) : NULL;
    return java_failed(env) ? NULL : string;
}

/*
 * Records a load that ART decided without dlopen. ART answers repeats and second loaders from its
 * own table, keyed by the spelling of the path. An unknown library that loads without dlopen went
 * through a native bridge.
 */
static void record_without_dlopen(const struct request *request, const char *error,
                                  uint64_t started)
{
    struct registry_entry *entry = registry_find_requested(request->name, request->loader);
    const struct registry_facts *known = entry ? &entry->facts : NULL;
    bool by_platform = request->loader == loader_boot() || android_is_platform_path(request->name);
    struct trace_load record = {
        .requested = request->name,
        .path = known ? known->path : NULL,
        .class_name = request->class_name,
        .loader = request->loader,
        .is_vm_or_system = !error && (known ? known->is_vm_or_system : by_platform),
        .result = known || by_platform ? "already_loaded" : "loaded",
        .error = error,
    };
    const char *path = known ? known->path : request->name;
    struct finding refusal = error ? diagnose_art_refusal(path, error) : NO_FINDING;
    if (error && !refusal.cause) {
        record.conflicting = known;
        refusal = registry_explain_conflict(path, request->loader, known, (struct holder){0});
    }
    request_record(&record, refusal, started);
    if (!error && !known && !by_platform)
        trace_warning(record.id, diagnose_native_bridge(request->name));
    registry_release(entry);
}

/* Returns the error text to give to Java, or null. JNI calls are safe only if `error` is set: after
 * a success, an exception from JNI_OnLoad may be pending. */
static jstring finish_load(const struct request *request, jstring error, uint64_t started)
{
    if (!request->attempted && request->name) {
        AUTO_FREE char *text = java_string(request->env, error);
        record_without_dlopen(request, error && !text ? "(unreadable)" : text, started);
    }
    /* Replace ART's text with the shim's refusal. bionic's dlerror cuts a refusal to 511 bytes, and
     * ART may have gone on to fail in another directory. */
    bool was_refused = error && request->refusal && !request->handle_info;
    jstring refusal = was_refused ? new_string(request->env, request->refusal) : NULL;
    return refusal ? refusal : error;
}

jstring JVM_NativeLoad(JNIEnv *env, jstring path, jobject loader, void *varies)
{
    struct host_state host = thread_enter();
    /* From Android 10 ART has its own linker namespace, which RTLD_NEXT does not reach. */
    if (!real_native_load)
        real_native_load = image_next_definition(image_each, "JVM_NativeLoad");
    native_load *load = real_native_load;
    if (!load || !path) {
        thread_leave(host);
        return load ? load(env, path, loader, varies)
                    : new_string(env, "jniguard: this VM has no JVM_NativeLoad; use System.load");
    }
    uint64_t started = clock_monotonic_ns();
    struct request request = {
        .host = REQUEST_ART, .jni = true, .class_unreadable = true, .env = env};
    describe_request(&request, path, loader);
    request_begin(&request);
    thread_leave(host);

    jstring error = load(env, path, loader, varies);

    host = thread_enter();
    error = finish_load(&request, error, started);
    request_end(&request);
    thread_leave(host);
    return error;
}

/* Returns whether FindClass finds the class. Inside a method of System it asks the boot loader. */
static bool is_boot_class(JNIEnv *env, const char *class_name)
{
    AUTO_FREE char *name = strdup(class_name);
    replace_char(name, '.', '/');
    return !name || java_find_class(env, name);
}

/* Returns the app's loader that has just searched, if Runtime.loadLibrary0 is the caller. */
static jobject searching_loader(JNIEnv *env, const struct java_stack *stack)
{
    const char *caller = first_class(stack, is_load_api);
    if (!caller || !equals(stack->frames[1].method, "loadLibrary0") ||
        !equals(stack->frames[1].class_name, RUNTIME_CLASS) || is_boot_class(env, caller))
        return NULL;
    return java_call_static(env, "dalvik/system/VMStack", "getClosestUserClassLoader",
                            "()Ljava/lang/ClassLoader;");
}

/* Returns whether a loader whose search failed still passes the name to JVM_NativeLoad. Two kinds
 * do so from Android 11, the release that added the class Flow. */
static bool falls_back_to_linker(JNIEnv *env, const struct loader *loader)
{
    const char *type = loader ? loader->class_name : NULL;
    return (equals(type, "dalvik.system.PathClassLoader") ||
            equals(type, "dalvik.system.DelegateLastClassLoader")) &&
           java_find_class(env, "java/util/concurrent/Flow");
}

static void record_if_search_failed(JNIEnv *env, jstring file_name)
{
    AUTO_JAVA_STACK struct java_stack stack;
    java_stack_read(env, &stack);
    jobject loader = searching_loader(env, &stack);
    if (!loader)
        return;
    struct request request = {.loader = loader_of(env, loader)};
    set_requester(&request, &stack);
    AUTO_FREE char *name = java_string(env, file_name);
    if (name && !falls_back_to_linker(env, request.loader)) {
        struct finding found = explain_not_found(env, loader, name);
        struct trace_load load = {
            .requested = name, .class_name = request.class_name, .loader = request.loader};
        request_record(&load, found.cause ? found : diagnose_absent_from_app(name, NULL, NULL), 0);
    }
    loader_release(request.loader);
    free(request.class_name);
}

static jstring (*real_map_library_name)(JNIEnv *, jclass, jstring);

/*
 * Wraps System.mapLibraryName. Runtime.loadLibrary0 throws "couldn't find" without calling ART, but
 * first calls this native method to get the file name for that message. Where the method is not
 * native, such a failure goes unrecorded.
 */
static jstring map_library_name(JNIEnv *env, jclass type, jstring name)
{
    jstring file_name = real_map_library_name(env, type, name);
    struct host_state host = thread_enter();
    if (file_name && java_frame_begin(env)) {
        record_if_search_failed(env, file_name);
        java_frame_end(env);
    }
    thread_leave(host);
    return file_name;
}

static JNIEnv real_functions;

/* Wraps RegisterNatives, whose argument is the only place that shows mapLibraryName's address. */
static jint register_natives(JNIEnv *env, jclass type, const JNINativeMethod *methods, jint count)
{
    jint result = real_functions->RegisterNatives(env, type, methods, count);
    for (jint i = 0; result == JNI_OK && i < count; i++) {
        if (strcmp(methods[i].name, "mapLibraryName") != 0 ||
            strcmp(methods[i].signature, "(Ljava/lang/String;)Ljava/lang/String;") != 0)
            continue;
        real_map_library_name = methods[i].fnPtr;
        JNINativeMethod wrapper = {methods[i].name, methods[i].signature, map_library_name};
        if (real_functions->RegisterNatives(env, type, &wrapper, 1) != JNI_OK)
            java_failed(env);
    }
    return result;
}

/* The JDK's jni.h and Android's name the function table's type differently, hence __typeof__. */
#define SLOT(function) (offsetof(__typeof__(*real_functions), function) / sizeof(void *))

/* ART's table ends at GetObjectRefType, while the JDK's jni.h may declare more functions. */
static void *patched_functions[SLOT(GetObjectRefType) + 1];

JNIEnv *art_before_onload(const struct handle_info *handle_info, JavaVM *vm)
{
    const struct registry_facts *facts = handle_info->entry ? &handle_info->entry->facts : NULL;
    bool is_class_library =
        facts && facts->owner == loader_boot() && android_is_class_library(path_name(facts->path));
    JNIEnv *env = is_class_library && !real_functions && trace_is_on() ? java_env_of(vm) : NULL;
    if (!env)
        return NULL;
    /* No lock is needed: ART loads the class library once, before any other thread runs Java. */
    real_functions = *env;
    memcpy(patched_functions, real_functions, sizeof patched_functions);
    patched_functions[SLOT(RegisterNatives)] = register_natives;
    *env = (JNIEnv)patched_functions;
    return env;
}

void art_after_onload(JNIEnv *env)
{
    if (env && *env == (JNIEnv)patched_functions)
        *env = real_functions;
}
