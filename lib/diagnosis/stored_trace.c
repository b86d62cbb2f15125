#include "lib/diagnosis/stored_trace.h"

#include "lib/base/string_util.h"

/* The first bytes of some x86-64 instructions. */
enum {
    X86_EVEX = 0x62,
    X86_VEX = 0xc4,   /* the other VEX prefix is 0xc5 */
    X86_UD2 = 0x0f0b, /* a deliberate trap, which raises SIGILL on every processor */
};

const char *diagnose_default_message(const char *kind)
{
    if (is_in_list(kind, "denied would_deny", " "))
        return "the policy does not allow this file; if it should load, add a rule to \"allow\"";
    if (is_in_list(kind, "conflict would_conflict", " "))
        return "another class loader owns this library; load it from a shared parent loader, or "
               "give each loader its own copy";
    if (equals(kind, "failed"))
        return "the library could not be opened; run jniguard check on the file, or jniguard "
               "which on its name";
    if (equals(kind, "onload_failed"))
        return "the library refused to start; JNI_OnLoad must return a JNI version that the VM "
               "supports, and leave no exception";
    return "the trace gives no details";
}

static void add_crash(struct text *message, const struct vm_crash *crash)
{
    unsigned first = crash->instruction >> 8;
    text_addf(message, "%s has %s", crash->log, crash->fault ? crash->fault : "a fatal error ");
    text_addf(message, "in %s",
              crash->frame && crash->frame[0] ? crash->frame : "an unknown frame");
    if (crash->rewritten)
        text_addf(message,
                  ". %s was rewritten in place while it was mapped; give each process a file of "
                  "its own, or write a new one and rename it over the old one",
                  crash->rewritten);
    else if (crash->lookup && crash->frame && strstr(crash->frame, "[libjvm.so+") && crash->library)
        text_addf(message,
                  ". Just before, the thread got %s. If the library used that result, its classes "
                  "are not those that it was built for; " SAME_RELEASE
                  ", and check that no other JAR comes first",
                  crash->lookup);
    else if (crash->fault && starts_with(crash->fault, "SIGILL") && crash->instruction != X86_UD2)
        text_addf(message,
                  ". That is an %sinstruction that this processor lacks; use a build for an older "
                  "one, without -march=native",
                  first == X86_EVEX                          ? "AVX-512 "
                  : first == X86_VEX || first == X86_VEX + 1 ? "AVX, AVX2, FMA or BMI "
                                                             : "");
}

struct finding diagnose_crash(const struct vm_crash *crash)
{
    struct finding found =
        warning_of(crash->rewritten ? crash->rewritten : crash->library, "vm_crashed",
                   "the VM crashed%s%s: ", crash->library ? " in a call to " : "",
                   crash->library ? crash->library : "");
    found.grave = found.path != NULL;
    add_crash(&found.message, crash);
    return found;
}

void diagnose_unfinished(struct text *message, const struct unfinished_load *load)
{
    if (load->ending)
        text_add(message, load->ending);
    else
        text_addf(
            message, "the process %s %s", load->crash ? "crashed" : "crashed, hung or was killed",
            load->in_onload ? "in this library's JNI_OnLoad" : "while it opened this library");
    if (load->crash) {
        text_add(message, ": ");
        struct vm_crash crash = *load->crash;
        crash.lookup = load->failure ? NULL : crash.lookup;
        add_crash(message, &crash);
    }
    if (load->failure && !(load->crash && load->crash->rewritten))
        text_addf(message, ". The likely cause, unless the library expected this failure: %s",
                  load->failure);
    else if (load->is_second_copy)
        text_add(message,
                 ". Another copy of the same build had been loaded before, and the two can clash "
                 "over process-wide state; load it once, from a shared parent loader");
    else if (!load->ending && !load->crash)
        text_add(message, load->in_onload ? "; the trace does not show why. While it hangs, "
                                            "jniguard status names the JNI call that it is in"
                                          : "; opening runs the constructors of the library and "
                                            "its dependencies, and the trace shows no more");
}

/* The first two are an UnsatisfiedLinkError, and an unchecked file has escaped the policy. */
bool diagnosis_is_grave(const char *cause)
{
    return cause && is_in_list(cause, "unbound_method missing_function unchecked_file", " ");
}

bool diagnosis_may_be_fatal(const char *cause)
{
    return cause && is_in_list(cause,
                               "unresolved_symbol symbol_interposed signal_handler_replaced "
                               "vm_crashed hazardous_file file_changed",
                               " ");
}
