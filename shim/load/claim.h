/* A JNI load's dealings with the registry. Either may refuse the load. Call with no lock held. */
#ifndef SHIM_LOAD_CLAIM_H
#define SHIM_LOAD_CLAIM_H

#include "shim/load/load.h"

/* Claims the load's file for its loader. */
void load_claim(struct load *load);

/* Gives up that claim and makes another, since the linker has taken another file. */
void load_claim_again(struct load *load);

#endif
