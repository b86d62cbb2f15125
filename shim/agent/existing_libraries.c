#include "shim/agent/existing_libraries.h"

#include <jvmti.h>

#include "lib/base/cleanup.h"
#include "shim/linker/mapped.h"
#include "shim/linker/namespace.h"
#include "shim/linker/proc_maps.h"
#include "shim/linker/scope.h"
#include "shim/load/late.h"
#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/trace/trace.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"
#include "shim/vm/vm.h"

#define CLASS_LOADER "java/lang/ClassLoader"
#define LIBRARIES "Ljdk/internal/loader/NativeLibraries;"
#define MAP "Ljava/util/Map;"
#define OBJECT "Ljava/lang/Object;"
#define FINALIZER "java/lang/ref/Finalizer"

enum {
    MAX_LOCAL_REFERENCES = 65536 /* HotSpot's default limit for one local frame */
};

/* Loads up to this id came before the attach, so the new trace lacks them. */
static uint64_t last_earlier_load;

/*
 * Fills in the file of a library. A library from before the attach is known only by its path, which
 * may name another file by now, so /proc/self/maps is asked for the inode.
 */
static bool identify(const void *dynamic, struct registry_facts *facts)
{
    struct proc_mapping mapping;
    bool is_deleted = proc_maps_find(dynamic, &mapping) && mapping.deleted;
    free(mapping.path);
    HOLD_LOCK;
    struct mapped_object *object = mapped_by_dynamic(dynamic);
    if (object && is_deleted && object->id.inode != mapping.inode)
        mapped_identify(object, &(struct file_id){.inode = mapping.inode}, &(struct file_stamp){0},
                        NULL);
    if (object) {
        facts->key.file = object->id;
        facts->stamp = object->stamp;
    }
    return object != NULL;
}

/* Records a library with the files that it needs rules for, so that `learn` can allow them. */
static void record_library(struct trace_load load, const struct registry_facts *facts,
                           const void *dynamic)
{
    struct closure closure = trace_is_json() ? late_describe(dynamic) : (struct closure){0};
    struct judge_query query = vm_describe_process(NULL);
    query.by_vm = facts->is_vm_or_system;
    load.is_vm_or_system = facts->is_vm_or_system;
    load.requested = load.path = facts->path;
    load.class_name = facts->class_name;
    load.loader = facts->owner;
    load.result = "already_loaded";
    if (closure.count > 0) {
        load.closure = &closure;
        load.query = &query;
        trace_load_describe(&load, false);
    }
    trace_load(&load);
    closure_free(&closure);
}

static void record_unowned(UNUSED void *context, const struct registry_facts *facts,
                           const char *api, const void *dynamic)
{
    if (facts->load_id <= last_earlier_load)
        record_library((struct trace_load){trace_next_load_id(), .api = api}, facts, dynamic);
}

static void register_library(struct registry_facts *facts, void *handle)
{
    const void *dynamic = namespace_dynamic_of(handle);
    if (!identify(dynamic, facts))
        return;
    struct registry_entry *known = registry_find(&facts->key, facts->owner);
    bool is_known = known && known->facts.owner == facts->owner;
    if (is_known && known->facts.load_id <= last_earlier_load)
        record_library((struct trace_load){known->facts.load_id, .jni = true}, &known->facts,
                       dynamic);
    registry_release(known);
    if (is_known)
        return;
    facts->load_id = trace_next_load_id();
    struct registry_claim claim = registry_claim(facts, thread_self(), 0);
    bool is_new = claim.answer == REGISTRY_NEW;
    registry_opened(claim.entry, is_new ? handle : NULL);
    /* The VM keeps a library only if its JNI_OnLoad succeeded. */
    if (is_new && registry_onload_begin(claim.entry, true, &(int32_t){0})) {
        bool has_onload = scope_exports(dynamic, "JNI_OnLoad");
        registry_onload_end(claim.entry, has_onload ? ONLOAD_OK : ONLOAD_ABSENT, JNI_VERSION_1_6);
        record_library((struct trace_load){facts->load_id, .jni = true}, facts, dynamic);
    }
    registry_release_claim(&claim);
}

