/* The rules by which Android's installer and linker refuse one file, whatever else is loaded. */
#pragma once

#include "cli/check/android_app.h"
#include "cli/jar/platform_build.h"

/* Most of an app's libraries are prebuilt. This is followed by the remedy for the others. */
#define UPDATE_OR FIX "update the dependency that brings it, or if you build it, "

/* Sends each fault of the file. A message continues a sentence that starts with its path. */
void android_rules_check(const struct android_app *app, const struct build *build,
                         struct finding_sink sink);

/* Applies only the rules for 16 KB pages. */
struct finding android_rules_check_pages(const struct elf_file *elf);
