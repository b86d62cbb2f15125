/* Fuzzes policy_load: any input must give either a usable policy or a one-line error. */
#include <assert.h>
#include <string.h>
#include <sys/mman.h>

#include "lib/base/cleanup.h"
#include "lib/base/utf8.h"
#include "policy/policy.h"

#define DIGEST "0123456789abcdef0123456789abcdef0123456789abcdef0123456789abcdef"

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length);

static const char *variable(const char *name)
{
    static const char *const values[][2] = {
        {"HOME", "/home/user"}, {"A", "/opt/app"}, {"D", DIGEST},      {"E", ""},
        {"R", "relative/.."},   {"S", "/opt/*"},   {"X", "/\xff\x80"},
    };
    for (size_t i = 0; i < COUNT_OF(values); i++) {
        if (strcmp(name, values[i][0]) == 0)
            return values[i][1];
    }
    return NULL;
}

static const char *give_digest(void *context)
{
    return context;
}

static void check_match(const struct policy *policy, const struct policy_subject *subject)
{
    struct policy_match match = policy_match(policy, subject);
    if (match.outcome == POLICY_NO_RULE)
        assert(!match.rule && !match.near_rule == !match.near_key);
    else
        assert(strstr(match.rule, match.outcome == POLICY_DENIED ? "deny[" : "allow[") ==
               match.rule);
    assert(match.outcome != POLICY_ALLOWED || !match.pinned || subject->context);
}

static void check_policy(const struct policy *policy)
{
    static const char *const paths[] = {"/a", "/opt/app/lib/liba.so", "/tmp/sqlite-1-lib.so",
                                        "/data/app/a/b/base.apk!/lib/x86/liba.so"};
    static char digest[] = DIGEST;
    for (size_t i = 0; i < COUNT_OF(paths); i++) {
        struct policy_subject unknown = {.path = paths[i], .digest = give_digest};
        check_match(policy, &unknown);
        unknown.class_unreadable = unknown.loader_unreadable = true;
        check_match(policy, &unknown);
        check_match(policy, &(struct policy_subject){paths[i], "org.a.Main", "app", "org.a.Loader",
                                                     .digest = give_digest, .context = digest});
    }
}

int LLVMFuzzerTestOneInput(const uint8_t *bytes, size_t length)
{
    AUTO_CLOSE int fd = memfd_create("policy", MFD_CLOEXEC);
    AUTO_FREE char *path = text_format("/proc/self/fd/%d", fd);
    if (!path || write(fd, bytes, length) != (ssize_t)length)
        abort();
    AUTO_TEXT struct text error = {0};
    struct policy *policy = policy_load(path, variable, &error);
    if (policy) {
        assert(error.length == 0);
        check_policy(policy);
        policy_free(policy);
        return 0;
    }
    /* A mistake in the policy must not be reported as a lack of memory or of cJSON. */
    assert(errno != ENOMEM && errno != ELIBACC);
    const char *message = text_string(&error);
    assert(strstr(message, path) == message && message[strlen(path)] == ':');
    assert(utf8_is_valid(message) && !strpbrk(message, "\n\r\033"));
    return 0;
}
