/* Marks a definition that the export list, shim/exports_*.map, also names. Everything else is
 * hidden. */
#ifndef SHIM_EXPORT_H
#define SHIM_EXPORT_H

#define EXPORTED __attribute__((visibility("default")))

#endif
