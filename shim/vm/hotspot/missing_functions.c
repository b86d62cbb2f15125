#include "shim/vm/hotspot/missing_functions.h"

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/struct_copy.h"
#include "lib/evidence/linker_error.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/trace/record.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/hotspot/foreign_loads.h"
#include "shim/vm/hotspot/stack_walk.h"
#include "shim/vm/hotspot/vm_directory.h"

enum {
    LONGEST_WAIT_NS = 1000000000, /* between a miss and the exception that it leads to */
};

struct miss {
    const char *api; /* NULL until it is known who called dlerror */
    const char *name;
    const char *library; /* as the linker spells it, or NULL if unknown */
    const char *message; /* the diagnosis for an exception, which a loop may throw again */
    uint64_t missed_at;
};

/* `recorded` holds the latest misses of all threads, under the lock. JNR looks up its functions in
 * advance, and throws only when one is called. */
static struct miss *recorded[256];
static size_t recorded_count;

static struct miss *copy_miss(struct miss miss)
{
    return STRUCT_COPY(miss, &miss.name, &miss.library, &miss.message);
}

/* Sets the thread's last miss, for which an exception may follow. A miss with no name clears it. */
static void set_last_miss(struct miss miss)
{
    miss.missed_at = clock_monotonic_ns();
    struct miss *copy = miss.name && miss.library ? copy_miss(miss) : NULL;
    free(thread_self()->freed_at_exit);
    thread_self()->freed_at_exit = copy;
    thread_clean_up_at_exit();
}

static const struct miss *last_miss(void)
{
    const struct miss *miss = thread_self()->freed_at_exit;
    if (miss && miss->api && clock_monotonic_ns() - miss->missed_at > LONGEST_WAIT_NS)
        set_last_miss((struct miss){0});
    return thread_self()->freed_at_exit;
}

bool missing_functions_is_waiting(void)
{
    const struct miss *miss = last_miss();
    return miss && miss->api;
}

/* Returns whether the foreign function API has just missed `name` on this thread. */
static bool is_waiting_for(const char *name)
{
    const struct miss *miss = last_miss();
    return miss && equals(miss->api, "ffm") && equals(miss->name, name);
}

/* Returns a copy of the latest recorded miss of `name`, or NULL. A NULL `library` matches any. */
static struct miss *find_recorded(const char *name, const char *library)
{
    HOLD_LOCK;
    for (size_t age = 1; age <= COUNT_OF(recorded); age++) {
        const struct miss *miss = recorded[(recorded_count - age) % COUNT_OF(recorded)];
        if (miss && equals(miss->name, name) && (!library || equals(miss->library, library)))
            return copy_miss(*miss);
    }
    return NULL;
}

/* JNA and the JDK find the C library's functions through the program or through libsyslookup.so. */
static char *real_path_of(const char *library)
{
    mapped_refresh();
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_name(library);
    if (!object || ends_with(library, "/libsyslookup.so"))
        object = mapped_by_name("libc.so.6");
    return object ? mapped_real_path(object->dynamic) : NULL;
}

/* Records a miss, and returns its diagnosis. A miss that has a message is not diagnosed again. */
static char *write_record(JNIEnv *env, const struct miss *miss, enum lookup_outcome outcome)
{
    struct request asker = {.env = env};
    foreign_request_describe(&asker);
    AUTO_FREE char *path = miss->library ? real_path_of(miss->library) : NULL;
    struct finding found =
        warning_of(path, "missing_function", "%s", miss->message ? miss->message : "");
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    if (!miss->message)
        diagnose_missing_function(&found.message, miss->name, path, outcome != LOOKUP_CALLED,
                                  process_snapshot_take(&snapshot, vm_directory_find(NULL)));
    trace_missing_function(&(struct trace_method){asker.class_name, miss->name, asker.loader,
                                                  miss->api, outcome, asker.source},
                           &found);
    request_free(&asker);
    return text_take(&found.message);
}

/* Records a miss that throws nothing once, and any other each time. */
static void record(JNIEnv *env, struct miss miss, enum lookup_outcome outcome)
{
    AUTO_FREE struct miss *known = find_recorded(miss.name, miss.library);
    bool is_wanted =
        outcome != LOOKUP_EMPTY || (!known && (trace_is_json() || record_prints(LEVEL_DETAIL)));
    miss.message = known ? known->message : NULL;
    AUTO_FREE char *message = is_wanted ? write_record(env, &miss, outcome) : NULL;
    if (miss.message || (known && !is_wanted))
        return;
    miss.message = outcome == LOOKUP_EMPTY ? NULL : message;
    HOLD_LOCK;
    struct miss **slot = &recorded[recorded_count++ % COUNT_OF(recorded)];
    free(*slot);
    *slot = copy_miss(miss);
}

