#include "shim/vm/common/java.h"

#include "lib/base/cleanup.h"
#include "lib/base/string_util.h"
#include "lib/base/utf8.h"

enum {
    FRAME_CAPACITY = 48,
    MAX_CAUSES = 16,
    NATIVE_LINE_NUMBER = -2, /* StackTraceElement.lineNumber of a native method */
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

jclass java_cached_class(JNIEnv *env, const char *name, _Atomic(jclass) *cache)
{
    if (!*cache)
        *cache = (*env)->NewGlobalRef(env, java_find_class(env, name));
    return *cache;
}

bool java_is_instance(JNIEnv *env, jobject object, const char *name, _Atomic(jclass) *cache)
{
    jclass type = object ? java_cached_class(env, name, cache) : NULL;
    return type && (*env)->IsInstanceOf(env, object, type);
}

jobject java_element(JNIEnv *env, jobject array, size_t index)
{
    static _Atomic(jclass) array_class;
    if (!java_is_instance(env, array, "[Ljava/lang/Object;", &array_class) ||
        (size_t)(*env)->GetArrayLength(env, array) <= index)
        return NULL;
    jobject element = (*env)->GetObjectArrayElement(env, array, (jsize)index);
    return java_failed(env) ? NULL : element;
}

jfieldID java_field_id(JNIEnv *env, jobject object, const char *owner, const char *name,
                       const char *type)
{
    if (!object)
        return NULL;
    jclass declarer = owner ? java_find_class(env, owner) : (*env)->GetObjectClass(env, object);
    if (!declarer)
        return NULL;
    jfieldID field = (*env)->GetFieldID(env, declarer, name, type);
    bool found = !java_failed(env);
    (*env)->DeleteLocalRef(env, declarer);
    return found ? field : NULL;
}

jobject java_field(JNIEnv *env, jobject object, const char *owner, const char *name,
                   const char *type)
{
    jfieldID field = java_field_id(env, object, owner, name, type);
    return field ? (*env)->GetObjectField(env, object, field) : NULL;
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
        /* A NUL or an unpaired surrogate becomes the replacement character. */
        utf8_add(&text, code == 0 || (code & ~0x7ffu) == 0xd800 ? 0xfffd : code);
    }
    (*env)->ReleaseStringChars(env, string, units);
    return text_take(&text);
}

static char *take_string(JNIEnv *env, jstring string)
{
    char *text = java_string(env, string);
    if (string)
        (*env)->DeleteLocalRef(env, string);
    return text;
}

char *java_string_field(JNIEnv *env, jobject object, const char *owner, const char *name)
{
    return take_string(env, java_field(env, object, owner, name, "Ljava/lang/String;"));
}

char *java_class_name(JNIEnv *env, jclass type)
{
    /* Class.getName caches its result in this field, which can be read without running Java. */
    jstring name = java_field(env, type, NULL, "name", "Ljava/lang/String;");
    return take_string(env, name ? name : java_call(env, type, "getName", "()Ljava/lang/String;"));
}

/* System.getProperty asks the security manager, and a subclass could run application code. */
jobject java_properties(JNIEnv *env)
{
    jobject all = java_static_field(env, "java/lang/System", "props", "Ljava/util/Properties;");
    AUTO_FREE char *type = all ? java_class_name(env, (*env)->GetObjectClass(env, all)) : NULL;
    return equals(type, "java.util.Properties") ? all : NULL;
}

char *java_property(JNIEnv *env, jobject properties, const char *name)
{
    jstring key = (*env)->NewStringUTF(env, name);
    if (java_failed(env))
        return NULL;
    jobject value =
        java_call(env, properties, "get", "(Ljava/lang/Object;)Ljava/lang/Object;", key);
    bool is_string = value && (*env)->IsInstanceOf(env, value, (*env)->GetObjectClass(env, key));
    return is_string ? java_string(env, value) : NULL;
}

