/* Claims the file of a JNI load in the registry, under the mode and the one_loader setting. */
#pragma once

#include "shim/linker/linker.h"
#include "shim/rules/rules.h"
#include "shim/vm/common/request.h"

/*
 * Claims `file` for the request's class loader. `request` is NULL if memory ran out. Sets
 * `*refusal` if the registry objects; the load still goes ahead if the claim has an entry, as in
 * audit mode. Call with no lock held.
 */
struct registry_claim claim_file(const struct open_call *call, struct request *request,
                                 const struct closure_file *file, const struct rules *rules,
                                 const struct trace_load *load, struct finding *refusal);

/* Withdraws and clears a claim whose file the linker did not open. */
void claim_undo(struct registry_claim *claim, struct request *request);
