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
        return "the policy does not allow this file" FIX
               "if it should load, add a rule to \"allow\"";
    if (is_in_list(kind, "conflict would_conflict", " "))
        return "another class loader owns this library" FIX
               "load it from a shared parent loader, or give each loader its own copy";
    if (equals(kind, "failed"))
        return "the library could not be opened" FIX
               "run jniguard check on the file, or jniguard which on its name";
    if (equals(kind, "onload_failed"))
        return "the library refused to start" FIX
               "have JNI_OnLoad return a JNI version that the VM supports, and leave no exception";
    return "the trace gives no details";
}

/* Adds ", because" and the cause of a crash with its remedy, if the evidence shows one. */
static void add_cause_of_crash(struct text *message, const struct vm_crash *crash)
{
    unsigned first = crash->instruction >> 8;
    if (crash->rewritten)
        text_addf(message,
                  ", because %s was rewritten in place while it was mapped" FIX
                  "give each process a file of its own, or write a new one and rename it over the "
                  "old one",
                  crash->rewritten);
    else if (crash->is_overflow)
        text_addf(message,
                  ", %s native code overflowed the thread's stack" FIX
                  "give Java's threads a larger stack, as with -Xss16m. For a library's own "
                  "threads, raise ulimit -s",
                  crash->log            ? "because"
                  : crash->handler_user ? "perhaps because"
                                        : "most likely because");
    else if (crash->lookup && crash->frame && strstr(crash->frame, "[libjvm.so+") && crash->library)
        text_addf(message,
                  ", just after the thread got %s; if the library used that result, its classes "
                  "are not those that it was built for" FIX SAME_RELEASE
                  ", and check that no other JAR comes first",
                  crash->lookup);
    else if (equals(crash->signal, "SIGILL") && crash->log && crash->instruction != X86_UD2)
        text_addf(message,
                  ", on an %sinstruction that this processor lacks" FIX
                  "use a build for an older processor, without -march=native",
                  first == X86_EVEX                          ? "AVX-512 "
                  : first == X86_VEX || first == X86_VEX + 1 ? "AVX, AVX2, FMA or BMI "
                                                             : "");
}

/* Adds the whole description of a crash. `place` is a library or a step of a load, or NULL. */
static void add_crash(struct text *message, const struct vm_crash *crash, const char *place)
{
    text_addf(message, "the process crashed with %s%s%s",
              crash->signal ? crash->signal : "a fatal error", place ? " in " : "",
              place ? place : "");
    add_cause_of_crash(message, crash);
    if (crash->frame && crash->frame[0])
        finding_add_evidence(message, "the faulting frame is %s", crash->frame);
    if (crash->method)
        finding_add_evidence(message, "the Java method is %s", crash->method);
    if (crash->log)
        finding_add_evidence(message, "the crash log is %s", crash->log);
    else if (crash->is_overflow)
        finding_add_evidence(message,
                             "the JVM wrote no crash log, for which it needs room on the stack");
    else
        finding_add_evidence(message, "no crash log was found");
    if (crash->is_overflow && crash->handler_user)
        finding_add_evidence(message, "or else %s has replaced the JVM's signal handler",
                             crash->handler_user);
    if (crash->last_library && !place && !crash->rewritten)
        finding_add_evidence(message, "the last library that it loaded was %s",
                             crash->last_library);
}

struct finding diagnose_crash(const struct vm_crash *crash)
{
    struct finding found = {"vm_crashed", FINDING_WARNING,
                            crash->rewritten ? crash->rewritten : crash->library};
    found.grave = found.path != NULL;
    add_crash(&found.message, crash, crash->library);
    return found;
}

void diagnose_unfinished(struct text *message, const struct unfinished_load *load)
{
    const char *place =
        load->in_onload ? "this library's JNI_OnLoad" : "the linker or this library's constructors";
    struct vm_crash crash = load->crash ? *load->crash : (struct vm_crash){0};
    crash.lookup = load->failure ? NULL : crash.lookup;
    if (load->ending)
        text_add(message, load->ending);
    else if (load->crash)
        add_crash(message, &crash, place);
    else
        text_addf(message, "the process crashed, hung or was killed in %s", place);
    if (strstr(text_string(message), FIX) ||
        (load->failure && strstr(text_string(message), load->failure)))
        return;
    if (load->failure)
        text_addf(message, "; the likely cause, unless the library expected it, is that %s",
                  load->failure);
    else if (load->is_second_copy)
        text_add(message,
                 "; another copy of the same build had been loaded before, and the two can clash "
                 "over process-wide state" FIX "load it once, from a shared parent loader");
    else if (!load->ending && !load->crash && load->in_onload)
        text_add(message, "; while it hangs, jniguard status names the JNI call that it is in");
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
