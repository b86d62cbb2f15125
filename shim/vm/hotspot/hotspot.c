#include "shim/vm/hotspot/hotspot.h"

#include "lib/base/cleanup.h"
#include "lib/base/random_name.h"
#include "lib/base/string_util.h"
#include "shim/process/thread.h"
#include "shim/trace/tries.h"
#include "shim/vm/common/java_loader.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/common/unbound_methods.h"
#include "shim/vm/hotspot/class_members.h"
#include "shim/vm/hotspot/foreign_loads.h"
#include "shim/vm/hotspot/jvm_record.h"
#include "shim/vm/hotspot/library_search.h"
#include "shim/vm/hotspot/missing_functions.h"
#include "shim/vm/hotspot/vm_directory.h"

enum {
    JNI_OF_JDK_10_TO_18 = 0xa0000, /* the result of GetVersion on those releases */
    JNI_OF_JDK_21 = 0x150000,
    JNI_OF_JDK_24 = 0x180000,
    MAX_LINK_ERRORS = 8,
    FILE_EXISTS = 1, /* a bit in the result of UnixFileSystem.getBooleanAttributes0 */
};

enum native {
    NATIVE_LOAD,       /* a static method, JDK 15 and later */
    NATIVE_LOAD_OLD,   /* an instance method, JDK 8 to 14 */
    NATIVE_LOAD_RAW,   /* the foreign function API, JDK 19 and later */
    NATIVE_FIND_ENTRY, /* dlsym, JDK 19 and later */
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
    {"Java_jdk_internal_loader_NativeLibrary_findEntry0", NATIVE_FIND_ENTRY},
    {"Java_jdk_internal_loader_NativeLibraries_findBuiltinLib", NATIVE_FIND_BUILTIN},
    {"Java_java_lang_ClassLoader_findBuiltinLib", NATIVE_FIND_BUILTIN},
    {"Java_java_lang_ClassLoader_00024NativeLibrary_findBuiltinLib", NATIVE_FIND_BUILTIN},
    {"Java_java_io_UnixFileSystem_getBooleanAttributes0", NATIVE_FILE_ATTRIBUTES},
    {"Java_java_lang_Throwable_fillInStackTrace", NATIVE_FILL_IN_STACK_TRACE},
};

static void *_Atomic real[NATIVE_COUNT];

/* `expects_candidate` is set while the thread's next file test is part of a library search. */
static _Thread_local bool expects_candidate;

/* `raw_load_failed` is set from a failed load by the foreign function API until its exception. */
static _Thread_local bool raw_load_failed;

/* This type fits all the JDK's load methods. Their trailing booleans vary by release, and JDK 8's
 * returns nothing. Extra arguments and an unread result do no harm in any supported ABI. */
typedef jboolean load_method(JNIEnv *, jobject, jobject, intptr_t, intptr_t, intptr_t, intptr_t);

/* Tells JNI loads from those of the foreign function API, which share a method in JDK 15 to 18. */
static bool is_for_jni(JNIEnv *env, jobject library)
{
    /* Later releases lack the field, and looking for it would cost an exception on each load. */
    jfieldID field = (*env)->GetVersion(env) == JNI_OF_JDK_10_TO_18
                         ? java_field_id(env, library, NULL, "isJNI", "Z")
                         : NULL;
    return !field || (*env)->GetBooleanField(env, library, field);
}

static char *requester_name(JNIEnv *env, jclass from)
{
    char *name = java_class_name(env, from);
    if (!name || java_strip_generated_name(name))
        return name;
    free(name);
    /* Before JDK 15 the class generated for a method handle's call does not name the caller. */
    AUTO_JAVA_STACK struct java_stack stack;
    struct hotspot_caller caller = {0};
    java_stack_read(env, &stack);
    hotspot_stack_caller(env, &stack, 0, &caller);
    loader_release(caller.loader);
    return caller.class_name ? strdup(caller.class_name) : NULL;
}

/* Tells whether a loader, such as a web application's, has JARs that the `jvm` record lacks. */
static bool has_own_class_path(const struct loader *loader)
{
    return loader && loader->id > 0 && loader->class_name &&
           !ends_with(loader->class_name, "$AppClassLoader");
}

