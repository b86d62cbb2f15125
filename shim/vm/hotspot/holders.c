/*
 * The walk passes a label down from each root, in the objects' tags. The label names the last
 * thread, static field or JNI global reference on the way, so the label that reaches the loader is
 * its holder.
 */
#include "shim/vm/hotspot/holders.h"

#include <jvmti.h>
#include <stdio.h>

#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "shim/process/lock.h"
#include "shim/process/startup.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"

#define MAX_WALK_NS 10000000000ull

/* A tag is a kind, the index of a thread or class, and the index of a field. */
#define TAG(kind, index, field) ((jlong)(kind) << 56 | (jlong)(index) << 24 | (field))
#define KIND_OF(tag) ((int)((tag) >> 56))
#define INDEX_OF(tag) ((uint32_t)((tag) >> 24))
#define FIELD_OF(tag) ((jint)((tag)&0xffffff))

/* A label has an enum holder_kind as its kind. These are the other kinds of tag. */
enum {
    TAG_CLASS = HOLDER_THREAD + 1,
    TAG_LOADER,
};

enum {
    MAX_LOCAL_REFERENCES = 65536 /* HotSpot's default limit for one local frame */
};

struct class_info {
    jlong label;       /* a class's tag holds its index, so its label is kept here */
    jint weak_field;   /* one more than the index of Reference.referent, if that does not hold */
    bool is_of_loader; /* the loader defined this class, so each instance keeps it alive */
    unsigned counted;  /* the last count of fields that included this class */
};

struct heap_walk {
    JNIEnv *env;
    jvmtiEnv *jvmti;
    jclass *classes;
    jthread *threads;
    struct class_info *infos;
    unsigned counts;
    uint64_t steps, deadline;
    jlong holder;
};

static struct class_info *class_of_tag(const struct heap_walk *walk, jlong tag)
{
    return KIND_OF(tag) == TAG_CLASS ? &walk->infos[INDEX_OF(tag)] : NULL;
}

static bool is_thread(jlong tag)
{
    return KIND_OF(tag) == HOLDER_THREAD || KIND_OF(tag) == HOLDER_LOADING_THREAD;
}

static jlong label_of(const struct heap_walk *walk, jvmtiHeapReferenceKind kind,
                      const jvmtiHeapReferenceInfo *info, jlong referrer)
{
    const struct class_info *class = class_of_tag(walk, referrer);
    jlong label = class ? class->label : referrer;
    if (kind == JVMTI_HEAP_REFERENCE_STATIC_FIELD && class)
        label = TAG(HOLDER_STATIC_FIELD, INDEX_OF(referrer), info->field.index);
    else if (kind == JVMTI_HEAP_REFERENCE_JNI_GLOBAL)
        label = TAG(HOLDER_GLOBAL_REFERENCE, 0, 0);
    else if (kind == JVMTI_HEAP_REFERENCE_STACK_LOCAL)
        label = info->stack_local.thread_tag;
    else if (kind == JVMTI_HEAP_REFERENCE_JNI_LOCAL)
        label = info->jni_local.thread_tag;
    return label ? label : TAG(HOLDER_VM, 0, 0);
}

/* Runs for each reference while the VM is paused, and so must not call JNI. */
static jint visit_reference(jvmtiHeapReferenceKind kind, const jvmtiHeapReferenceInfo *info,
                            jlong class_tag, jlong referrer_class_tag, UNUSED jlong size,
                            jlong *tag,
                            jlong *referrer_tag, /* NOLINT(readability-non-const-parameter) */
                            UNUSED jint length, void *context)
{
    struct heap_walk *walk = context;
    if (++walk->steps % 65536 == 0 && clock_monotonic_ns() > walk->deadline)
        return JVMTI_VISIT_ABORT;
    const struct class_info *from = class_of_tag(walk, referrer_class_tag);
    jlong label = label_of(walk, kind, info, referrer_tag ? *referrer_tag : 0);
    /* Skip weak references, and the local references that this file has made. */
    if ((kind == JVMTI_HEAP_REFERENCE_FIELD && from && from->weak_field == info->field.index + 1) ||
        (kind == JVMTI_HEAP_REFERENCE_JNI_LOCAL && KIND_OF(label) == HOLDER_LOADING_THREAD))
        return 0;
    struct class_info *class = class_of_tag(walk, *tag);
    const struct class_info *type = class ? class : class_of_tag(walk, class_tag);
    if (KIND_OF(*tag) == TAG_LOADER || (type && type->is_of_loader)) {
        label = is_thread(*tag) ? *tag : label;
        walk->holder = KIND_OF(label) > KIND_OF(walk->holder) ? label : walk->holder;
        return 0;
    }
    jlong *slot = class ? &class->label : tag;
    *slot = *slot ? *slot : label;
    return JVMTI_VISIT_OBJECTS;
}

