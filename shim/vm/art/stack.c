#include "shim/vm/art/stack.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"
#include "shim/vm/common/java.h"
#include "shim/vm/common/java_loader.h"

enum {
    DEEPEST_CALLER = 32
};

/* Frame 0 is the native method. */
struct stack {
    JNIEnv *env;
    jobjectArray frames;
    jsize count;
};

static struct stack read_stack(JNIEnv *env)
{
    jobjectArray frames = java_call(env, java_new_throwable(env), "getStackTrace",
                                    "()[Ljava/lang/StackTraceElement;");
    return (struct stack){env, frames, frames ? (*env)->GetArrayLength(env, frames) : 0};
}

/* A field of a frame, for the caller to free. */
static char *field_of(const struct stack *stack, jsize index, const char *field)
{
    if (index >= stack->count)
        return NULL;
    jobject frame = (*stack->env)->GetObjectArrayElement(stack->env, stack->frames, index);
    char *value = java_string_field(stack->env, frame, NULL, field);
    (*stack->env)->DeleteLocalRef(stack->env, frame);
    return value;
}

static bool field_is(const struct stack *stack, jsize index, const char *field, const char *wanted)
{
    AUTO_FREE char *value = field_of(stack, index, field);
    return equals(value, wanted);
}

static bool does_the_loading(const char *class_name)
{
    return strcmp(class_name, RUNTIME_CLASS) == 0 || strcmp(class_name, "java.lang.System") == 0;
}

static bool only_passes_it_on(const char *class_name)
{
    return does_the_loading(class_name) || strcmp(class_name, "java.lang.reflect.Method") == 0 ||
           starts_with(class_name, "java.lang.invoke.");
}

/* The first class that is not `passed_over`, for the caller to free. `*index` is its frame. */
static char *first_class(const struct stack *stack, bool (*passed_over)(const char *), jsize *index)
{
    for (*index = 1; *index < DEEPEST_CALLER; ++*index) {
        char *name = field_of(stack, *index, "declaringClass");
        if (!name || !passed_over(name))
            return name;
        free(name);
    }
    return NULL;
}

static void name_requester(struct request *request, const struct stack *stack)
{
    jsize index;
    AUTO_FREE char *name = first_class(stack, only_passes_it_on, &index);
    request->class_name = name && java_keep_written_name(name) ? strdup(name) : NULL;
    /* Native code on a thread of its own has no class to name. */
    request->class_unreadable = !request->class_name && index != stack->count;
}

/* Most releases do not pass the class on to the native method. */
void art_stack_name_requester(struct request *request)
{
    struct stack stack = read_stack(request->env);
    name_requester(request, &stack);
}

/* FindClass asks the loader of the native method, and that is the boot loader. */
static bool is_boot_class(JNIEnv *env, char *name)
{
    for (char *dot = name; (dot = strchr(dot, '.'));)
        *dot = '/';
    return java_find_class(env, name) != NULL;
}

jobject art_stack_searching_loader(struct request *request)
{
    JNIEnv *env = request->env;
    struct stack stack = read_stack(env);
    if (!field_is(&stack, 1, "methodName", "loadLibrary0") ||
        !field_is(&stack, 1, "declaringClass", RUNTIME_CLASS))
        return NULL;
    jsize index;
    AUTO_FREE char *caller = first_class(&stack, does_the_loading, &index);
    if (!caller || is_boot_class(env, caller))
        return NULL;
    name_requester(request, &stack);
    return java_call_static(env, "dalvik/system/VMStack", "getClosestUserClassLoader",
                            "()Ljava/lang/ClassLoader;");
}

/* Android's boot loader is an object, which ART treats as null. */
struct loader *art_loader_of(JNIEnv *env, jobject object)
{
    AUTO_FREE char *type =
        object ? java_class_name(env, (*env)->GetObjectClass(env, object)) : NULL;
    bool is_boot = equals(type, "java.lang.BootClassLoader");
    return java_loader_of(env, is_boot ? NULL : object);
}
