#include "shim/trace/postponed.h"

#include "shim/process/lock.h"
#include "shim/process/thread.h"
#include "shim/trace/calm.h"

static const struct thread *_Atomic owner;
static pid_t owner_pid;
static struct text waiting;

bool postponed_put(struct text *line)
{
    HOLD_LOCK;
    if (owner)
        return false;
    owner = thread_self();
    owner_pid = calm_pid();
    waiting = *line;
    *line = (struct text){0};
    return true;
}

struct text postponed_take(bool anyones)
{
    if (!owner)
        return (struct text){0};
    HOLD_LOCK;
    if (!owner || (!anyones && owner != thread_self()))
        return (struct text){0};
    owner = NULL;
    if (owner_pid != calm_pid())
        text_free(&waiting); /* it is the parent's to write */
    return waiting;
}