static void add_library(JNIEnv *env, jobject library, struct loader *owner)
{
    jfieldID field = java_field_id(env, library, NULL, "handle", "J");
    void *handle = field ? (void *)(intptr_t)(*env)->GetLongField(env, library, field) : NULL;
    AUTO_FREE char *path = java_string_field(env, library, NULL, "name");
    AUTO_FREE char *class_name =
        java_class_name(env, java_field(env, library, NULL, "fromClass", "Ljava/lang/Class;"));
    struct registry_facts facts = {
        .path = path,
        .requested = path,
        .class_name = class_name,
        .owner = owner,
        .looks_up_onunload = true,
        .is_vm_or_system = owner == loader_boot(),
    };
    /* A library that is statically linked into the VM has a bare name and no file. */
    if (handle && path && path[0] == '/')
        register_library(&facts, handle);
}

/* Returns a loader's libraries, which are in a NativeLibraries from JDK 15 and in a map before. */
static jobject libraries_of(JNIEnv *env, jobject loader)
{
    jobject holder =
        loader ? java_field(env, loader, CLASS_LOADER, "libraries", LIBRARIES)
               : java_static_field(env, "jdk/internal/loader/BootLoader", "NATIVE_LIBS", LIBRARIES);
    jobject map = holder   ? java_field(env, holder, NULL, "libraries", MAP)
                  : loader ? java_field(env, loader, CLASS_LOADER, "nativeLibraries", MAP)
                           : java_static_field(env, CLASS_LOADER, "systemNativeLibraries", MAP);
    return java_call(env, map, "values", "()Ljava/util/Collection;");
}

/* Adds a loader's libraries. The reference keeps the loader alive, so none can be unloaded. */
static void add_libraries_of(JNIEnv *env, jobject loader)
{
    if (!java_frame_begin(env))
        return;
    jobjectArray libraries =
        java_call(env, libraries_of(env, loader), "toArray", "()[Ljava/lang/Object;");
    jsize count = libraries ? (*env)->GetArrayLength(env, libraries) : 0;
    struct loader *owner = count > 0 ? java_loader_of(env, loader) : NULL;
    mapped_refresh();
    for (jsize i = 0; owner && i < count && java_frame_begin(env); i++) {
        jobject library = (*env)->GetObjectArrayElement(env, libraries, i);
        if (!java_failed(env) && library)
            add_library(env, library, owner);
        java_frame_end(env);
    }
    loader_release(owner);
    java_frame_end(env);
}

/*
 * Registers the libraries of each class's loader. JVMTI lists the classes of one loader together,
 * so comparing with the previous loader is enough to skip repeats.
 */
static void add_loaders_of(jvmtiEnv *jvmti, JNIEnv *env, jclass *classes, jint count)
{
    jobject previous = NULL;
    for (jint i = 0; i < count; i++) {
        jobject loader = NULL;
        if ((*jvmti)->GetClassLoader(jvmti, classes[i], &loader) == JVMTI_ERROR_NONE && loader) {
            if (!(*env)->IsSameObject(env, loader, previous))
                add_libraries_of(env, loader);
            if (previous)
                (*env)->DeleteLocalRef(env, previous);
            previous = loader;
        }
        (*env)->DeleteLocalRef(env, classes[i]);
    }
}

static void add_unfinalized(JNIEnv *env)
{
    jclass type = java_find_class(env, CLASS_LOADER "$NativeLibrary");
    jobject link = java_static_field(env, FINALIZER, "unfinalized", "L" FINALIZER ";");
    while (type && link && java_frame_begin(env)) {
        jobject object = java_field(env, link, "java/lang/ref/Reference", "referent", OBJECT);
        if (object && (*env)->IsInstanceOf(env, object, type)) {
            struct loader *owner = java_loader_of_class(
                env, java_field(env, object, NULL, "fromClass", "Ljava/lang/Class;"));
            if (owner)
                add_library(env, object, owner);
            loader_release(owner);
        }
        jobject next =
            (*env)->PopLocalFrame(env, java_field(env, link, FINALIZER, "next", "L" FINALIZER ";"));
        (*env)->DeleteLocalRef(env, link);
        link = next;
    }
}

