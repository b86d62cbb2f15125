#include "shim/vm/common/java_loader.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "shim/process/lock.h"
#include "shim/vm/common/java.h"

/*
 * Comparing two references is a JNI call, which cannot be made under the lock. So a node, once
 * listed, is only ever marked dead, and is freed when no thread is walking the list.
 */
struct known_loader {
    struct known_loader *older;
    jweak object;
    struct loader *loader;
    atomic_bool collected;
};

static struct known_loader *newest;
static unsigned walkers;

/* Searches from `from` back to `until`, and notes the collected loaders that it passes. */
static struct loader *search(JNIEnv *env, jobject object, struct known_loader *from,
                             const struct known_loader *until)
{
    for (struct known_loader *known = from; known != until; known = known->older) {
        if (known->collected)
            continue;
        if ((*env)->IsSameObject(env, known->object, object))
            return loader_hold(known->loader);
        known->collected = (*env)->IsSameObject(env, known->object, NULL);
    }
    return NULL;
}

static void discard(JNIEnv *env, struct known_loader *known)
{
    while (known) {
        struct known_loader *older = known->older;
        if (known->object)
            (*env)->DeleteWeakGlobalRef(env, known->object);
        loader_drop(known->loader);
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
        found = name && strcmp(name, ancestor) == 0;
        jclass parent = (*env)->GetSuperclass(env, type);
        (*env)->DeleteLocalRef(env, type);
        type = parent;
    }
    return found;
}

/* Tomcat gives its loaders no name, but each leads to the context that it serves. */
static char *tomcat_context_name(JNIEnv *env, jobject object, bool *unreadable)
{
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

static struct known_loader *describe(JNIEnv *env, jobject object)
{
    AUTO_FREE char *class_name = java_class_name(env, (*env)->GetObjectClass(env, object));
    AUTO_FREE char *name = java_string_field(env, object, "java/lang/ClassLoader", "name");
    /* A description lasts, so one that may lack the name is no use. */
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
    discard(env, known);
    return NULL;
}

struct loader *java_loader_of(JNIEnv *env, jobject object)
{
    if (!object)
        return loader_boot();
    struct loader *loader = NULL;
    struct known_loader *fresh = NULL;
    struct known_loader *searched = NULL;

    lock_take();
    walkers++;
    /* Another thread may list this very loader while we look, so look again at what it added. */
    do {
        struct known_loader *from = newest;
        lock_release();
        loader = search(env, object, from, searched);
        searched = from;
        if (!loader && !fresh)
            fresh = describe(env, object);
        lock_take();
    } while (!loader && fresh && newest != searched);
    bool added = !loader && fresh;
    if (added) {
        fresh->older = newest;
        newest = fresh;
        loader = loader_hold(fresh->loader);
    }
    struct known_loader *collected = --walkers == 0 && added ? unlink_collected() : NULL;
    lock_release();

    discard(env, added ? collected : fresh);
    return loader;
}

struct loader *java_loader_of_class(JNIEnv *env, jclass type)
{
    /* Not getClassLoader, which may consult the application's security manager. */
    static _Atomic(jfieldID) id;
    jobject object =
        java_known_field(env, type, &id, NULL, "classLoader", "Ljava/lang/ClassLoader;");
    return type && id ? java_loader_of(env, object) : NULL;
}
