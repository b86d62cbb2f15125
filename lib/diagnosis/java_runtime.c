/* A library of the JDK's own that this Java runtime was installed or linked without. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/faults.h"

#define NEED_A_DISPLAY "libawt_xawt.so libjawt.so libsplashscreen.so"
#define OF_THE_DESKTOP                                                                             \
    NEED_A_DISPLAY " libawt.so libawt_headless.so libfontmanager.so liblcms.so libjavajpeg.so "    \
                   "libjsound.so libmlib_image.so"

static bool runtime_has(const char *directory, const char *name)
{
    AUTO_FREE char *path = path_join(directory, name);
    return !path || access(path, F_OK) == 0;
}

bool faults_add_of_runtime(struct text *message, const char *name, bool is_dependency,
                           const struct surroundings *around)
{
    const char *directory = around->vm_directory;
    if (!directory || !is_among(name, OF_THE_DESKTOP, " ") || runtime_has(directory, name))
        return false;
    if (!runtime_has(directory, "libawt.so") || !is_among(name, NEED_A_DISPLAY, " ")) {
        text_addf(message,
                  "; it belongs to the module java.desktop, and the Java runtime in %s lacks it; "
                  "use a full runtime, or give jlink --add-modules java.desktop",
                  directory);
        return true;
    }
    text_addf(message,
              "; the Java runtime in %s is a headless one; install the package without "
              "\"-headless\" in its name",
              directory);
    if (!is_dependency && equals(name, "libawt_xawt.so"))
        text_add(message, ", or if no window is needed, run with -Djava.awt.headless=true");
    return true;
}