static void describe_request(struct request *request, enum native native, jobject library,
                             jstring path)
{
    JNIEnv *env = request->env;
    if (!java_frame_begin(env))
        return;
    jvm_record_write(env);
    request->shared_path = java_string(env, path);
    request->jni = native == NATIVE_LOAD ? is_for_jni(env, library) : native == NATIVE_LOAD_OLD;
    if (request->jni) {
        jclass from = java_field(env, library, NULL, "fromClass", "Ljava/lang/Class;");
        request->class_name = requester_name(env, from);
        request->class_unreadable = !request->class_name;
        request->loader = java_loader_of_class(env, from);
        if (request->shared_path && trace_is_json() &&
            (random_name_is_in(request->shared_path) || has_own_class_path(request->loader)))
            request->source = java_class_source(env, from);
    } else if (request->shared_path && ends_with(request->shared_path, "/libsyslookup.so")) {
        request->api = NULL; /* Some JDKs open this for themselves, whichever class is running. */
    } else if (request->api) {
        foreign_request_describe(request);
    }
    /* Read the properties ahead of any failure, since a call into Java can clear dlerror. */
    static atomic_bool has_properties;
    if (!has_properties && request->loader != loader_boot() && trace_is_on() &&
        !atomic_exchange(&has_properties, true))
        process_snapshot_read_properties(env);
    java_frame_end(env);
}

static jboolean run_load(enum native native, JNIEnv *env, jobject receiver, jobject first,
                         const intptr_t rest[4])
{
    struct host_state host = thread_enter();
    struct request request = {.host = REQUEST_HOTSPOT,
                              .jni = native != NATIVE_LOAD_RAW,
                              .api = native == NATIVE_LOAD_RAW ? "ffm" : NULL,
                              .class_unreadable = true,
                              .list_members = hotspot_list_members,
                              .env = env};
    if (native == NATIVE_LOAD_OLD)
        describe_request(&request, native, receiver, first);
    else
        describe_request(&request, native, first, (jstring)rest[0]);
    request.alias = library_search_finish(&request.by_name);
    expects_candidate = false;
    request_begin(&request);
    thread_leave(host);

    load_method *method = real[native];
    jboolean loaded = method(env, receiver, first, rest[0], rest[1], rest[2], rest[3]);

    host = thread_enter();
    raw_load_failed = request.api && !loaded;
    unbound_methods_record_bound(&request);
    request_end(&request);
    thread_leave(host);
    return loaded;
}

static jboolean wrap_load(JNIEnv *env, jclass type, jobject library, intptr_t path, intptr_t first,
                          intptr_t second, intptr_t third)
{
    return run_load(NATIVE_LOAD, env, type, library, (intptr_t[]){path, first, second, third});
}

static jboolean wrap_load_old(JNIEnv *env, jobject library, jstring path, intptr_t first,
                              intptr_t second)
{
    return run_load(NATIVE_LOAD_OLD, env, library, path, (intptr_t[]){first, second, 0, 0});
}

static jboolean wrap_load_raw(JNIEnv *env, jclass type, jobject library, intptr_t path)
{
    return run_load(NATIVE_LOAD_RAW, env, type, library, (intptr_t[]){path, 0, 0, 0});
}

static jlong wrap_find_entry(JNIEnv *env, jclass type, jlong handle, jstring name)
{
    jlong (*method)(JNIEnv *, jclass, jlong, jstring) = real[NATIVE_FIND_ENTRY];
    jlong address = method(env, type, handle, name);
    missing_functions_note_lookup(env, (void *)(intptr_t)handle, name, address != 0);
    return address;
}

/* The JDK calls findBuiltinLib for each candidate file, just before it tests for that file. */
static jstring wrap_find_builtin(JNIEnv *env, jclass type, jstring name)
{
    jstring (*method)(JNIEnv *, jclass, jstring) = real[NATIVE_FIND_BUILTIN];
    jstring builtin = method(env, type, name);
    expects_candidate = builtin == NULL;
    return builtin;
}

static jint wrap_file_attributes(JNIEnv *env, jobject file_system, jobject file)
{
    jint (*method)(JNIEnv *, jobject, jobject) = real[NATIVE_FILE_ATTRIBUTES];
    jint attributes = method(env, file_system, file);
    jvm_record_write(env); /* Every JVM tests for files as it opens its class path. */
    if (expects_candidate) {
        expects_candidate = false;
        struct host_state host = thread_enter();
        if (!(*env)->ExceptionCheck(env))
            library_search_add_candidate(env, file, attributes & FILE_EXISTS);
        thread_leave(host);
    }
    return attributes;
}

