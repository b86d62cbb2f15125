/*
 * A VM with no adapter. Its loads look like any other dlopen, so a policy with "scope": "jni" first
 * learns of one when JNI_OnLoad is looked up. Call with no lock held.
 */
#pragma once

#include "shim/registry/handle_info.h"

/* Judges a plain opening as a JNI load, if that has not been done, and records a denial. */
bool unknown_vm_must_refuse(const struct handle_info *handle_info);
