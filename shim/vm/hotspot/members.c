#include "shim/vm/hotspot/members.h"

#include <jvmti.h>

#include "shim/vm/common/java.h"

enum {
    ACCESS_STATIC = 0x8,
    ACCESS_NATIVE = 0x100,
};

static void add_member(jvmtiEnv *tools, jclass type, bool is_field, void *id, struct text *list)
{
    char *name = NULL, *signature = NULL;
    jint access = 0;
    if (is_field) {
        (*tools)->GetFieldName(tools, type, id, &name, &signature, NULL);
        (*tools)->GetFieldModifiers(tools, type, id, &access);
    } else {
        (*tools)->GetMethodName(tools, id, &name, &signature, NULL);
        (*tools)->GetMethodModifiers(tools, id, &access);
    }
    if (name && signature) {
        text_add_bytes(list, name, strlen(name) + 1);
        text_add(list, access & ACCESS_STATIC ? "s" : "-");
        text_add(list, access & ACCESS_NATIVE ? "n" : "-");
        text_add_bytes(list, signature, strlen(signature) + 1);
    }
    (*tools)->Deallocate(tools, (void *)name);
    (*tools)->Deallocate(tools, (void *)signature);
}

static bool add_declared(jvmtiEnv *tools, jclass type, bool fields, struct text *list)
{
    jint count = 0;
    void **ids = NULL;
    jvmtiError error = fields ? (*tools)->GetClassFields(tools, type, &count, (void *)&ids)
                              : (*tools)->GetClassMethods(tools, type, &count, (void *)&ids);
    for (jint i = 0; error == JVMTI_ERROR_NONE && i < count; i++)
        add_member(tools, type, fields, ids[i], list);
    (*tools)->Deallocate(tools, (void *)ids);
    return error == JVMTI_ERROR_NONE;
}

bool members_list(JNIEnv *env, jclass type, bool fields, struct text *list)
{
    JavaVM *vm;
    jvmtiEnv *tools;
    if (!type || (*env)->GetJavaVM(env, &vm) != JNI_OK ||
        (*vm)->GetEnv(vm, (void **)&tools, JVMTI_VERSION_1_0) != JNI_OK)
        return false;
    bool is_whole = true;
    for (jclass at = (*env)->NewLocalRef(env, type); at;) {
        is_whole = is_whole && add_declared(tools, at, fields, list);
        jclass parent = (*env)->GetSuperclass(env, at);
        (*env)->DeleteLocalRef(env, at);
        at = parent;
    }
    (*tools)->DisposeEnvironment(tools);
    return is_whole && !list->failed;
}

char *members_source(JNIEnv *env, jclass type)
{
    if (!java_frame_begin(env))
        return NULL;
    /* A field from JDK 25. The public method would ask the security manager. */
    jobject domain =
        java_field(env, type, NULL, "protectionDomain", "Ljava/security/ProtectionDomain;");
    if (!domain)
        domain = java_call(env, type, "getProtectionDomain0", "()Ljava/security/ProtectionDomain;");
    jobject source = java_field(env, domain, "java/security/ProtectionDomain", "codesource",
                                "Ljava/security/CodeSource;");
    jobject url = java_field(env, source, "java/security/CodeSource", "location", "Ljava/net/URL;");
    char *path = java_string_field(env, url, NULL, "path");
    java_frame_end(env);
    return path;
}
