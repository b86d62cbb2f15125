/*
 * policy_threads POLICY PATH loads a policy and matches a path on eight threads at once, each with
 * a stack of 64 KiB.
 */
#include <limits.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>

#include "policy/policy.h"

enum {
    THREADS = 8,
    ROUNDS = 25,
    STACK = 64 * 1024,
};

struct job {
    pthread_t thread;
    char **arguments;
    int outcomes[3];
    int errors;
};

static const char *variable(const char *name)
{
    return getenv(name);
}

static void *work(void *context)
{
    struct job *job = context;
    for (int i = 0; i < ROUNDS; i++) {
        AUTO_TEXT struct text error = {0};
        struct policy *policy = policy_load(job->arguments[1], variable, &error);
        struct policy_subject subject = {.path = job->arguments[2]};
        if (policy)
            job->outcomes[policy_match(policy, &subject).outcome]++;
        else
            job->errors++;
        policy_free(policy);
    }
    return NULL;
}

int main(int count, char **arguments)
{
    pthread_attr_t attributes;
    if (count != 3 || pthread_attr_init(&attributes) != 0 ||
        pthread_attr_setstacksize(&attributes,
                                  STACK < PTHREAD_STACK_MIN ? PTHREAD_STACK_MIN : STACK) != 0)
        return 2;
    struct job jobs[THREADS] = {0};
    for (int i = 0; i < THREADS; i++) {
        jobs[i].arguments = arguments;
        if (pthread_create(&jobs[i].thread, &attributes, work, &jobs[i]) != 0)
            return 2;
    }
    int allowed = 0, errors = 0;
    for (int i = 0; i < THREADS; i++) {
        pthread_join(jobs[i].thread, NULL);
        allowed += jobs[i].outcomes[POLICY_ALLOWED];
        errors += jobs[i].errors;
    }
    printf("%d allowed, %d errors\n", allowed, errors);
    return 0;
}
