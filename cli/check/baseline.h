/*
 * Holds the faults of an earlier `check --format json`, as the keys of a dict. A fault stays the
 * same if its files move to another directory, or its JARs get another version number.
 */
#pragma once

#include "cli/trace/dict.h"

/* Adds the faults in a file, or exits with a message. */
void baseline_read(struct dict *baseline, const char *path);

bool baseline_has(const struct dict *baseline, const char *cause, const char *path,
                  const char *message);
