/* The two switches that the agent sets on the hooks. */
#pragma once

#include <stdatomic.h>

/* While set, dlopen goes straight to the linker. */
extern atomic_bool hooks_pass_through;

/* If set, it is called with no lock held after each dlopen that the shim sees succeed. */
extern void (*_Atomic hooks_after_open)(void);
