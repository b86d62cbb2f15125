/* The native methods that no library exports, and that are no fault for all that. */
#pragma once

#include "cli/check/findings.h"
#include "cli/jar/search.h"

/* For a class that no library has functions for: whether a JNI_OnLoad may register its methods. */
void undecided_weigh(const struct application *application, struct native_class class);

/* A note for each holder and registrar. It leaves the application's natives in another order. */
void undecided_tell(struct application *application, struct findings *findings);