/* The VM misses such names all the time, as it searches each library for a native method. */
static bool is_jni_name(const char *name)
{
    return starts_with(name, "Java_") || starts_with(name, "JNI_On");
}

void missing_functions_note_error(const char *error)
{
    struct host_state host = thread_enter();
    AUTO_FREE char *name = linker_error_symbol(error);
    if (name && !is_jni_name(name) && !is_waiting_for(name)) {
        /* glibc starts with the name of the library, and musl does not give it. */
        const char *end = strstr(error, ": undefined symbol");
        AUTO_FREE char *library = strndup(error, end ? (size_t)(end - error) : 0);
        set_last_miss((struct miss){NULL, name, library});
    }
    thread_leave(host);
}

void missing_functions_note_lookup(JNIEnv *env, void *handle, jstring string, bool found)
{
    if ((found && !missing_functions_is_waiting()) || !handle || !trace_is_on() ||
        (*env)->ExceptionCheck(env))
        return;
    struct host_state host = thread_enter();
    AUTO_FREE char *name = java_string(env, string);
    bool is_same = is_waiting_for(name);
    /* SymbolLookup.or usually goes on to the JNI libraries and libc, which are not to blame. */
    struct handle_info *info = is_same ? handle_info_of(handle) : NULL;
    bool is_fallback = is_same && !(info && info->api);
    handle_info_release(info);
    if (found && is_same) {
        set_last_miss((struct miss){0});
    } else if (!found && !is_fallback && name && !is_jni_name(name) && java_frame_begin(env)) {
        struct miss miss = {"ffm", name, image_of_map(handle).name};
        record(env, miss, LOOKUP_EMPTY);
        java_frame_end(env);
        set_last_miss(miss);
    }
    thread_leave(host);
}

static bool is_method(const struct java_stack_frame *frame, const char *class_name,
                      const char *method)
{
    return equals(frame->class_name, class_name) && equals(frame->method, method);
}

/* Returns whether the application's own UnsatisfiedLinkError may be about the function `name`. */
static bool message_fits(JNIEnv *env, const char *name)
{
    AUTO_FREE char *message = hotspot_stack_message(env);
    return !message || strstr(message, name);
}

void missing_functions_explain(JNIEnv *env, const struct java_stack *stack, size_t at,
                               bool is_link_error)
{
    const struct java_stack_frame *thrower = &stack->frames[at];
    if (!is_link_error &&
        !is_in_list(thrower->class_name, "java.util.Optional java.lang.foreign.SymbolLookup", " "))
        return;
    const struct miss *last = last_miss();
    AUTO_FREE struct miss *miss = last ? copy_miss(*last) : NULL;
    set_last_miss((struct miss){0});
    /* `entry` is the method through which the application entered the binding library. */
    size_t application = hotspot_stack_application(stack);
    const struct java_stack_frame *entry = &stack->frames[application > 0 ? application - 1 : 0];

    if (is_method(thrower, "jnr.ffi.provider.jffi.AsmRuntime", "newUnsatisifiedLinkError") ||
        ends_with(thrower->class_name, "$FunctionNotFoundInvoker")) {
        AUTO_FREE struct miss *known = find_recorded(entry->method, NULL);
        record(env, (struct miss){"jffi", entry->method, known ? known->library : NULL},
               LOOKUP_CALLED);
    } else if (miss && is_method(thrower, "com.kenai.jffi.Foreign", "dlsym")) {
        /* jffi catches this error, and returns 0. */
        miss->api = "jffi";
        record(env, *miss, LOOKUP_EMPTY);
        set_last_miss(*miss);
    } else if (miss && is_method(thrower, "com.sun.jna.Native", "findSymbol")) {
        miss->api = "jna";
        bool is_getter =
            starts_with(entry->class_name, "com.sun.jna.") && starts_with(entry->method, "get");
        record(env, *miss, is_getter ? LOOKUP_THROWN : LOOKUP_CALLED);
    } else if (miss && miss->api && !is_link_error) {
        record(env, *miss, LOOKUP_THROWN);
    } else if (miss && miss->api && application == at && message_fits(env, miss->name)) {
        record(env, *miss, LOOKUP_CALLED);
    }
}
