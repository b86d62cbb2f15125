#include "shim/vm/hotspot/jvm_record.h"

#include "lib/base/cleanup.h"
#include "shim/linker/mapped.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/rules/rules.h"
#include "shim/trace/record.h"
#include "shim/trace/tmpdir.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"

/*
 * An entry of gHotSpotVMStructs, the table of its own variables that HotSpot keeps for debuggers.
 */
struct vm_struct {
    const char *type, *field, *field_type;
    int32_t is_static;
    uint64_t offset;
    const void *address;
};

static const void *variable_of(const struct mapped_object *object, const char *name)
{
    const ElfW(Sym) *symbol =
        image_symbol(&(struct image){"", object->base, object->dynamic}, name, NULL);
    return symbol ? (const void *)(object->base + symbol->st_value) : NULL;
}

static const void *find_arguments_field(const char *field)
{
    HOLD_LOCK;
    const struct mapped_object *object = mapped_by_name("libjvm.so");
    const struct vm_struct *const *table = object ? variable_of(object, "gHotSpotVMStructs") : NULL;
    const uint64_t *size = table ? variable_of(object, "gHotSpotVMStructEntryArrayStride") : NULL;
    for (const struct vm_struct *entry = size && *size == sizeof *entry ? *table : NULL;
         entry && entry->type; entry++)
        if (equals(entry->type, "Arguments") && equals(entry->field, field))
            return entry->address;
    return NULL;
}

/* Returns the value of -XX:ErrorFile, from the command line, the environment or a file; or NULL. */
static const char *find_error_file(void)
{
    static const char option[] = "-XX:ErrorFile=";
    const char *const *const *arguments = find_arguments_field("_jvm_args_array");
    const int *count = find_arguments_field("_num_jvm_args");
    for (int i = arguments && count ? *count : 0; i-- > 0;)
        if (starts_with((*arguments)[i], option))
            return (*arguments)[i] + strlen(option);
    return NULL;
}

static void send_record(JNIEnv *env, jobject properties)
{
    static const char fields[][2][20] = {
        {"class_path", "java.class.path"},
        {"module_path", "jdk.module.path"},
        {"java_library_path", "java.library.path"},
        {"tmpdir", "java.io.tmpdir"},
        {"os_arch", "os.arch"},
        {"java_home", "java.home"},
        {"version", "java.version"},
    };
    rules_get(NULL); /* The `start` record names the policy. */
    struct text line = record_open("jvm");
    for (size_t i = 0; i < COUNT_OF(fields); i++) {
        AUTO_FREE char *value = java_property(env, properties, fields[i][1]);
        json_out_string(&line, fields[i][0],
                        value && record_has_room_for(strlen(value)) ? value : NULL);
    }
    json_out_string_if(&line, "error_file", find_error_file());
    tmpdir_set(java_property(env, properties, "java.io.tmpdir"));
    tmpdir_add_state(&line);
    record_send(line, false, 0);
}

void jvm_record_write(JNIEnv *env)
{
    if (!trace_needs_jvm(false) || (*env)->ExceptionCheck(env) || !java_frame_begin(env))
        return;
    struct host_state host = thread_enter();
    jobject properties = java_properties(env);
    if (trace_needs_jvm(true) && properties)
        send_record(env, properties);
    thread_leave(host);
    java_frame_end(env);
}
