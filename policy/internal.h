/* What the files that read a policy share with the one that matches against it. */
#pragma once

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
