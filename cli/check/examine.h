/* The faults that a library's files show, on this machine or in an APK. None of its code runs. */
#pragma once

#include "cli/check/apk.h"
#include "cli/check/findings.h"
#include "cli/check/jvm.h"

void examine_library(struct findings *findings, const struct jvm *jvm,
                     const struct closure *closure);
void examine_entry(struct findings *findings, enum extraction extraction,
                   const struct apk_library *library, const struct closure *closure);
