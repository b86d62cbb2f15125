/*
 * Sending calls to the hooks where the linker would not: those through a pointer from dlsym, and
 * those of an object that binds past the shim. Call with no lock held.
 */
#pragma once

#include "lib/resolver/closure.h"
#include "shim/linker/image.h"

/* The functions whose imports are redirected, up to an empty name. dlopen is last. */
extern const char redirect_names[][10];

/*
 * What to hand out in place of the C library's function of this name, which is one of those: a
 * hook that ends in that very function, or the function itself if there is none. It calls nothing
 * that a host can wrap.
 */
void *redirect_replacement(const char *name);

/* Points the object's imports of `name` at `function`. False if it has none that can be written. */
bool redirect_import(const struct image *image, const char *name, void *function);

/* For a load with RTLD_DEEPBIND, whose new files find the C library before the shim. */
void redirect_deep_bound(const struct closure *closure);
