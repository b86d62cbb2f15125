#include "shim/load/admit.h"

bool admit_brings_no_code(const struct judge_case *question, const struct closure *closure)
{
    const struct closure_file *file = closure_first_file(closure);
    return !question->jni && file && file->state == CLOSURE_MAPPED && !file->refused;
}

struct admission admit(const char *name, struct judge_case *question, struct closure *closure,
                       int unknown_because)
{
    AUTO_TEXT struct text policy_error = {0};
    struct admission answer = {.rules = rules_get(&policy_error)};
    question->policy = answer.rules.policy;
    question->policy_path = answer.rules.path;
    if (admit_brings_no_code(question, closure) && !closure->other)
        return answer;

    const char *path = closure_first_file(closure) ? closure->files->path : name;
    bool must_know = !answer.rules.audit && rules_police(&answer.rules, question->jni);
    if (answer.rules.broken)
        answer.objection = diagnose_broken_policy(path, text_string(&policy_error));
    else if (unknown_because && must_know)
        answer.objection = diagnose_unresolvable(path, unknown_because);
    else
        answer.verdict = judge_closure(question, closure, DENIED_IN_TIME, &answer.objection);
    /* Nobody can say what such a file would bring in, if the linker came back from it at all. */
    if (must_know && !answer.objection.cause)
        answer.objection = diagnose_hazard(closure);
    return answer;
}