/* Handles an UnsatisfiedLinkError whose stack is hidden, as by -XX:-StackTraceInThrowable. The
 * error could be any failure, so a warning keeps the trace from looking healthy. */
static void explain_without_stack(JNIEnv *env)
{
    expects_candidate = false;
    library_search_fail_without_stack(env);
    trace_warning(0, diagnose_hidden_error());
}

/* An application that cannot unpack its library often throws this error without trying a load. */
static void record_own_link_error(JNIEnv *env, const struct java_stack *stack, size_t at)
{
    static atomic_ulong count;
    if (!trace_is_json() || ++count > MAX_LINK_ERRORS)
        return;
    jclass type = hotspot_stack_class(env, stack, at);
    AUTO_FREE char *source = java_class_source(env, type);
    struct loader *loader = java_loader_of_class(env, type);
    trace_link_error(
        &(struct trace_method){stack->frames[at].class_name, NULL, loader, .source = source});
    loader_release(loader);
}

static void explain_link_error(JNIEnv *env, const struct java_stack *stack, size_t at)
{
    const struct java_stack_frame *thrower = &stack->frames[at];
    bool is_loading = hotspot_stack_is_loading(thrower);
    struct hotspot_caller caller = {0};
    if (is_loading && !thrower->is_native) {
        expects_candidate = false;
        if (hotspot_stack_caller(env, stack, at, &caller))
            library_search_fail(env, thrower, &caller);
        else if (hotspot_stack_is_loading(&stack->frames[stack->count - 1]))
            explain_without_stack(env); /* -XX:MaxJavaStackTraceDepth has cut off the caller. */
    }
    loader_release(caller.loader);
    /* Each try of JNA or JNR throws from a native method. Their Java code throws after the last. */
    if (!thrower->is_native && at < hotspot_stack_application(stack))
        tries_give_up(thread_self());
    missing_functions_explain(env, stack, at, true);
    /* The VM throws from the frame of a native method that it cannot bind. */
    bool may_be_unbound = !is_loading && thrower->is_native;
    jclass type = may_be_unbound ? hotspot_stack_class(env, stack, at) : NULL;
    unbound_methods_explain(env, &(struct failed_call){thrower, java_loader_of_class(env, type),
                                                       type, vm_directory_find(NULL)});
    if (!is_loading && !thrower->is_native)
        record_own_link_error(env, stack, at);
}

static void explain_missing_element(JNIEnv *env, const struct java_stack *stack, size_t at)
{
    missing_functions_explain(env, stack, at, false);
}

/* Warns if the JDK is refusing native access to a module, as --illegal-native-access can ask. */
static void explain_illegal_caller(JNIEnv *env, const struct java_stack *stack, size_t at)
{
    if (!equals(stack->frames[at].class_name, "java.lang.Module") ||
        !equals(stack->frames[at].method, "ensureNativeAccess"))
        return;
    while (at < stack->count && (starts_with(stack->frames[at].class_name, "java.") ||
                                 starts_with(stack->frames[at].class_name, "jdk.internal.")))
        at++;
    jclass type = at < stack->count ? hotspot_stack_class(env, stack, at) : NULL;
    AUTO_FREE char *module = java_string_field(
        env, java_field(env, type, NULL, "module", "Ljava/lang/Module;"), NULL, "name");
    struct loader *loader = java_loader_of_class(env, type);
    if (type)
        trace_method_warning(&(struct trace_method){stack->frames[at].class_name, NULL, loader},
                             NULL, diagnose_native_access(stack->frames[at].class_name, module));
    loader_release(loader);
}

/* Finds the frame that throws, and explains the exception. This function is kept out of line so
 * that unrelated exceptions do not pay for its large stack frame. */
