#include "shim/vm/art/art.h"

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
#include "shim/vm/art/class_members.h"
#include "shim/vm/art/exceptions.h"
#include "shim/vm/common/env_table.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"
#include "shim/vm/common/unbound_methods.h"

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
    return is_load_api(class_name) || java_is_reflection(class_name);
}

/* Returns the first frame after `start` whose class `skip` does not match, or else the count. */
static size_t first_frame(const struct java_stack *stack, size_t start,
                          bool (*skip)(const char *class_name))
{
    size_t at = start + 1;
    while (at < stack->count && skip(stack->frames[at].class_name))
        at++;
    return at;
}

/* Returns whether R8 has processed a frame's class. It hides the source file's name, unless a rule
 * keeps that, and then a class with a made-up name differs from its file. */
static bool is_minified(JNIEnv *env, const struct java_stack *stack, size_t at)
{
    const char *name = stack->frames[at].class_name, *dot = strrchr(name, '.');
    AUTO_FREE char *file = java_stack_file(env, stack, at);
    if (file && (equals(file, "SourceFile") || starts_with(file, "r8-map-id-")))
        return true;
    return android_looks_renamed(name) && !(file && starts_with(file, dot ? dot + 1 : name));
}

/*
 * Takes the requesting class from the frames after `start`, as most releases do not pass it to
 * JVM_NativeLoad. Set the request's loader first.
 */
