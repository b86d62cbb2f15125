/* What the files that read a policy share with the one that matches against it. */
#ifndef POLICY_INTERNAL_H
#define POLICY_INTERNAL_H

#include "policy/index.h"
#include "policy/policy.h"
#include "policy/watch.h"

struct policy {
    struct policy_settings settings;
    struct index index;
    struct node allow;
    struct node deny;
    struct watches watches;
};

#endif
