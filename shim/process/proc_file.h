/* Searches a file in /proc without stdio, which cannot allocate safely while bionic is starting. */
#pragma once

#include <stdbool.h>

/*
 * Passes each record, without its delimiter, to `matches` until that returns true. Returns 1 if it
 * did, 0 if it never did, or -1 if the file cannot be opened.
 */
int proc_file_find(const char *path, char delimiter, bool (*matches)(char *record, void *context),
                   void *context);
