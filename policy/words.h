/* The fixed words of a policy: keys and choices. A function that returns false has reported why. */
#pragma once

#include "policy/json.h"

/* A list of words ends with an empty one. Arrays rather than pointers need no relocation. */
typedef char policy_word[14];

/* Sets members[i], which starts as NULL, to the member named keys[i]. No other key may be there. */
bool words_sort_members(struct source *source, const struct json *object, const policy_word *keys,
                        const struct json **members);

/* Which of `choices` the member's value is, in any case. A NULL member gives the first. */
bool words_choose(struct source *source, const struct json *member, const policy_word *choices,
                  size_t *choice);

/* Reports "`what` must be `expected`, not ..." and returns false. */
bool words_refuse_type(struct source *source, const struct json *value, const char *what,
                       const char *expected);