/* Counts the fields of a class and its supertypes, or of the interfaces among those, each once. */
static jint count_fields(struct heap_walk *walk, jclass type, bool of_classes, bool is_interface)
{
    jvmtiEnv *jvmti = walk->jvmti;
    jlong tag = 0;
    (*jvmti)->GetTag(jvmti, type, &tag);
    struct class_info *info = class_of_tag(walk, tag);
    if (!info || info->counted == walk->counts)
        return 0;
    info->counted = walk->counts;
    jint count = 0, interface_count = 0;
    jfieldID *fields = NULL;
    jclass *interfaces = NULL;
    if (of_classes || is_interface)
        (*jvmti)->GetClassFields(jvmti, type, &count, &fields);
    (*jvmti)->GetImplementedInterfaces(jvmti, type, &interface_count, &interfaces);
    for (jint i = 0; i < interface_count; i++)
        count += count_fields(walk, interfaces[i], of_classes, true);
    (*jvmti)->Deallocate(jvmti, (void *)fields);
    (*jvmti)->Deallocate(jvmti, (void *)interfaces);
    jclass parent = (*walk->env)->GetSuperclass(walk->env, type);
    return count + (parent ? count_fields(walk, parent, of_classes, false) : 0);
}

/*
 * JVMTI numbers the fields of all interfaces first, and then those of each class from Object down.
 */
static jint count_all_fields(struct heap_walk *walk, jclass type, bool of_classes)
{
    walk->counts++;
    return count_fields(walk, type, of_classes, false);
}

static void tag_classes(struct heap_walk *walk, jint count, jobject loader, bool follows_soft)
{
    JNIEnv *env = walk->env;
    jvmtiEnv *jvmti = walk->jvmti;
    jclass reference = java_find_class(env, "java/lang/ref/Reference");
    jclass soft = java_find_class(env, "java/lang/ref/SoftReference");
    for (jint i = 0; i < count; i++)
        (*jvmti)->SetTag(jvmti, walk->classes[i], TAG(TAG_CLASS, i, 0));
    for (jint i = 0; reference && soft && i < count && java_frame_begin(env); i++) {
        jclass type = walk->classes[i];
        jobject definer = NULL;
        (*jvmti)->GetClassLoader(jvmti, type, &definer);
        walk->infos[i].is_of_loader = (*env)->IsSameObject(env, definer, loader);
        if ((*env)->IsAssignableFrom(env, type, reference) &&
            !(follows_soft && (*env)->IsAssignableFrom(env, type, soft)))
            walk->infos[i].weak_field = 1 + count_all_fields(walk, type, false);
        java_frame_end(env);
    }
}

static void name_field(struct heap_walk *walk, struct holder *holder)
{
    jvmtiEnv *jvmti = walk->jvmti;
    jclass type = walk->classes[INDEX_OF(walk->holder)];
    jint count = 0;
    jfieldID *fields = NULL;
    char *name = NULL;
    (*jvmti)->GetClassFields(jvmti, type, &count, &fields);
    jint index = FIELD_OF(walk->holder) - (count_all_fields(walk, type, true) - count);
    if (index >= 0 && index < count)
        (*jvmti)->GetFieldName(jvmti, type, fields[index], &name, NULL, NULL);
    AUTO_FREE char *class_name = java_class_name(walk->env, type);
    snprintf(holder->name, sizeof holder->name, "%s.%s", class_name ? class_name : "?",
             name ? name : "?");
    (*jvmti)->Deallocate(jvmti, (void *)fields);
    (*jvmti)->Deallocate(jvmti, (void *)name);
}

