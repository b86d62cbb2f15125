/* What the trace says about a load. Call with no lock held. */
#pragma once

#include "shim/load/load.h"

/* Numbers the load, gathers what must be read before its file can vanish, and announces it. */
void load_record_begin(struct load *load);

/* Reads again what the record says of the file, once that has proved to be another. */
void load_record_file(struct load *load);

/* Writes the `load` record. */
void load_record_end(struct load *load, bool timed);
