#include "shim/vm/common/java_loader.h"

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "shim/process/lock.h"
#include "shim/vm/common/java.h"

/* Comparing two references is a JNI call, so the list of loaders is walked without the lock. A node
 * of a collected loader is therefore only marked, and is freed once no thread is walking. */
struct known_loader {
    struct known_loader *older;
    jweak object;
    struct loader *loader;
    atomic_bool collected;
};

static struct known_loader *newest;
static unsigned walkers;

/* Looks for `object` from `from` back to `until`, and marks the collected loaders on the way. */
static struct loader *find_loader(JNIEnv *env, jobject object, struct known_loader *from,
                                  const struct known_loader *until)
{
    for (struct known_loader *known = from; known != until; known = known->older) {
        if (known->collected)
            continue;
        if ((*env)->IsSameObject(env, known->object, object))
            return loader_retain(known->loader);
        known->collected = (*env)->IsSameObject(env, known->object, NULL);
    }
    return NULL;
}

static void free_nodes(JNIEnv *env, struct known_loader *known)
{
    while (known) {
        struct known_loader *older = known->older;
        if (known->object)
            (*env)->DeleteWeakGlobalRef(env, known->object);
        loader_release(known->loader);
        free(known);
        known = older;
    }
}

static struct known_loader *unlink_collected(void)
{
    struct known_loader *unlinked = NULL;
    for (struct known_loader **link = &newest; *link;) {
        struct known_loader *known = *link;
        if (known->collected) {
            *link = known->older;
            known->older = unlinked;
            unlinked = known;
        } else {
            link = &known->older;
        }
    }
    return unlinked;
}

static bool extends(JNIEnv *env, jobject object, const char *ancestor, bool *unreadable)
{
    bool found = false;
    for (jclass type = (*env)->GetObjectClass(env, object); type && !found;) {
        AUTO_FREE char *name = java_class_name(env, type);
        *unreadable |= !name;
        found = equals(name, ancestor);
        jclass parent = (*env)->GetSuperclass(env, type);
        (*env)->DeleteLocalRef(env, type);
        type = parent;
    }
    return found;
}

/*
 * Returns the name of the web application that a Tomcat loader serves, since the loader has none.
 */
static char *tomcat_context_name(JNIEnv *env, jobject object, bool *unreadable)
{
    /* Check the class first: ART's GetFieldID would ask a loader for the field's type. */
    if (!extends(env, object, "org.apache.catalina.loader.WebappClassLoaderBase", unreadable))
        return NULL;
    jobject root =
        java_field(env, object, NULL, "resources", "Lorg/apache/catalina/WebResourceRoot;");
    jobject context = java_field(env, root, NULL, "context", "Lorg/apache/catalina/Context;");
    char *name = java_string_field(env, context, NULL, "name");
    if (name && !name[0]) {
        free(name);
        return strdup("/");
    }
    return name;
}

static struct known_loader *describe_loader(JNIEnv *env, jobject object)
{
    AUTO_FREE char *class_name = java_class_name(env, (*env)->GetObjectClass(env, object));
    AUTO_FREE char *name = java_string_field(env, object, "java/lang/ClassLoader", "name");
    /* A loader is described only once, so give up if its name may have been missed. */
    bool unreadable = !class_name;
    if (!name)
        name = tomcat_context_name(env, object, &unreadable);
    struct known_loader *known = !unreadable ? calloc(1, sizeof *known) : NULL;
    if (!known)
        return NULL;
    known->object = (*env)->NewWeakGlobalRef(env, object);
    known->loader = java_failed(env) || !known->object ? NULL : loader_new(name, class_name);
    if (known->loader)
        return known;
    free_nodes(env, known);
    return NULL;
}

struct loader *java_loader_of(JNIEnv *env, jobject object)
{
    if (!object)
        return loader_boot();
    struct loader *loader = NULL;
    struct known_loader *new_node = NULL;
    struct known_loader *searched = NULL;

    lock_take();
    walkers++;
    /* Another thread may add the same loader during the search, so search the new nodes too. */
    do {
        struct known_loader *from = newest;
        lock_release();
        loader = find_loader(env, object, from, searched);
        searched = from;
        if (!loader && !new_node)
            new_node = describe_loader(env, object);
        lock_take();
    } while (!loader && new_node && newest != searched);
    bool added = !loader && new_node;
    if (added) {
        new_node->older = newest;
        newest = new_node;
        loader = loader_retain(new_node->loader);
    }
    struct known_loader *collected = --walkers == 0 && added ? unlink_collected() : NULL;
    lock_release();

    free_nodes(env, added ? collected : new_node);
    return loader;
}

jobject java_loader_object(JNIEnv *env, const struct loader *loader)
{
    lock_take();
    walkers++;
    const struct known_loader *known = newest;
    lock_release();
    while (known && known->loader != loader)
        known = known->older;
    jobject object = known ? (*env)->NewLocalRef(env, known->object) : NULL;
    HOLD_LOCK;
    walkers--;
    return object;
}

struct loader *java_loader_of_class(JNIEnv *env, jclass type)
{
    /* Class.getClassLoader may consult the application's security manager, so read the field. */
    jfieldID field = java_field_id(env, type, NULL, "classLoader", "Ljava/lang/ClassLoader;");
    return field ? java_loader_of(env, (*env)->GetObjectField(env, type, field)) : NULL;
}
