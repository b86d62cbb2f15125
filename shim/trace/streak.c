#include "shim/trace/streak.h"

#include "shim/trace/fold.h"
#include "shim/trace/thread_state.h"

void streak_opened(uint64_t load_id, uint64_t request, bool folded)
{
    trace_thread_state()->streak = (struct streak){load_id, request, folded};
}

uint64_t streak_fold(uint64_t load_id, const char *step)
{
    const struct streak *streak = &trace_thread_state()->streak;
    if (streak->load_id != load_id || !streak->folded)
        return 0;
    uint64_t key = fold_mix(streak->request, step);
    fold_count(key);
    return key;
}

void streak_note_onload(uint64_t load_id, bool failed)
{
    struct streak *streak = &trace_thread_state()->streak;
    if (streak->load_id != load_id)
        return;
    if (failed) {
        fold_count(streak->request);
    } else {
        fold_forget(streak->request);
        streak->folded = false;
    }
}
