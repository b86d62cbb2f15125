/* Settings that are valid, but say something else than their author thinks. */
#include <strings.h>

#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"

static bool is_one_of(const char *name, const char *words)
{
    EACH_PIECE (word, name ? words : NULL, " ")
        if (strlen(name) == word.length && strncasecmp(name, word.at, word.length) == 0)
            return true;
    return false;
}

struct finding diagnose_trace_name(const char *name)
{
    const char *meant =
        is_one_of(name, "stdout - console")
            ? "stderr for the terminal or a log, since standard output is the program's"
        : is_one_of(name, "none no false null 0") ? "off for no trace"
        : is_one_of(name, "on yes true 1")        ? "stderr for the terminal or a log"
                                                  : NULL;
    if (!meant)
        return NO_FINDING;
    return warning_of(NULL, "configuration",
                      "the trace \"%s\" is taken as a file name; write %s, or ./%s for the file",
                      name, meant, name);
}