static void set_requester(JNIEnv *env, struct request *request, struct java_stack *stack,
                          size_t start)
{
    size_t at = first_frame(stack, start, is_load_api_or_reflection);
    char *name = at < stack->count ? stack->frames[at].class_name : NULL;
    /* Android takes the frame below System's for the caller. That may be a boot class's:
     * Method.invoke, or under a JNI_OnLoad the native method that loads its library. */
    size_t below = first_frame(stack, start, is_load_api);
    bool is_indirect = below < at;
    for (size_t i = start + 1; i < below; i++)
        is_indirect |= stack->frames[i].is_native;
    request->is_reflective =
        name && is_indirect && (!request->loader || request->loader == loader_boot());
    request->class_name = name && java_strip_generated_name(name) ? strdup(name) : NULL;
    /* If the stack is complete and has no such class, native code asked. That is no failure. */
    request->class_unreadable = !request->class_name && (name || !stack->is_complete);
    request->is_minified = name && is_minified(env, stack, at);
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
 * Lists a loader's APKs and library directories. Returns false for a loader without a DexPathList.
 * That class is final, and its fields have changed between releases while the text of its toString
 * has not:
 *   DexPathList[[zip file "/a/base.apk"],nativeLibraryDirectories=[/a/lib, /system/lib]]
 */
static bool read_path_list(JNIEnv *env, jobject loader, struct text *archives, struct text *places)
{
    static const char heading[] = "],nativeLibraryDirectories=[";
    jclass base = java_find_class(env, "dalvik/system/BaseDexClassLoader");
    if (!base || !(*env)->IsInstanceOf(env, loader, base))
        return false;
    jobject list = java_field(env, loader, "dalvik/system/BaseDexClassLoader", "pathList",
                              "Ldalvik/system/DexPathList;");
    AUTO_FREE char *text =
        java_string(env, java_call(env, list, "toString", "()Ljava/lang/String;"));
    char *directories = text ? strstr(text, heading) : NULL;
    if (!directories)
        return false;
    text[strlen(text) - strlen("]]")] = '\0';
    *directories = '\0';
    add_delimited(archives, text, "zip file \"", "\"");
    add_delimited(places, directories + strlen(heading), "", ", ");
    return true;
}

/* Says where `loader` searched for the file `name` and what the app has instead, if known. */
static struct finding explain_not_found(JNIEnv *env, jobject loader, const char *name)
{
    AUTO_TEXT struct text archives = {0}, places = {0};
    return trace_is_on() && read_path_list(env, loader, &archives, &places)
               ? diagnose_absent_from_app(name, text_string(&places), archives.data)
               : NO_FINDING;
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
    request->loader = loader_of(env, loader);
    set_requester(env, request, &stack, 0);
    /* An app's loader passes on a bare name only after its own search has failed. */
    bool is_bare = request->name && !strchr(request->name, '/');
    if (is_bare && request->is_reflective)
        request->if_not_found = diagnose_reflective_load(request->name, false);
    else if (is_bare && request->loader != loader_boot())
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
    bool by_platform = (request->loader == loader_boot() && !request->is_reflective) ||
                       android_is_platform_path(request->name);
    struct trace_load record = {
        .requested = request->name,
        .path = known ? known->path : NULL,
        .class_name = request->class_name,
        .loader = request->loader,
        .is_vm_or_system = !error && (known || by_platform), /* Text omits a repeat. */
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
    const struct handle_info *library = error ? NULL : request->handle_info;
    if (library && library->path && request->is_reflective && !library->is_vm_or_system)
        trace_warning(library->load_id, diagnose_reflective_load(library->path, true));
    unbound_methods_record_bound(request);
    thread_self()->load_has_failed = error != NULL;
    /* Replace ART's text with the shim's refusal. bionic's dlerror cuts a refusal to 511 bytes, and
     * ART may have gone on to fail in another directory. */
    bool was_refused = error && request->refusal && !request->handle_info;
    jstring refusal = was_refused ? new_string(request->env, request->refusal) : NULL;
    return refusal ? refusal : error;
}

/* Records an UnsatisfiedLinkError from the Java code of Runtime, unless its cause is on record. */
static void record_error_of_runtime(JNIEnv *env, struct java_stack *stack, size_t at)
{
    bool is_recorded = thread_self()->load_has_failed;
    thread_self()->load_has_failed = false;
    if (is_recorded)
        return;
    struct request request = {0};
    set_requester(env, &request, stack, at);
    bool by_name = starts_with(stack->frames[at].method, "loadLibrary");
    /* Before Android 11, Runtime itself searches the boot loader's directories. */
    request_record(&(struct trace_load){.class_name = request.class_name, .by_name = by_name},
                   by_name && request.is_reflective ? diagnose_reflective_load(NULL, false)
                                                    : diagnose_android_argument(by_name),
                   0);
    request_free(&request);
}

/* Handles the call that exceptions.h describes. */
static void explain_exception(JNIEnv *env, jobject loader)
{
    if (!java_frame_begin(env))
        return;
    AUTO_JAVA_STACK struct java_stack stack;
    java_stack_read(env, &stack);
    bool is_link_error = false;
    size_t at = 1;
    while (at < stack.count && is_in_list(stack.frames[at].method,
                                          "nativeFillInStackTrace fillInStackTrace <init>", " "))
        is_link_error |= equals(stack.frames[at++].class_name, "java.lang.UnsatisfiedLinkError");
    if (is_link_error && at < stack.count && loader) {
        AUTO_TEXT struct text archives = {0}, places = {0};
        read_path_list(env, loader, &archives, &places);
        unbound_methods_explain(env,
                                &(struct failed_call){&stack.frames[at], loader_of(env, loader),
                                                      .on_android = true,
                                                      is_minified(env, &stack, at), places.data});
    } else if (is_link_error && at < stack.count) {
        record_error_of_runtime(env, &stack, at);
    }
    java_frame_end(env);
}

jstring JVM_NativeLoad(JNIEnv *env, jstring path, jobject loader, void *varies)
{
    struct host_state host = thread_enter();
    if (!path && thread_self()->is_in_exception) {
        explain_exception(env, loader);
        thread_leave(host);
        return NULL;
    }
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
    struct request request = {.host = REQUEST_ART,
                              .jni = true,
                              .class_unreadable = true,
                              .env = env,
                              .list_members = art_list_members};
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
    size_t at = first_frame(stack, 0, is_load_api);
    if (at >= stack->count || !equals(stack->frames[1].method, "loadLibrary0") ||
        !equals(stack->frames[1].class_name, RUNTIME_CLASS) ||
        is_boot_class(env, stack->frames[at].class_name))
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
    set_requester(env, &request, &stack, 0);
    AUTO_FREE char *name = java_string(env, file_name);
    if (name && !falls_back_to_linker(env, request.loader)) {
        struct finding found = explain_not_found(env, loader, name);
        struct trace_load load = {
            .requested = name, .class_name = request.class_name, .loader = request.loader};
        request_record(&load, found.cause ? found : diagnose_absent_from_app(name, NULL, NULL), 0);
        thread_self()->load_has_failed = true;
    }
    request_free(&request);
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
static void *patched_functions[ENV_SLOTS_IN_EVERY_VM];
static jclass runtime_class;
static JNINativeMethod registered_load;

/* Wraps RegisterNatives, whose argument is the only place that shows the methods' addresses. */
static jint register_natives(JNIEnv *env, jclass type, const JNINativeMethod *methods, jint count)
{
    jint result = real_functions->RegisterNatives(env, type, methods, count);
    for (jint i = 0; result == JNI_OK && i < count; i++) {
        if (equals(methods[i].name, "nativeLoad") && !runtime_class) {
            runtime_class = real_functions->NewGlobalRef(env, type);
            registered_load = methods[i];
        }
        if (!equals(methods[i].name, "mapLibraryName") ||
            !equals(methods[i].signature, "(Ljava/lang/String;)Ljava/lang/String;"))
            continue;
        real_map_library_name = methods[i].fnPtr;
        JNINativeMethod wrapper = {methods[i].name, methods[i].signature, map_library_name};
        if (real_functions->RegisterNatives(env, type, &wrapper, 1) != JNI_OK)
            java_failed(env);
    }
    return result;
}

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
    patched_functions[ENV_SLOT(RegisterNatives)] = register_natives;
    *env = (JNIEnv)patched_functions;
    return env;
}

void art_after_onload(JNIEnv *env)
{
    if (!env || *env != (JNIEnv)patched_functions)
        return;
    *env = real_functions;
    /* ART aborts if its start-up leaves a local reference behind. */
    if (runtime_class && !(*env)->ExceptionCheck(env) && java_frame_begin(env)) {
        art_exceptions_watch(env, runtime_class, registered_load);
        java_frame_end(env);
    }
}
