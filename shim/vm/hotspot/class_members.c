#include "shim/vm/hotspot/class_members.h"

#include <jvmti.h>

bool hotspot_list_members(JNIEnv *env, jclass type, struct member_search *search)
{
    JavaVM *vm;
    jvmtiEnv *jvmti;
    if ((*env)->GetJavaVM(env, &vm) != JNI_OK ||
        (*vm)->GetEnv(vm, (void **)&jvmti, JVMTI_VERSION_1_0) != JNI_OK)
        return false;
    jint count = 0;
    void **ids = NULL;
    jvmtiError error = search->fields
                           ? (*jvmti)->GetClassFields(jvmti, type, &count, (void *)&ids)
                           : (*jvmti)->GetClassMethods(jvmti, type, &count, (void *)&ids);
    for (jint i = 0; error == JVMTI_ERROR_NONE && i < count; i++) {
        char *name = NULL, *signature = NULL;
        jint access = 0;
        if (search->fields) {
            (*jvmti)->GetFieldName(jvmti, type, ids[i], &name, &signature, NULL);
            (*jvmti)->GetFieldModifiers(jvmti, type, ids[i], &access);
        } else {
            (*jvmti)->GetMethodName(jvmti, ids[i], &name, &signature, NULL);
            (*jvmti)->GetMethodModifiers(jvmti, ids[i], &access);
        }
        if (signature && member_search_wants(search, name))
            member_search_offer(search, name, signature, access);
        (*jvmti)->Deallocate(jvmti, (void *)name);
        (*jvmti)->Deallocate(jvmti, (void *)signature);
    }
    (*jvmti)->Deallocate(jvmti, (void *)ids);
    (*jvmti)->DisposeEnvironment(jvmti);
    return error == JVMTI_ERROR_NONE;
}
