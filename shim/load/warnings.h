/* Faults that do not stop a load, but will or may hurt later. Call with no lock held. */
#pragma once

#include "shim/load/load.h"

void warnings_before_open(struct load *load);
void warnings_after_open(struct load *load, void *handle);

/*
 * Warns if `name` no longer leads to the file that was mapped from it, or that file was written
 * to. `load_id` is 0 if there is no load to speak of.
 */
void warnings_check_mapping(uint64_t load_id, const char *name, const struct file_id *id,
                            const struct file_stamp *stamp);
