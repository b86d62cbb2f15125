#include "shim/vm/common/java.h"

#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"
#include "lib/base/words.h"

enum {
    FRAME_CAPACITY = 48,
    MOST_CAUSES = 16,
};

JNIEnv *java_env_of(JavaVM *vm)
{
    void *env = NULL;
    bool usable = vm && *vm && (*vm)->GetEnv && (*vm)->GetEnv(vm, &env, JNI_VERSION_1_2) == JNI_OK;
    return usable ? env : NULL;
}

bool java_failed(JNIEnv *env)
{
    if (!(*env)->ExceptionCheck(env))
        return false;
    (*env)->ExceptionClear(env);
    return true;
}

bool java_frame_begin(JNIEnv *env)
{
    if ((*env)->PushLocalFrame(env, FRAME_CAPACITY) == 0)
        return true;
    java_failed(env);
    return false;
}

void java_frame_end(JNIEnv *env)
{
    (*env)->PopLocalFrame(env, NULL);
}

jclass java_find_class(JNIEnv *env, const char *name)
{
    jclass type = (*env)->FindClass(env, name);
    return java_failed(env) ? NULL : type;
}

static jfieldID field_id(JNIEnv *env, jobject object, const char *owner, const char *name,
                         const char *type)
{
    jclass declarer = owner ? java_find_class(env, owner) : (*env)->GetObjectClass(env, object);
    if (!declarer)
        return NULL;
    jfieldID field = (*env)->GetFieldID(env, declarer, name, type);
    bool found = !java_failed(env);
    (*env)->DeleteLocalRef(env, declarer);
    return found ? field : NULL;
}

jobject java_known_field(JNIEnv *env, jobject object, _Atomic(jfieldID) *id, const char *owner,
                         const char *name, const char *type)
{
    if (object && !*id)
        *id = field_id(env, object, owner, name, type);
    return object && *id ? (*env)->GetObjectField(env, object, *id) : NULL;
}

jobject java_field(JNIEnv *env, jobject object, const char *owner, const char *name,
                   const char *type)
{
    _Atomic(jfieldID) id = NULL;
    return java_known_field(env, object, &id, owner, name, type);
}

jobject java_static_field(JNIEnv *env, const char *owner, const char *name, const char *type)
{
    jclass declarer = java_find_class(env, owner);
    jfieldID field = declarer ? (*env)->GetStaticFieldID(env, declarer, name, type) : NULL;
    return java_failed(env) || !field ? NULL : (*env)->GetStaticObjectField(env, declarer, field);
}

jthrowable java_new_throwable(JNIEnv *env)
{
    jclass type = java_find_class(env, "java/lang/Throwable");
    jmethodID constructor = type ? (*env)->GetMethodID(env, type, "<init>", "()V") : NULL;
    if (java_failed(env) || !constructor)
        return NULL;
    jthrowable throwable = (*env)->NewObject(env, type, constructor);
    return java_failed(env) ? NULL : throwable;
}

jobject java_call(JNIEnv *env, jobject object, const char *name, const char *signature, ...)
{
    if (!object)
        return NULL;
    jclass type = (*env)->GetObjectClass(env, object);
    jmethodID method = (*env)->GetMethodID(env, type, name, signature);
    bool found = !java_failed(env);
    (*env)->DeleteLocalRef(env, type);
    va_list arguments;
    va_start(arguments, signature);
    jobject argument = signature[1] == ')' ? NULL : va_arg(arguments, jobject);
    va_end(arguments);
    jobject result = NULL;
    if (found && ends_with(signature, ")V"))
        (*env)->CallVoidMethod(env, object, method, argument);
    else if (found)
        result = (*env)->CallObjectMethod(env, object, method, argument);
    return java_failed(env) ? NULL : result;
}

jobject java_call_static(JNIEnv *env, const char *owner, const char *name, const char *signature)
{
    jclass type = java_find_class(env, owner);
    jmethodID method = type ? (*env)->GetStaticMethodID(env, type, name, signature) : NULL;
    if (java_failed(env) || !method)
        return NULL;
    jobject result = (*env)->CallStaticObjectMethod(env, type, method);
    return java_failed(env) ? NULL : result;
}

