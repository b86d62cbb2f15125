/* What a stored trace shows where the shim wrote no message, or did not live to write one. */
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"

const char *diagnose_recorded(const char *kind)
{
    if (is_among(kind, "denied would_deny", " "))
        return "the policy does not allow this file; if it should load, add a rule to \"allow\"";
    if (is_among(kind, "conflict would_conflict", " "))
        return "another class loader owns this library; load it from a shared parent loader, or "
               "give each loader its own copy";
    if (equals(kind, "failed"))
        return "the library could not be opened; run jniguard check on the file, or jniguard "
               "which on its name";
    if (equals(kind, "onload_failed"))
        return "the library refused to start; JNI_OnLoad must return a JNI version that the VM "
               "supports, and leave no exception";
    if (equals(kind, "load_unfinished"))
        return "the process crashed, hung or was killed while it opened this library; look at the "
               "constructors of the library and its dependencies, in hs_err_pid*.log or a thread "
               "dump";
    if (equals(kind, "onload_unfinished"))
        return "the process crashed, hung or was killed in this library's JNI_OnLoad; find that "
               "function in hs_err_pid*.log or a thread dump";
    return "the trace gives no details";
}

void diagnose_unfinished(struct text *message, const char *failure)
{
    text_addf(message,
              "the process crashed, hung or was killed in this library's JNI_OnLoad. Unless it was "
              "only a probe, this is why: %s",
              failure);
}

/* One of these is an UnsatisfiedLinkError, and the other a file that the policy never saw. */
bool diagnosis_is_grave(const char *cause)
{
    return equals(cause, "unbound_method") || equals(cause, "unchecked_file");
}

bool diagnosis_may_be_fatal(const char *cause)
{
    return cause && is_among(cause,
                             "unresolved_symbol symbol_interposed signal_handler_replaced "
                             "hazardous_file file_changed",
                             " ");
}
