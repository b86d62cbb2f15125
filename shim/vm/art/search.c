/*
 * Runtime.loadLibrary0 throws "couldn't find" without calling into the VM. But it first asks the
 * native method System.mapLibraryName for the name to put in that message, so that one is wrapped.
 */
#include "shim/vm/art/search.h"

#include <stddef.h>
#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "shim/process/thread.h"
#include "shim/vm/art/stack.h"
#include "shim/vm/common/java.h"

/* Adds each stretch of `text` between `handle_info` and `closing` to a list joined by ':'. */
static void add_each(struct text *list, const char *text, const char *handle_info,
                     const char *closing)
{
    while (text && (text = strstr(text, handle_info))) {
        text += strlen(handle_info);
        const char *end = strstr(text, closing);
        text_add(list, list->length > 0 ? ":" : "");
        text_add_bytes(list, text, end ? (size_t)(end - text) : strlen(text));
        text = end ? end + strlen(closing) : NULL;
    }
}

/*
 * The fields have changed with the releases, and this text has not. The class is final:
 * DexPathList[[zip file "/a/base.apk"],nativeLibraryDirectories=[/a/lib, /system/lib]]
 */
struct finding art_search_explain(JNIEnv *env, jobject loader, const char *name)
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
    add_each(&archives, text, "zip file \"", "\"");
    add_each(&places, directories + strlen(heading), "", ", ");
    return diagnose_absent_from_app(name, text_string(&places), archives.data);
}

/* From Android 11, which brought the class Flow, these two leave the last word to the linker. */
static bool goes_on_to_linker(JNIEnv *env, const struct loader *loader)
{
    const char *type = loader && loader->class_name ? loader->class_name : "";
    return (strcmp(type, "dalvik.system.PathClassLoader") == 0 ||
            strcmp(type, "dalvik.system.DelegateLastClassLoader") == 0) &&
           java_find_class(env, "java/util/concurrent/Flow");
}

static void record_if_given_up(JNIEnv *env, jstring file_name)
{
    struct request request = {.env = env};
    jobject loader = art_stack_searching_loader(&request);
    request.loader = loader ? art_loader_of(env, loader) : NULL;
    AUTO_FREE char *name =
        loader && !goes_on_to_linker(env, request.loader) ? java_string(env, file_name) : NULL;
    if (name) {
        struct finding found = art_search_explain(env, loader, name);
        struct trace_load load = {
            .requested = name, .class_name = request.class_name, .loader = request.loader};
        request_record(&load, found.cause ? found : diagnose_absent_from_app(name, NULL, NULL), 0);
    }
    loader_drop(request.loader);
    free(request.class_name);
}

static jstring (*real_map_name)(JNIEnv *, jclass, jstring);

static jstring map_name(JNIEnv *env, jclass type, jstring name)
{
    jstring file_name = real_map_name(env, type, name);
    struct host_state host = thread_enter();
    if (file_name && java_frame_begin(env)) {
        record_if_given_up(env, file_name);
        java_frame_end(env);
    }
    thread_leave(host);
    return file_name;
}

/* The method's address is published nowhere but in the call that registers it. */
static JNIEnv real_functions;

static jint register_natives(JNIEnv *env, jclass type, const JNINativeMethod *methods, jint count)
{
    jint result = real_functions->RegisterNatives(env, type, methods, count);
    for (jint i = 0; result == JNI_OK && i < count; i++) {
        if (strcmp(methods[i].name, "mapLibraryName") != 0 ||
            strcmp(methods[i].signature, "(Ljava/lang/String;)Ljava/lang/String;") != 0)
            continue;
        real_map_name = methods[i].fnPtr;
        JNINativeMethod ours = {methods[i].name, methods[i].signature, map_name};
        if (real_functions->RegisterNatives(env, type, &ours, 1) != JNI_OK)
            java_failed(env);
    }
    return result;
}

/* Java's jni.h and Android's give the table's type different names. */
#define SLOT(function) (offsetof(__typeof__(*real_functions), function) / sizeof(void *))

/* ART's table ends here, and the jni.h that we are built with may be of a later Java. */
static void *watching_functions[SLOT(GetObjectRefType) + 1];

/* ART loads that library once, before any other thread can run Java. */
JNIEnv *art_search_watch(const struct handle_info *handle_info, JavaVM *vm)
{
    const struct registry_facts *facts = handle_info->entry ? &handle_info->entry->facts : NULL;
    bool is_it =
        facts && facts->owner == loader_boot() && android_is_class_library(path_name(facts->path));
    JNIEnv *env = is_it && !real_functions && trace_is_on() ? java_env_of(vm) : NULL;
    if (!env)
        return NULL;
    real_functions = *env;
    memcpy(watching_functions, real_functions, sizeof watching_functions);
    watching_functions[SLOT(RegisterNatives)] = register_natives;
    *env = (JNIEnv)watching_functions;
    return env;
}

void art_search_end_watch(JNIEnv *env)
{
    if (env && *env == (JNIEnv)watching_functions)
        *env = real_functions;
}