char *java_class_source(JNIEnv *env, jclass type)
{
    if (!java_frame_begin(env))
        return NULL;
    /* Class.getProtectionDomain would ask the security manager. The field exists from JDK 25. */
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

bool java_is_reflection(const char *class_name)
{
    return equals(class_name, "java.lang.reflect.Method") ||
           starts_with(class_name, "sun.reflect.") ||
           starts_with(class_name, "jdk.internal.reflect.") ||
           starts_with(class_name, "java.lang.invoke.");
}

bool java_strip_generated_name(char *name)
{
    /* Android's older compilers name a lambda of app.App "app.-$$Lambda$App$hash". */
    static const char prefix[] = "-$$Lambda$";
    char *mark = strstr(name, prefix);
    if (mark) {
        memmove(mark, mark + strlen(prefix), strlen(mark + strlen(prefix)) + 1);
        char *hash = strrchr(mark, '$');
        if (hash)
            *hash = '\0';
        return hash != NULL;
    }
    /* Only the name of a hidden class contains a slash. */
    bool hidden = strchr(name, '/');
    name[strcspn(name, "/")] = '\0';
    if (hidden && (strcmp(name, "InjectedInvoker") == 0 || starts_with(name, "java.lang.invoke.")))
        return false;
    static const char suffixes[][26] = {"$$Lambda", "$$InjectedInvoker",
                                        "$$ExternalSyntheticLambda"};
    for (size_t i = 0; i < COUNT_OF(suffixes); i++)
        if ((mark = strstr(name, suffixes[i])))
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
    /* Read the field, because the application may override getMessage. */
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
    /* The `cause` field of an exception with no cause points to the exception itself. */
    jthrowable inner = exception;
    for (int depth = 0; depth < MAX_CAUSES; depth++) {
        jthrowable next =
            java_field(env, inner, "java/lang/Throwable", "cause", "Ljava/lang/Throwable;");
        /* Up to JDK 11 and on Android, these two classes keep the cause in a field of their own:
         * ExceptionInInitializerError and ClassNotFoundException. */
        if (!next && inner == exception)
            next = java_field(env, inner, NULL, "exception", "Ljava/lang/Throwable;");
        if (!next && inner == exception)
            next = java_field(env, inner, NULL, "ex", "Ljava/lang/Throwable;");
        if (!next || (*env)->IsSameObject(env, next, inner))
            break;
        inner = next;
    }
    if (inner != exception)
        add_exception(env, inner, cause);
}

bool java_describe_pending(JNIEnv *env, struct text *out, struct text *cause)
{
    /* A host that mocks a VM may fill in only the JNI functions that its libraries use. */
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

static bool read_frame(JNIEnv *env, jobjectArray trace, size_t index,
                       struct java_stack_frame *frame)
{
    jobject element = (*env)->GetObjectArrayElement(env, trace, (jsize)index);
    if (java_failed(env))
        return false;
    frame->class_name = java_string_field(env, element, NULL, "declaringClass");
    frame->method = java_string_field(env, element, NULL, "methodName");
    jfieldID line = java_field_id(env, element, NULL, "lineNumber", "I");
    frame->is_native = line && (*env)->GetIntField(env, element, line) == NATIVE_LINE_NUMBER;
    (*env)->DeleteLocalRef(env, element);
    if (frame->class_name && frame->method)
        return true;
    free(frame->class_name);
    free(frame->method);
    return false;
}

void java_stack_read(JNIEnv *env, struct java_stack *stack)
{
    /* StackWalker would not do: JDK 8 lacks it, and it asks the security manager. */
    *stack = (struct java_stack){.throwable = java_new_throwable(env)};
    jobjectArray trace = stack->trace =
        java_call(env, stack->throwable, "getStackTrace", "()[Ljava/lang/StackTraceElement;");
    size_t depth = trace ? (size_t)(*env)->GetArrayLength(env, trace) : 0;
    while (stack->count < depth && stack->count < COUNT_OF(stack->frames) &&
           read_frame(env, trace, stack->count, &stack->frames[stack->count]))
        stack->count++;
    stack->is_complete = depth > 0 && stack->count == depth;
}

char *java_stack_file(JNIEnv *env, const struct java_stack *stack, size_t index)
{
    jobject element = (*env)->GetObjectArrayElement(env, stack->trace, (jsize)index);
    return java_failed(env) ? NULL : java_string_field(env, element, NULL, "fileName");
}

void java_stack_free(struct java_stack *stack)
{
    for (size_t i = 0; i < stack->count; i++) {
        free(stack->frames[i].class_name);
        free(stack->frames[i].method);
    }
}
