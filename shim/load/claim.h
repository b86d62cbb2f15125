/* A JNI load's dealings with the registry. Call with no lock held. */
#pragma once

#include "shim/linker/linker.h"
#include "shim/rules/rules.h"
#include "shim/vm/common/request.h"

struct claim {
    struct registry_claim held;
    struct finding objection; /* enforced, unless `held` has an entry */
};

/* Claims the file for the request's loader. `request` is NULL if there was no memory for it. */
struct claim claim_file(const struct open_call *call, struct request *request,
                        const struct closure_file *file, const struct rules *rules,
                        uint64_t load_id, bool quiet);

/* Gives up a claim, since the linker has taken another file. */
void claim_undo(struct registry_claim *held, struct request *request);
