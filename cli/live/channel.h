/* HotSpot's attach mechanism, the one that jcmd uses: a socket in the VM's /tmp. */
#pragma once

#include "cli/live/target.h"

/*
 * Has the VM load `agent` with these options, and returns the agent's reply: JSON Lines, for the
 * caller to free. Exits with a message if there is none.
 */
struct text channel_ask(const struct target *target, const char *agent, const char *options);
