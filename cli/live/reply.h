/* What the agent answers: a summary, then the registry. */
#pragma once

#include "cli/live/target.h"

/* The strings lie inside `text`, and are NULL where the agent gave none. */
struct reply {
    struct text text;
    const char *result; /* "done" or "already" */
    const char *version;
    const char *state;
    const char *policy;
    const char *mode;
    const char *trace;
    char *libraries; /* one JSON object to a line, then an empty line */
};

/* Sends a command to the agent. Exits with its message if it refuses. Free `text` afterwards. */
struct reply reply_to(const struct target *target, const char *agent, const char *options);

/* The same, for the agent that the process has already. Exits if it has none. */
struct reply reply_from_resident(const struct target *target, const char *options);

/* "process 42: attached, enforce, policy /etc/p.json, trace to stderr" */
void reply_print_summary(const struct target *target, const struct reply *reply);
