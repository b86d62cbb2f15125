/*
 * The backstop for libraries that were mapped without passing through a hook, or before the policy
 * applied. Each is judged and recorded as `late`. Its code has run, so nothing is refused. Call
 * with no lock held. Once the policy has been read, these keep dlerror.
 */
#pragma once

#include "lib/resolver/closure.h"

/* Says that a load under way has judged these files. The result, which may be NULL, ends that. */
struct late_ticket *late_expect(const struct closure *closure);
void late_release(struct late_ticket *ticket);

/* Judges what the index holds and no load has judged. */
void late_judge(void);

/* The same after a refresh of the index, if any load has set that up. */
void late_check(void);

/* After the first, the second does late_check. It is for dlsym, which must otherwise stay cheap. */
void late_watch_namespaces(void);
void late_check_namespaces(void);

/* For -agentpath: what was loaded between the VM and the shim is no part of the program. */
void late_distrust_after_vm(void);

/* While the agent is detached nothing is judged, and what is mapped by its return never is. */
void late_pause(bool paused);
