/* Strings that only look as if they named a file. False means a fault, reported at `at`. */
#pragma once

#include "policy/source.h"

/* No blank, invisible character or quote at either end: they come along when text is pasted. */
bool spelling_check_ends(struct source *source, size_t at, const char *string);

/* No wildcard or escape of another language, outside ${NAME}. */
bool spelling_check_wildcards(struct source *source, size_t at, const char *string);

/* No letter that is split into a base and an accent, as macOS writes them. */
bool spelling_check_composed(struct source *source, size_t at, const char *string);
