#pragma once

/* Exports a function from the shim. The function must also be in shim/hooks/exports_*.map. */
#define EXPORTED __attribute__((visibility("default")))
