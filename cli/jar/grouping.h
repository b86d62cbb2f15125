/* Works out which builds are the same library for different platforms. */
#pragma once

#include "cli/jar/build_index.h"
#include "cli/jar/platform_build.h"

/* Sets `stem` and `group`. Call it for each build in turn, before its exports are indexed. */
void grouping_place(struct dict *index, struct build *build, struct walk *walk);
