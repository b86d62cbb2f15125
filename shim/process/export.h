/* Marks a definition that the export list, shim/exports_*.map, also names. Everything else is
 * hidden. */
#pragma once

#define EXPORTED __attribute__((visibility("default")))
