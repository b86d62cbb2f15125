#include "cli/jar/android_contents.h"

#include "cli/common/memory.h"

void android_contents_add_class(struct android_contents *contents, struct walk *walk,
                                const struct source *dex, const struct dex_class *class)
{
    struct defined_class *defined = dict_use(&contents->classes, dict_key(&class->file.name));
    defined->has_renamed_member = class->has_renamed_member;
    if (class->unguarded_loads.length > 0)
        *MEMORY_APPEND(contents->loads, contents->load_count) =
            (struct library_load){dex->container->path, walk_keep_text(walk, &class->file.name),
                                  walk_keep_text(walk, &class->unguarded_loads)};
}

void android_contents_add_script(struct android_contents *contents, struct walk *walk,
                                 const struct source *source, struct piece script)
{
    AUTO_FREE char *text = memory_require(strndup(script.at, script.length));
    const char *shell = starts_with(text, "#!") ? text + 2 + strspn(text + 2, " ") : "/system/";
    const char *defect =
        strstr(text, "\r\n") ? "has CRLF line ends" FIX "save it with LF"
        : !starts_with(shell, "/system/") && !starts_with(shell, "/bin/sh")
            ? "names an interpreter that Android lacks" FIX "start it with #!/system/bin/sh"
        : !strchr(text, '$') ? "does not start the app" FIX "end it with exec \"$@\""
                             : NULL;
    *MEMORY_APPEND(contents->scripts, contents->script_count) =
        (struct wrap_script){walk_keep_source(walk, source), defect};
}

void android_contents_add_string(struct android_contents *contents, struct piece string)
{
    struct library_name *name = dict_find(&contents->library_names, string);
    if (name)
        name->is_in_code = true;
    if (dex_looks_like_callback(string))
        dict_use(&contents->callbacks, string);
}

/* A string constant is the tag 1, a length of two bytes, and the text. */
void android_contents_add_constants(struct android_contents *contents, struct piece class)
{
    for (size_t at = 3; at < class.length; at++) {
        size_t length = (unsigned char)class.at[at - 1];
        if (class.at[at - 3] == 1 && class.at[at - 2] == 0 && length <= class.length - at)
            android_contents_add_string(contents, (struct piece){class.at + at, length});
    }
}

void android_contents_free(struct android_contents *contents)
{
    dict_clear(&contents->library_names);
    dict_clear(&contents->classes);
    dict_clear(&contents->callbacks);
    free(contents->loads);
    free(contents->scripts);
}
