#include "shim/vm/art/class_members.h"

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "shim/vm/common/java.h"

#define LOADER_TYPE "Ljava/lang/ClassLoader;"

static bool has_only_platform_loaders(JNIEnv *env, jclass type)
{
    jobject loader = java_field(env, type, NULL, "classLoader", LOADER_TYPE);
    while (loader &&
           !java_field(env, (*env)->GetObjectClass(env, loader), NULL, "classLoader", LOADER_TYPE))
        loader = java_field(env, loader, "java/lang/ClassLoader", "parent", LOADER_TYPE);
    return !loader;
}

/* Adds the descriptor of a type, such as "I" or "La/B;". An unknown type fails the text. */
static void add_type(JNIEnv *env, jclass type, struct text *signature)
{
    AUTO_FREE char *name = java_class_name(env, type);
    replace_char(name, '.', '/');
    if (!name)
        signature->failed = true;
    else if (is_in_list(name, "boolean long", " "))
        text_add(signature, name[0] == 'b' ? "Z" : "J");
    else if (is_in_list(name, "byte char double float int short void", " "))
        text_addf(signature, "%c", name[0] - 'a' + 'A');
    else
        text_addf(signature, name[0] == '[' ? "%s" : "L%s;", name);
    (*env)->DeleteLocalRef(env, type);
}

static void add_parameters(JNIEnv *env, jobject method, struct text *signature)
{
    jobjectArray types = java_call(env, method, "getParameterTypes", "()[Ljava/lang/Class;");
    text_add(signature, "(");
    for (jsize i = 0; types && i < (*env)->GetArrayLength(env, types); i++)
        add_type(env, (*env)->GetObjectArrayElement(env, types, i), signature);
    text_add(signature, ")");
    signature->failed |= !types;
}

/* Returns false if a member of the wanted name cannot be read, as when it uses a missing class. */
static bool offer_member(JNIEnv *env, jobject member, struct member_search *search)
{
    bool is_constructor = equals(search->name, "<init>");
    AUTO_FREE char *name =
        is_constructor
            ? strdup("<init>")
            : java_string(env, java_call(env, member, "getName", "()Ljava/lang/String;"));
    if (!member_search_wants(search, name))
        return name != NULL;
    AUTO_TEXT struct text signature = {0};
    if (!search->fields)
        add_parameters(env, member, &signature);
    if (is_constructor)
        text_add(&signature, "V");
    else
        add_type(env,
                 java_call(env, member, search->fields ? "getType" : "getReturnType",
                           "()Ljava/lang/Class;"),
                 &signature);
    jmethodID getter =
        (*env)->GetMethodID(env, (*env)->GetObjectClass(env, member), "getModifiers", "()I");
    jint access = getter ? (*env)->CallIntMethod(env, member, getter) : 0;
    if (java_failed(env) || signature.failed)
        return !equals(name, search->name);
    member_search_offer(search, name, signature.data, access);
    return true;
}

/* The public methods throw if any one member uses a missing class, which is common on Android.
 * The argument of these two, `publicOnly`, is false. */
static jobjectArray declared_members(JNIEnv *env, jclass type, const struct member_search *search)
{
    if (search->fields)
        return java_call(env, type, "getDeclaredFieldsUnchecked", "(Z)[Ljava/lang/reflect/Field;",
                         NULL);
    if (!equals(search->name, "<init>"))
        return java_call(env, type, "getDeclaredMethodsUnchecked", "(Z)[Ljava/lang/reflect/Method;",
                         NULL);
    return java_call(env, type, "getDeclaredConstructors", "()[Ljava/lang/reflect/Constructor;");
}

bool art_list_members(JNIEnv *env, jclass type, struct member_search *search)
{
    if (!java_frame_begin(env))
        return false;
    jobjectArray members =
        has_only_platform_loaders(env, type) ? declared_members(env, type, search) : NULL;
    bool is_complete = members != NULL;
    for (jsize i = 0; is_complete && i < (*env)->GetArrayLength(env, members); i++) {
        if (!(is_complete = java_frame_begin(env)))
            break;
        is_complete = offer_member(env, (*env)->GetObjectArrayElement(env, members, i), search);
        java_frame_end(env);
    }
    java_frame_end(env);
    return is_complete;
}
