#include "shim/vm/art/art.h"

#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/base/utf8.h"
#include "lib/base/words.h"
#include "shim/linker/image.h"
#include "shim/linker/mapped.h"
#include "shim/process/export.h"
#include "shim/process/thread.h"
#include "shim/vm/art/search.h"
#include "shim/vm/art/stack.h"
#include "shim/vm/common/java.h"

/*
 * Returns null, or the text of the UnsatisfiedLinkError. The last argument is a search path on
 * Android 7 and 8, absent on 9, and later the calling class or null. It is only passed on.
 */
typedef jstring native_load(JNIEnv *env, jstring path, jobject loader, void *varies);

EXPORTED native_load JVM_NativeLoad;

static native_load *_Atomic real;

bool art_is_running(void)
{
    return real != NULL;
}

struct request *art_begin_own_load(const char *name, const void *caller)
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

/* In JNI's modified UTF-8, which is what ART gives the linker. */
static char *name_of(JNIEnv *env, jstring path)
{
    const char *bytes = (*env)->GetStringUTFChars(env, path, NULL);
    if (!bytes) {
        java_failed(env);
        return NULL;
    }
    char *name = strdup(bytes);
    (*env)->ReleaseStringUTFChars(env, path, bytes);
    return name;
}

static void describe_request(struct request *request, jstring path, jobject loader)
{
    JNIEnv *env = request->env;
    if (!java_frame_begin(env))
        return;
    request->name = name_of(env, path);
    art_stack_name_requester(request);
    request->loader = art_loader_of(env, loader);
    /* An app's loader passes on a bare name only after its own search has failed. */
    if (request->name && !strchr(request->name, '/') && request->loader != loader_boot())
        request->if_not_found = art_search_explain(env, loader, request->name);
    java_frame_end(env);
}

/* Not NewStringUTF, which takes only JNI's modified form. */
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

/* ART keeps its own table of libraries, by the spelling of their paths, and answers from it. */
static void record_own_decision(const struct request *request, const char *error, uint64_t started)
{
    struct registry_entry *entry = registry_find_requested(request->name, request->loader);
    const struct registry_facts *known = entry ? &entry->facts : NULL;
    bool by_platform = request->loader == loader_boot() || android_is_platform_path(request->name);
    struct trace_load record = {
        .requested = request->name,
        .path = known ? known->path : NULL,
        .class_name = request->class_name,
        .loader = request->loader,
        .quiet = !error && (known ? known->quiet : by_platform),
        .result = known || by_platform ? "already_loaded" : "loaded",
        .error = error,
    };
    const char *path = known ? known->path : request->name;
    struct finding refusal = error ? diagnose_art_refusal(path, error) : NO_FINDING;
    if (error && !refusal.cause) {
        record.conflicting = known;
        refusal = registry_explain_conflict(path, request->loader, known);
    }
    request_record(&record, refusal, started);
    if (!error && !known && !by_platform)
        trace_warning(record.id, diagnose_bridged(request->name));
    registry_drop(entry);
}

/* With an error ART leaves no exception pending. Without one, JNI_OnLoad's may be. */
static jstring conclude(const struct request *request, jstring error, uint64_t started)
{
    if (!request->attempted && request->name) {
        AUTO_FREE char *text = java_string(request->env, error);
        record_own_decision(request, error && !text ? "(unreadable)" : text, started);
    }
    /* dlerror holds 511 bytes, and a search path may have led ART on to other failures. */
    bool is_ours = error && request->refusal && !request->handle_info;
    jstring whole = is_ours ? new_string(request->env, request->refusal) : NULL;
    return whole ? whole : error;
}

jstring JVM_NativeLoad(JNIEnv *env, jstring path, jobject loader, void *varies)
{
    struct host_state host = thread_enter();
    /* From Android 10 ART has a namespace of its own, where RTLD_NEXT does not reach. */
    if (!real)
        real = image_next_definition(image_each, "JVM_NativeLoad");
    native_load *load = real;
    if (!load || !path) {
        thread_leave(host);
        return load ? load(env, path, loader, varies)
                    : new_string(env, "jniguard: this VM has no JVM_NativeLoad; use System.load");
    }
    uint64_t started = clock_elapsed();
    struct request request = {
        .host = REQUEST_ART, .jni = true, .class_unreadable = true, .env = env};
    describe_request(&request, path, loader);
    request_begin(&request);
    thread_leave(host);

    jstring error = load(env, path, loader, varies);

    host = thread_enter();
    error = conclude(&request, error, started);
    request_end(&request);
    thread_leave(host);
    return error;
}