static struct holder follow_references(struct heap_walk *walk, jobject loader, bool follows_soft)
{
    JNIEnv *env = walk->env;
    jvmtiEnv *jvmti = walk->jvmti;
    jint class_count = 0, thread_count = 0;
    jthread self = NULL;
    if ((*jvmti)->AddCapabilities(jvmti, &(jvmtiCapabilities){.can_tag_objects = 1}) ||
        (*jvmti)->GetLoadedClasses(jvmti, &class_count, &walk->classes) ||
        (*jvmti)->GetAllThreads(jvmti, &thread_count, &walk->threads) ||
        (*jvmti)->GetCurrentThread(jvmti, &self) ||
        !(walk->infos = calloc((size_t)class_count, sizeof *walk->infos)))
        return (struct holder){HOLDER_UNKNOWN};
    tag_classes(walk, class_count, loader, follows_soft);
    for (jint i = 0; i < thread_count; i++)
        (*jvmti)->SetTag(jvmti, walk->threads[i], TAG(HOLDER_THREAD, i, 0));
    (*jvmti)->SetTag(jvmti, self, TAG(HOLDER_LOADING_THREAD, 0, 0));
    (*jvmti)->SetTag(jvmti, loader, TAG(TAG_LOADER, 0, 0));
    const jvmtiHeapCallbacks callbacks = {.heap_reference_callback = visit_reference};
    if ((*jvmti)->FollowReferences(jvmti, 0, NULL, NULL, &callbacks, walk) == JVMTI_ERROR_NONE &&
        !walk->holder && clock_monotonic_ns() < walk->deadline)
        return (struct holder){HOLDER_NONE};

    struct holder holder = {KIND_OF(walk->holder)};
    jthread thread = holder.kind == HOLDER_THREAD ? walk->threads[INDEX_OF(walk->holder)] : self;
    jvmtiThreadInfo info = {0};
    if (is_thread(walk->holder) &&
        (*jvmti)->GetThreadInfo(jvmti, thread, &info) == JVMTI_ERROR_NONE)
        snprintf(holder.name, sizeof holder.name, "%s", info.name);
    (*jvmti)->Deallocate(jvmti, (void *)info.name);
    if (holder.kind == HOLDER_STATIC_FIELD)
        name_field(walk, &holder);
    java_failed(env);
    return holder;
}

/* Each walk has a JVMTI environment of its own, whose tags go when it is disposed of. */
static struct holder walk_heap(JNIEnv *env, jobject loader, bool follows_soft)
{
    struct heap_walk walk = {env, .deadline = clock_monotonic_ns() + MAX_WALK_NS};
    struct holder holder = {HOLDER_UNKNOWN};
    JavaVM *vm;
    if ((*env)->GetJavaVM(env, &vm) != JNI_OK ||
        (*vm)->GetEnv(vm, (void **)&walk.jvmti, JVMTI_VERSION_1_1) != JNI_OK)
        return holder;
    if (java_frame_begin(env)) {
        /* Reserve the references only to keep -Xcheck:jni from warning about their number. */
        (*env)->EnsureLocalCapacity(env, MAX_LOCAL_REFERENCES);
        java_failed(env);
        holder = follow_references(&walk, loader, follows_soft);
        java_frame_end(env);
    }
    (*walk.jvmti)->Deallocate(walk.jvmti, (void *)walk.classes);
    (*walk.jvmti)->Deallocate(walk.jvmti, (void *)walk.threads);
    (*walk.jvmti)->DisposeEnvironment(walk.jvmti);
    free(walk.infos);
    return holder;
}

struct holder holders_find(JNIEnv *env, const struct loader *loader)
{
    /* The JDK's own loaders live for ever, whatever else refers to them. */
    EACH_PIECE (prefix, "jdk.internal.loader.ClassLoaders$ sun.misc.Launcher$", " ")
        if (!loader->class_name || strncmp(loader->class_name, prefix.at, prefix.length) == 0)
            return (struct holder){HOLDER_VM};
    if (!java_frame_begin(env))
        return (struct holder){HOLDER_UNKNOWN};
    jobject object = java_loader_object(env, loader);
    struct holder holder = object ? walk_heap(env, object, false) : (struct holder){HOLDER_NONE};
    if (object && holder.kind == HOLDER_NONE && walk_heap(env, object, true).kind > HOLDER_NONE)
        holder.kind = HOLDER_SOFT_REFERENCE;
    java_frame_end(env);
    return holder;
}

struct holder holders_of_owner(JNIEnv *env, const struct registry_facts *library)
{
    static uint64_t last_owner;
    static struct holder last;
    if (!env || !library || !startup_setting("JNIGUARD_HOLDERS"))
        return (struct holder){HOLDER_UNKNOWN};
    lock_take();
    struct holder holder =
        last_owner == library->owner->id ? last : (struct holder){HOLDER_UNKNOWN};
    lock_release();
    if (holder.kind == HOLDER_UNKNOWN)
        holder = holders_find(env, library->owner);
    HOLD_LOCK;
    last_owner = library->owner->id;
    last = holder;
    return holder;
}
