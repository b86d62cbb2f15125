/*
 * Pointing other objects' imports at the shim. An object that was loaded late is not in the global
 * scope, so nothing binds to its hooks by itself. Call with no lock held.
 */
#pragma once

#include <stdbool.h>

/* Sends the dl* calls of every object to the hooks, now and after each later load. */
bool imports_redirect_all(void);

/* Sets one import of the library behind `handle`. False if it has none, or cannot be written. */
bool imports_redirect(void *handle, const char *symbol, void *target);
