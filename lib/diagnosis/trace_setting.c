/* Recognises values of JNIGUARD_TRACE, such as "yes", that were not meant as file names. */
#include "lib/base/string_util.h"
#include "lib/diagnosis/diagnosis.h"

const char *diagnose_trace_advice(const char *name)
{
    struct piece word = {name, name ? strlen(name) : 0};
    if (piece_is_in_list_any_case(word, "stdout - console"))
        return "stderr for the terminal or a log, since standard output is the program's";
    if (piece_is_in_list_any_case(word, "none no false null 0"))
        return "off for no trace";
    return piece_is_in_list_any_case(word, "on yes true 1") ? "stderr for the terminal or a log"
                                                            : NULL;
}

struct finding diagnose_trace_name(const char *name)
{
    const char *advice = diagnose_trace_advice(name);
    if (!advice)
        return NO_FINDING;
    return warning_of(NULL, "configuration",
                      "the trace \"%s\" is taken as a file name; write %s, or ./%s for the file",
                      name, advice, name);
}
