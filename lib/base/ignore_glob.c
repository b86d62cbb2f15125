#include "lib/base/ignore_glob.h"

#include <fnmatch.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"

static bool matches(const char *glob, const char *name)
{
    return name && (fnmatch(glob, name, 0) == 0 || fnmatch(glob, path_name(name), 0) == 0);
}

bool ignore_matches(const char *glob, struct ignore_subject subject)
{
    AUTO_FREE char *qualified_method =
        subject.class_name && subject.method
            ? text_format("%s.%s", subject.class_name, subject.method)
            : NULL;
    return matches(glob, subject.path) || matches(glob, subject.requested) ||
           matches(glob, subject.class_name) || matches(glob, subject.method) ||
           matches(glob, qualified_method);
}
