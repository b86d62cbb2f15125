/* musl and bionic neither report a search path nor remember what they found there. */
#include "shim/linker/view.h"

void view_note_search(const void *caller)
{
    (void)caller;
}

bool view_report(const struct open_call *call, const void *caller, struct view_report *report)
{
    (void)call;
    (void)caller;
    (void)report;
    return true;
}
