/* After the real call: is what was mapped what was checked? Call with no lock held. */
#pragma once

#include "policy/judge.h"
#include "shim/linker/linker.h"
#include "shim/rules/rules.h"

struct verify_case {
    uint64_t load_id;
    const struct open_call *call;
    const struct rules *rules;
    const struct judge_case *question;
    struct judge_verdict verdict; /* from before the call */
    uint64_t before;              /* the newest mapped object's sequence then */
};

struct verification {
    struct finding denial;
    struct judge_verdict verdict; /* another, if a file was not foreseen */
    const void *dynamic;          /* of the object behind the handle, or NULL */
    uintptr_t base;
};

/*
 * Also brings the index of mapped objects up to date. If the linker did not take the likeliest
 * course, a closure of what it did map is put at the head of `chain`. A file that has changed, or
 * was not foreseen and is denied, gets an `unchecked_file` warning, and the first such is the
 * denial.
 */
struct verification verify_load(const struct verify_case *load, struct closure *chain,
                                void *handle);
