#include "shim/trace/streak.h"

#include "shim/process/thread.h"
#include "shim/trace/fold.h"

void streak_opened(uint64_t load_id, uint64_t request, bool folded)
{
    thread_self()->streak = (struct streak){load_id, request, folded};
}

uint64_t streak_fold(uint64_t load_id, const char *step)
{
    const struct streak *streak = &thread_self()->streak;
    if (streak->load_id != load_id || !streak->folded)
        return 0;
    uint64_t key = fold_mix(streak->request, step);
    fold_count(key);
    return key;
}

void streak_note_onload(uint64_t load_id, bool failed)
{
    struct streak *streak = &thread_self()->streak;
    if (streak->load_id != load_id)
        return;
    if (failed) {
        fold_count(streak->request);
    } else {
        fold_forget(streak->request);
        streak->folded = false;
    }
}
