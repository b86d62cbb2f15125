/*
 * Most names of a large closure are in none of the directories that are searched before the cache.
 * So a small local directory that keeps missing is listed, once, in place of an open for each name.
 * It serves one closure only. No locks.
 */
#pragma once

#include <stdbool.h>

struct listing;

/* True only if `path` is known not to exist. `*listings` starts as NULL. */
bool listing_lacks(struct listing *listings, const char *path);

/* Notes that `path` did not exist. It keeps errno. */
void listing_note_miss(struct listing **listings, const char *path);

void listing_free(struct listing *listings);
