/* The rules for the libraries that archives and directories bring along. */
#pragma once

#include "cli/learn/lesson.h"

/* Takes those out of `paths`, which ends in NULL, and leaves the traces. Returns an exit status. */
int bundled_learn(struct lesson *lesson, char **paths);
