/* The agent's options: "policy=FILE,mode=audit". A backslash makes the next character literal. */
#pragma once

#include "lib/base/text.h"

struct agent_options {
    struct text settings; /* for startup_override */
    char *command;        /* these two come from the jniguard command, and may be NULL */
    char *reply;
};

/* False, with the cause in `error`. `options` may be NULL. Free the result in either case. */
bool agent_options_parse(const char *options, struct agent_options *parsed, struct text *error);
void agent_options_free(struct agent_options *parsed);