/*
 * Finds the libraries on JDK 8 and 9, and returns false on later releases. These two unload in a
 * finalizer, so a reachable loader may list a closed handle. The open libraries are those that
 * await finalization, and none is closed while the monitor of `loadedLibraryNames` is held.
 */
static bool add_from_finalizers(JNIEnv *env)
{
    jobject names =
        java_static_field(env, CLASS_LOADER, "loadedLibraryNames", "Ljava/util/Vector;");
    jobject list_lock = names ? java_static_field(env, FINALIZER, "lock", OBJECT) : NULL;
    if (list_lock && (*env)->MonitorEnter(env, names) == JNI_OK) {
        mapped_refresh();
        if ((*env)->MonitorEnter(env, list_lock) == JNI_OK) {
            add_unfinalized(env);
            (*env)->MonitorExit(env, list_lock);
        }
        (*env)->MonitorExit(env, names);
    }
    return names != NULL;
}

static void add_jni_libraries(JavaVM *vm, JNIEnv *env)
{
    if (add_from_finalizers(env))
        return;
    add_libraries_of(env, NULL);
    jvmtiEnv *jvmti;
    if ((*vm)->GetEnv(vm, (void **)&jvmti, JVMTI_VERSION_1_0) != JNI_OK)
        return;
    if (java_frame_begin(env)) {
        /* Reserve the references only to keep -Xcheck:jni from warning about their number. */
        (*env)->EnsureLocalCapacity(env, MAX_LOCAL_REFERENCES);
        java_failed(env);
        jint count;
        jclass *classes;
        if ((*jvmti)->GetLoadedClasses(jvmti, &count, &classes) == JVMTI_ERROR_NONE) {
            add_loaders_of(jvmti, env, classes, count);
            (*jvmti)->Deallocate(jvmti, (unsigned char *)classes);
        }
        java_frame_end(env);
    }
    (*jvmti)->DisposeEnvironment(jvmti);
}

struct candidate_object {
    const void *dynamic;
    void *handle;
    struct registry_facts facts;
};

/* Lists each object that was opened by name after the VM, and not as a JNI library. */
static struct text list_objects(bool all_plain)
{
    struct text list = {0};
    bool is_past_vm = false;
    mapped_refresh();
    HOLD_LOCK;
    for (const struct mapped_object *object = mapped_program(); object; object = object->next) {
        struct candidate_object item = {
            object->dynamic, object->handle, {{object->id}, object->stamp}};
        struct registry_entry *owned = registry_find(&item.facts.key, NULL);
        bool is_opened = is_past_vm && !object->foreign && mapped_root_of(object) == object &&
                         object->dynamic != image_of_shim().dynamic;
        if (!owned && (object->handle || (is_opened && (all_plain || !object->verified))))
            text_add_bytes(&list, (const char *)&item, sizeof item);
        registry_release(owned);
        is_past_vm |= vm_is_main_library(object->name);
    }
    return list;
}

void existing_libraries_each_unowned(bool all_plain, unowned_visitor *visit, void *context)
{
    AUTO_TEXT struct text list = list_objects(all_plain);
    struct judge_query query = vm_describe_process(NULL);
    for (size_t at = 0; at < list.length; at += sizeof(struct candidate_object)) {
        struct candidate_object *item = (void *)(list.data + at);
        struct handle_info *info = handle_info_of(item->handle);
        struct closure closure =
            info && info->api ? (struct closure){0} : late_describe(item->dynamic);
        if (info && info->api) {
            item->facts = (struct registry_facts){
                item->facts.key,  item->facts.stamp, info->path,    NULL,
                info->class_name, info->loader,      info->load_id, info->loaded_at};
            visit(context, &item->facts, info->api, item->dynamic);
        } else if (closure.count > 0 && judge_needs_rule(&query, &closure, 0) &&
                   !late_is_module_of_libc(closure.files)) {
            item->facts.path = closure.files->path;
            visit(context, &item->facts, NULL, item->dynamic);
        }
        closure_free(&closure);
        handle_info_release(info);
    }
}

void existing_libraries_register(JavaVM *vm, JNIEnv *env, uint64_t last_load_id)
{
    last_earlier_load = last_load_id;
    add_jni_libraries(vm, env);
    existing_libraries_each_unowned(true, record_unowned, NULL);
}
