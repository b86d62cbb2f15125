/*
 * Checks, after the real dlopen, that the linker mapped the files that the policy allowed. The shim
 * and the linker both open files by path, so a file can change in between. Call with no lock held.
 */
#pragma once

#include "policy/judge.h"
#include "shim/linker/linker.h"
#include "shim/rules/rules.h"

struct verify_case {
    uint64_t load_id;
    const struct open_call *call;
    const struct rules *rules;
    const struct judge_query *query;
    struct judge_verdict verdict; /* the verdict from before the dlopen */
    uint64_t before;              /* the highest object sequence number before the dlopen */
};

struct verification {
    struct finding denial;
    struct judge_verdict verdict; /* replaced if the linker mapped a file that was not predicted */
    const void *dynamic;          /* the dynamic section of the handle's object, or NULL */
    uintptr_t base;
};

/*
 * Verifies a load and updates the index of mapped objects. If the linker did not map the first
 * closure of `chain`, a closure of what it did map is inserted in front. Each file that changed, or
 * was not predicted and is denied, gets an `unchecked_file` warning; the first becomes the denial.
 */
struct verification verify_load(const struct verify_case *load, struct closure *chain,
                                void *handle);
