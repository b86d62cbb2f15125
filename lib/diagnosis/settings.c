/* Settings that are valid, but say something else than their author thinks. */
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"

struct finding diagnose_trace_name(const char *name)
{
    struct piece word = {name, name ? strlen(name) : 0};
    const char *meant =
        piece_is_among_any_case(word, "stdout - console")
            ? "stderr for the terminal or a log, since standard output is the program's"
        : piece_is_among_any_case(word, "none no false null 0") ? "off for no trace"
        : piece_is_among_any_case(word, "on yes true 1")        ? "stderr for the terminal or a log"
                                                                : NULL;
    if (!meant)
        return NO_FINDING;
    return warning_of(NULL, "configuration",
                      "the trace \"%s\" is taken as a file name; write %s, or ./%s for the file",
                      name, meant, name);
}
