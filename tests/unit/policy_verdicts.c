/*
 * policy_verdicts POLICY [class=C] [loader=L] [loader_class=C] [sha256=D] [run=COMMAND] PATH...
 *
 * With only POLICY, prints its settings. Otherwise prints the verdict on each PATH, for the fields
 * given before it. run= runs a shell command once the policy is loaded.
 */
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "policy/policy.h"

struct digest {
    const char *value;
    int calls;
};

static const char *variable(const char *name)
{
    return getenv(name);
}

static const char *give_digest(void *context)
{
    struct digest *digest = context;
    digest->calls++;
    return digest->value;
}

static void print_settings(const struct policy_settings *settings)
{
    static const char *const modes[] = {"enforce", "audit", "off"};
    printf("mode=%s one_loader=%s scope=%s strict=%d allow=%zu deny=%zu\n", modes[settings->mode],
           modes[settings->one_loader], settings->jni_only ? "jni" : "all", settings->strict,
           settings->allow_count, settings->deny_count);
}

static void print_verdict(const struct policy *policy, const struct policy_subject *subject)
{
    struct digest *digest = subject->context;
    digest->calls = 0;
    struct policy_match match = policy_match(policy, subject);
    if (match.outcome != POLICY_NO_RULE)
        printf("%s by %s%s", match.outcome == POLICY_DENIED ? "denied" : "allowed", match.rule,
               match.pinned ? ", pinned" : "");
    else if (match.near_rule)
        printf("no rule, but for %s in %s", match.near_key, match.near_rule);
    else
        printf("no rule");
    for (int i = 0; i < digest->calls; i++)
        printf(", hashed");
    printf("\n");
}

static bool take(const char *argument, const char *prefix, const char **value)
{
    if (strncmp(argument, prefix, strlen(prefix)) != 0)
        return false;
    *value = argument[strlen(prefix)] ? argument + strlen(prefix) : NULL;
    return true;
}

int main(int count, char **arguments)
{
    if (count < 2)
        return 2;
    AUTO_TEXT struct text error = {0};
    struct policy *policy = policy_load(arguments[1], variable, &error);
    if (!policy) {
        int status = errno == EINVAL ? 1 : 3;
        fprintf(stderr, "%s\n", text_string(&error));
        return status;
    }
    if (count == 2)
        print_settings(policy_settings(policy));
    struct digest digest = {0};
    struct policy_subject subject = {.digest = give_digest, .context = &digest};
    int status = 0;
    for (int i = 2; i < count && status == 0; i++) {
        const char *command;
        if (take(arguments[i], "run=", &command)) {
            fflush(stdout);
            status = system(command) == 0 ? 0 : 2;
        } else if (!take(arguments[i], "class=", &subject.class_name) &&
                   !take(arguments[i], "loader=", &subject.loader_name) &&
                   !take(arguments[i], "loader_class=", &subject.loader_class) &&
                   !take(arguments[i], "sha256=", &digest.value)) {
            subject.path = arguments[i];
            print_verdict(policy, &subject);
        }
    }
    policy_free(policy);
    return status;
}
