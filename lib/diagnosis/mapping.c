/* Code in the process that is not the file on the disk, or not the file that was checked. */
#include "lib/diagnosis/diagnosis.h"

struct finding diagnose_mapping(const char *name, const struct file_id *id,
                                const struct file_stamp *stamp)
{
    struct file_stamp stamp_now = {0};
    struct file_id id_now = id->inode ? file_at(name, &stamp_now) : *id;
    if (id_now.inode == 0)
        return NO_FINDING;
    if (!file_id_same_inode(id, &id_now))
        return warning_of(
            name, "stale_mapping",
            "%s was replaced, but its old mapping is still in the process and will be "
            "used; give the new file another name, or restart. A library stays mapped "
            "while it has an owner or an open handle, and for ever if it is linked with "
            "-z nodelete or has unique C++ symbols (-fno-gnu-unique avoids those)",
            name);
    if (!file_was_rewritten(stamp, &stamp_now))
        return NO_FINDING;
    return warning_of(name, "file_changed",
                      "%s was rewritten in place while it was mapped, which can crash the process; "
                      "restart, and in future write a new file and rename it over the old one",
                      name);
}

struct finding diagnose_rewritten(const char *path, bool onload_ran)
{
    return warning_of(path, "unchecked_file",
                      "%s was rewritten in place after it was loaded, so what is mapped is not the "
                      "file that was checked%s",
                      path,
                      onload_ran ? ", and JNI_OnLoad may have run the new code; restart" : "");
}

struct finding diagnose_bridged(const char *path)
{
    return warning_of(path, "unchecked_file",
                      "ART loaded %s without this process's linker, as it does through a native "
                      "bridge, so it was not checked; run the app on a device of its own ABI",
                      path);
}

struct finding diagnose_unchecked(const char *path, const struct finding *denial)
{
    return warning_of(path, "unchecked_file", "%s", text_string(&denial->message));
}