__attribute__((noinline)) static void
explain_exception(JNIEnv *env, void (*explain)(JNIEnv *, const struct java_stack *, size_t thrower))
{
    struct host_state host = thread_enter();
    if (trace_is_on() && java_frame_begin(env)) {
        AUTO_JAVA_STACK struct java_stack stack;
        java_stack_read(env, &stack);
        size_t at = 0;
        while (at < stack.count &&
               is_in_list(stack.frames[at].method, "fillInStackTrace <init>", " "))
            at++;
        if (at < stack.count)
            explain(env, &stack, at);
        else if (explain != explain_missing_element)
            explain_without_stack(env);
        java_frame_end(env);
    }
    thread_leave(host);
}

static _Atomic(jclass) link_error, illegal_caller, illegal_argument, missing_element;

static void find_exception_classes(JNIEnv *env)
{
    /* FindClass can throw, and constructing that exception would re-enter this function. */
    static atomic_bool busy;
    if (!trace_is_on() || atomic_exchange(&busy, true))
        return;
    /* JDK 24 is the first that can refuse native access to JNI code. */
    if ((*env)->GetVersion(env) >= JNI_OF_JDK_24)
        java_cached_class(env, "java/lang/IllegalCallerException", &illegal_caller);
    if ((*env)->GetVersion(env) >= JNI_OF_JDK_21)
        java_cached_class(env, "java/lang/IllegalArgumentException", &illegal_argument);
    java_cached_class(env, "java/lang/UnsatisfiedLinkError", &link_error);
    busy = false;
}

/* Handles an IllegalArgumentException, which is how SymbolLookup.libraryLookup fails. */
static void explain_illegal_argument(JNIEnv *env, jthrowable throwable)
{
    static _Atomic(jclass) lookup;
    jclass type = java_cached_class(env, "java/lang/foreign/SymbolLookup", &lookup);
    if (!raw_load_failed && hotspot_stack_starts_in(env, throwable, type) && trace_is_on() &&
        java_frame_begin(env)) {
        struct host_state host = thread_enter();
        foreign_record_bad_path(env);
        java_frame_end(env);
        thread_leave(host);
    }
    raw_load_failed = false;
}

/* Runs in the constructor of every exception, which is the only way to see the errors that the JDK
 * throws before any dlopen. An unrelated exception costs one to three type checks. */
static jobject wrap_fill_in_stack_trace(JNIEnv *env, jobject throwable, jint unused)
{
    if (!link_error)
        find_exception_classes(env);
    if (link_error && (*env)->IsInstanceOf(env, throwable, link_error))
        explain_exception(env, explain_link_error);
    else if (illegal_caller && (*env)->IsInstanceOf(env, throwable, illegal_caller))
        explain_exception(env, explain_illegal_caller);
    else if (missing_functions_is_waiting() &&
             java_is_instance(env, throwable, "java/util/NoSuchElementException", &missing_element))
        explain_exception(env, explain_missing_element);
    jobject (*method)(JNIEnv *, jobject, jint) = real[NATIVE_FILL_IN_STACK_TRACE];
    jobject result = method(env, throwable, unused);
    if (illegal_argument && (*env)->IsInstanceOf(env, throwable, illegal_argument))
        explain_illegal_argument(env, throwable);
    return result;
}

void *hotspot_wrap(const char *name, void *function)
{
    void *const wrappers[NATIVE_COUNT] = {
        [NATIVE_LOAD] = wrap_load,
        [NATIVE_LOAD_OLD] = wrap_load_old,
        [NATIVE_LOAD_RAW] = wrap_load_raw,
        [NATIVE_FIND_ENTRY] = wrap_find_entry,
        [NATIVE_FIND_BUILTIN] = wrap_find_builtin,
        [NATIVE_FILE_ATTRIBUTES] = wrap_file_attributes,
        [NATIVE_FILL_IN_STACK_TRACE] = wrap_fill_in_stack_trace,
    };
    for (size_t i = 0; i < COUNT_OF(wrapped); i++) {
        if (strcmp(name, wrapped[i].name) != 0)
            continue;
        void *first = NULL;
        /* Only the first VM in a process is wrapped. A second one has functions of its own. */
        if (atomic_compare_exchange_strong(&real[wrapped[i].native], &first, function) ||
            first == function)
            return wrappers[wrapped[i].native];
    }
    return function;
}

bool hotspot_is_running(void)
{
    return real[NATIVE_LOAD] || real[NATIVE_LOAD_OLD] || real[NATIVE_LOAD_RAW];
}
