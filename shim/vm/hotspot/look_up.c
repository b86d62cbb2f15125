#include "shim/vm/hotspot/look_up.h"

#include "lib/base/block.h"
#include "lib/base/cleanup.h"
#include "shim/registry/recent_failures.h"
#include "shim/vm/common/java.h"
#include "shim/vm/hotspot/members.h"

/* Each description in a list from members_list that has this name. */
#define EACH_NAMED(member, wanted, list)                                                           \
    for (const char *name = (list), *(member);                                                     \
         name && *name && ((member) = name + strlen(name) + 1);                                    \
         name = (member) + strlen(member) + 1)                                                     \
        if (equals(name, (wanted)))

static bool is_native(const JNINativeMethod *method, const char *members)
{
    EACH_NAMED (member, method->name, members)
        if (member[1] == 'n' && equals(member + 2, method->signature))
            return true;
    return false;
}

/* The VM stops at the first that does not fit. Its exception has the name alone. */
static const JNINativeMethod *find_misfit(const JNINativeMethod *methods, jint count,
                                          const char *members, const char *exception)
{
    for (jint i = 0; i < count; i++) {
        AUTO_FREE char *name = members ? NULL : text_format(".%s(", methods[i].name);
        if (members ? !is_native(&methods[i], members) : name && strstr(exception, name))
            return &methods[i];
    }
    return NULL;
}

static char *word(struct jni_failure facts, const char *members)
{
    AUTO_TEXT struct text named = {0};
    EACH_NAMED (member, facts.name, members)
        text_add_bytes(&named, member, strlen(member) + 1);
    facts.members = members && facts.name ? text_string(&named) : NULL;
    struct text message = {0};
    diagnose_jni_failure(&message, &facts);
    return text_take(&message);
}

static struct failed_look_up read_facts(const struct request *request, const char *function,
                                        const uintptr_t *arguments, jthrowable thrown)
{
    JNIEnv *env = request->env;
    bool finds_class = equals(function, "FindClass"),
         registers = equals(function, "RegisterNatives");
    jclass type = finds_class ? NULL : (jclass)arguments[1];
    AUTO_TEXT struct text exception = {0}, cause = {0}, members = {0};
    java_describe(env, thrown, &exception, &cause);
    AUTO_FREE char *class_name = java_class_name(env, type);
    AUTO_FREE char *source = members_source(env, type);
    struct jni_failure facts = {function,
                                finds_class ? (const char *)arguments[1] : class_name,
                                .exception = exception.data,
                                .cause = cause.data,
                                .requester = request->class_name,
                                .loader = loader_label(request->loader),
                                .source = source};
    bool listed = registers && members_list(env, type, false, &members);
    if (registers) {
        const JNINativeMethod *misfit =
            find_misfit((const void *)arguments[2], (jint)arguments[3],
                        listed ? members.data : NULL, text_string(&exception));
        facts.name = misfit ? misfit->name : NULL;
        facts.signature = misfit ? misfit->signature : NULL;
    } else if (!finds_class) {
        facts.name = (const char *)arguments[2];
        facts.signature = (const char *)arguments[3];
    }
    struct failed_look_up failed = {
        BLOCK_OF(facts, &facts.class_name, &facts.name, &facts.signature, &facts.exception,
                 &facts.cause, &facts.source),
        word(facts, listed ? members.data : NULL),
        type && !registers ? (*env)->NewWeakGlobalRef(env, type) : NULL};
    java_failed(env);
    if ((finds_class || registers) && facts.class_name)
        recent_failures_add(request->loader, facts.class_name, failed.message);
    return failed;
}

struct failed_look_up look_up_read(const struct request *request, const char *function,
                                   const uintptr_t *arguments)
{
    jthrowable thrown;
    if (!java_suspend(request->env, &thrown))
        return (struct failed_look_up){0};
    struct failed_look_up failed = read_facts(request, function, arguments, thrown);
    java_resume(request->env, thrown);
    return failed;
}

void look_up_explain(JNIEnv *env, struct failed_look_up *failed)
{
    jthrowable thrown;
    if (!failed->facts || !failed->type || !java_suspend(env, &thrown))
        return;
    AUTO_TEXT struct text members = {0};
    bool listed = members_list(env, (*env)->NewLocalRef(env, failed->type),
                               strstr(failed->facts->function, "Field"), &members);
    java_resume(env, thrown);
    char *message = listed ? word(*failed->facts, text_string(&members)) : NULL;
    if (message) {
        free(failed->message);
        failed->message = message;
    }
}

void look_up_free(JNIEnv *env, struct failed_look_up *failed)
{
    if (failed->type)
        (*env)->DeleteWeakGlobalRef(env, failed->type);
    free(failed->facts);
    free(failed->message);
    *failed = (struct failed_look_up){0};
}
