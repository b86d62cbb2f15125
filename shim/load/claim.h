/* A JNI load's dealings with the registry. Either may refuse the load. Call with no lock held. */
#pragma once

#include "shim/load/load.h"

/* Claims the load's file for its loader. */
void load_claim(struct load *load);

/* Gives up that claim and makes another, since the linker has taken another file. */
void load_claim_again(struct load *load);
