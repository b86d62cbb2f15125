#include "shim/vm/hotspot/foreign_loads.h"

#include "lib/base/cleanup.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/vm/common/java_loader.h"
#include "shim/vm/common/process_snapshot.h"
#include "shim/vm/hotspot/stack_walk.h"
#include "shim/vm/hotspot/vm_directory.h"

static bool is_in_function(const struct mapped_object *object, const char *name,
                           const void *address)
{
    const ElfW(Sym) *symbol =
        image_symbol(&(struct image){"", object->base, object->dynamic}, name, NULL);
    return symbol && (uintptr_t)address - object->base - symbol->st_value < symbol->st_size;
}

/*
 * Other code of these libraries may call dlopen inside a JNI critical region, where a call into
 * Java is fatal. Unlike a wrapper of the two methods, this test covers any number of copies of JNA,
 * and methods that were bound before an attach.
 */
const char *foreign_api_of_caller(const void *caller, const void *address)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_dynamic(caller);
    if (object && is_in_function(object, "Java_com_sun_jna_Native_open", address))
        return "jna";
    if (object && is_in_function(object, "Java_com_kenai_jffi_Foreign_dlopen", address))
        return "jffi";
    return NULL;
}

static JNIEnv *find_env(void)
{
    lock_take();
    const struct mapped_object *object = mapped_by_name("libjvm.so");
    jint (*list_vms)(JavaVM **, jsize, jsize *) =
        object ? image_function(&(struct image){"", object->base, object->dynamic},
                                "JNI_GetCreatedJavaVMs")
               : NULL;
    lock_release();
    JavaVM *vm = NULL;
    jsize count = 0;
    return list_vms && list_vms(&vm, 1, &count) == JNI_OK && count > 0 ? java_env_of(vm) : NULL;
}

void foreign_request_describe(struct request *request)
{
    JNIEnv *env = request->env;
    AUTO_JAVA_STACK struct java_stack stack;
    java_stack_read(env, &stack);
    size_t at = hotspot_stack_application(&stack);
    if (at < stack.count) {
        request->class_name = strdup(stack.frames[at].class_name);
        jclass type = hotspot_stack_class(env, &stack, at);
        request->loader = java_loader_of_class(env, type);
        request->source = trace_is_json() ? java_class_source(env, type) : NULL;
    }
    request->class_unreadable = !request->class_name;
    if (trace_is_on())
        process_snapshot_read_properties(env);
}

struct request *foreign_request_new(const char *api)
{
    struct request *request = malloc(sizeof *request);
    if (!request)
        return NULL;
    JNIEnv *env = find_env();
    *request = (struct request){REQUEST_HOTSPOT, .api = api, .class_unreadable = true, .env = env,
                                .thread = thread_self()};
    if (env && !(*env)->ExceptionCheck(env) && java_frame_begin(env)) {
        foreign_request_describe(request);
        java_frame_end(env);
    }
    return request;
}

void foreign_record_bad_path(JNIEnv *env)
{
    struct request request = {.env = env};
    foreign_request_describe(&request);
    AUTO_FREE char *message = hotspot_stack_message(env);
    const char *path = message && strstr(message, ": ") ? strstr(message, ": ") + 2 : NULL;
    AUTO_SNAPSHOT struct process_snapshot snapshot = {0};
    mapped_refresh();
    struct finding finding =
        diagnose_lookup_path(path, path && strstr(message, "default file system"),
                             process_snapshot_take(&snapshot, vm_directory_find(NULL)));
    request_record(&(struct trace_load){.api = "ffm",
                                        .requested = path,
                                        .class_name = request.class_name,
                                        .source = request.source,
                                        .loader = request.loader},
                   finding, 0);
    request_free(&request);
}
