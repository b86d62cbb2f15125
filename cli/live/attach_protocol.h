/* A client of HotSpot's attach protocol, which jcmd also uses: a Unix socket in the VM's /tmp. */
#pragma once

#include "cli/live/target.h"

/* Has the VM load `agent`, and returns its reply in JSON Lines for the caller to free, or exits. */
struct text attach_protocol_load_agent(const struct target *target, const char *agent,
                                       const char *options);
