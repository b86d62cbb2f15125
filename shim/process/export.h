#pragma once

/* Marks a definition that shim/hooks/exports_*.map also names. Everything else is hidden. */
#define EXPORTED __attribute__((visibility("default")))
