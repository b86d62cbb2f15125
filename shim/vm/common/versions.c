#include "shim/vm/common/versions.h"

#include "lib/base/cleanup.h"

static const jint known[] = {0x10001, 0x10002,  0x10004,  0x10006,  0x10008, 0x90000,
                             0xa0000, 0x130000, 0x140000, 0x150000, 0x180000};

static bool is_known(jint version)
{
    for (size_t i = 0; i < COUNT_OF(known); i++)
        if (known[i] == version)
            return true;
    return false;
}

/* A VM accepts the versions up to its own. One that cannot be asked gets the benefit of doubt. */
static jint newest_of(enum request_host host, JNIEnv *env)
{
    if (host == REQUEST_ART)
        return JNI_VERSION_1_6;
    if (!env || !*env || !(*env)->GetVersion)
        return known[COUNT_OF(known) - 1];
    return (*env)->GetVersion(env);
}

static bool is_accepted(enum request_host host, jint newest, jint version)
{
    if (host == REQUEST_ART && version == JNI_VERSION_1_1)
        return false;
    bool is_later_release = version > known[COUNT_OF(known) - 1] && (version & 0xffff) == 0;
    return version <= newest && (is_known(version) || is_later_release);
}

bool versions_accepts(enum request_host host, JNIEnv *env, jint version)
{
    return is_accepted(host, newest_of(host, env), version);
}

static void add_suffix(struct text *out, jint version)
{
    text_add_number(out, (uint64_t)version >> 16);
    if (version & 0xffff)
        text_addf(out, "_%d", (int)(version & 0xffff));
}

void versions_add_accepted(struct text *out, enum request_host host, JNIEnv *env)
{
    jint newest = newest_of(host, env);
    const char *separator = "JNI_VERSION_";
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (!is_accepted(host, newest, known[i]))
            continue;
        bool is_last = i + 1 == COUNT_OF(known) || !is_accepted(host, newest, known[i + 1]);
        text_add(out, is_last && separator[0] == ',' ? " or " : separator);
        add_suffix(out, known[i]);
        separator = ", ";
    }
}

void versions_add_value(struct text *out, jint value)
{
    if (is_known(value)) {
        text_add(out, "JNI_VERSION_");
        add_suffix(out, value);
    } else if (value == JNI_OK) {
        text_add(out, "0 (JNI_OK, which is not a version)");
    } else {
        text_addf(out, "%d (0x%08x)", (int)value, (unsigned)value);
    }
}
