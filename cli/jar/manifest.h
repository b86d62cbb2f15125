/* Finds the files that a JAR's manifest adds to the class path. */
#pragma once

#include "lib/base/string_util.h"
#include "lib/base/text_buffer.h"

/* Appends the paths in the Class-Path of the file `jar`, if it has one, each followed by a NUL. */
void manifest_add_class_path(struct text *paths, const char *jar);

/*
 * Returns the file of a URL, which may be relative to the directory `base`, for the caller to free.
 * The path stops at the "!" of a nested JAR.
 */
char *manifest_path_of_url(const char *base, struct piece url);
