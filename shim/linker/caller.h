/* Who called dlopen, where a wrapper such as ASan's stands in front of the shim. No lock held. */
#pragma once

/*
 * The dynamic section of the first object on this stack that is not such a wrapper. It is `caller`
 * if that is none itself, or if the process has no unwinder.
 */
const void *caller_behind_wrappers(const void *caller);