char *java_string(JNIEnv *env, jstring string)
{
    if (!string)
        return NULL;
    jsize length = (*env)->GetStringLength(env, string);
    const jchar *units = (*env)->GetStringChars(env, string, NULL);
    if (!units) {
        java_failed(env);
        return NULL;
    }
    struct text text = {0};
    for (jsize i = 0; i < length; i++) {
        uint32_t code = units[i];
        if ((code & 0xfc00) == 0xd800 && i + 1 < length && (units[i + 1] & 0xfc00) == 0xdc00)
            code = 0x10000 + ((code & 0x3ff) << 10 | (units[++i] & 0x3ff));
        if (code > 0 && code < 0x80)
            text_add_bytes(&text, &(char){(char)code}, 1);
        else
            utf8_add(&text, code == 0 || (code & ~0x7ffu) == 0xd800 ? 0xfffd : code);
    }
    (*env)->ReleaseStringChars(env, string, units);
    return text_take(&text);
}

static char *consume_string(JNIEnv *env, jstring string)
{
    char *text = java_string(env, string);
    if (string)
        (*env)->DeleteLocalRef(env, string);
    return text;
}

char *java_string_field(JNIEnv *env, jobject object, const char *owner, const char *name)
{
    return consume_string(env, java_field(env, object, owner, name, "Ljava/lang/String;"));
}

char *java_class_name(JNIEnv *env, jclass type)
{
    /* The field is filled in by the first getName, and reading it spares a call into Java. */
    static _Atomic(jfieldID) id;
    jstring name = java_known_field(env, type, &id, NULL, "name", "Ljava/lang/String;");
    return consume_string(env,
                          name ? name : java_call(env, type, "getName", "()Ljava/lang/String;"));
}

bool java_keep_written_name(char *name)
{
    /* Android's older compilers put their mark in front: "app.-$$Lambda$App$hash". */
    static const char ahead[] = "-$$Lambda$";
    char *mark = strstr(name, ahead);
    if (mark) {
        memmove(mark, mark + strlen(ahead), strlen(mark + strlen(ahead)) + 1);
        char *hash = strrchr(mark, '$');
        if (hash)
            *hash = '\0';
        return hash != NULL;
    }
    /* Only a hidden class has a slash. */
    bool hidden = strchr(name, '/');
    name[strcspn(name, "/")] = '\0';
    if (hidden && (strcmp(name, "InjectedInvoker") == 0 || starts_with(name, "java.lang.invoke.")))
        return false;
    static const char behind[][26] = {"$$Lambda", "$$InjectedInvoker", "$$ExternalSyntheticLambda"};
    for (size_t i = 0; i < COUNT_OF(behind); i++)
        if ((mark = strstr(name, behind[i])))
            *mark = '\0';
    return true;
}

bool java_suspend(JNIEnv *env, jthrowable *pending)
{
    if ((*env)->PushLocalFrame(env, FRAME_CAPACITY) != 0)
        return false;
    *pending = (*env)->ExceptionOccurred(env);
    (*env)->ExceptionClear(env);
    return true;
}

void java_resume(JNIEnv *env, jthrowable pending)
{
    if (pending)
        (*env)->Throw(env, pending);
    java_frame_end(env);
}

static void add_exception(JNIEnv *env, jthrowable exception, struct text *out)
{
    AUTO_FREE char *name = java_class_name(env, (*env)->GetObjectClass(env, exception));
    /* The field, because getMessage may be the application's. */
    AUTO_FREE char *message =
        java_string_field(env, exception, "java/lang/Throwable", "detailMessage");
    text_add(out, name ? name : "an exception");
    if (message)
        text_addf(out, ": %s", message);
}

void java_describe(JNIEnv *env, jthrowable exception, struct text *out, struct text *cause)
{
    if (!exception)
        return;
    add_exception(env, exception, out);
    /* An exception with no cause has itself there. */
    jthrowable inner = exception;
    for (int depth = 0; depth < MOST_CAUSES; depth++) {
        jthrowable next =
            java_field(env, inner, "java/lang/Throwable", "cause", "Ljava/lang/Throwable;");
        if (!next && inner == exception) /* up to JDK 11, ExceptionInInitializerError has its own */
            next = java_field(env, inner, NULL, "exception", "Ljava/lang/Throwable;");
        if (!next || (*env)->IsSameObject(env, next, inner))
            break;
        inner = next;
    }
    if (inner != exception)
        add_exception(env, inner, cause);
}

bool java_describe_pending(JNIEnv *env, struct text *out, struct text *cause)
{
    /* A host's stand-in for a VM may fill in only the functions that its libraries use. */
    if (!*env || !(*env)->ExceptionCheck || !(*env)->ExceptionCheck(env))
        return false;
    jthrowable exception;
    if (java_suspend(env, &exception)) {
        java_describe(env, exception, out, cause);
        java_resume(env, exception);
    } else {
        text_add(out, "an exception");
    }
    return true;
}
