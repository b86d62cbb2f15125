/* Marks a definition that shim/exports.map also lists. Everything else is hidden. */
#ifndef SHIM_EXPORT_H
#define SHIM_EXPORT_H

#define EXPORTED __attribute__((visibility("default")))

#endif
