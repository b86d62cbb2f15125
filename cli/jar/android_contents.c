#include "cli/jar/android_contents.h"

#include "cli/common/memory.h"

void android_contents_add_class(struct android_contents *contents, const struct dex_class *class)
{
    struct defined_class *defined = dict_use(&contents->classes, dict_key(&class->file.name));
    defined->has_renamed_member = class->has_renamed_member;
}

void android_contents_add_loads(struct android_contents *contents, const struct source *file,
                                const struct dex_class *class)
{
    const char *unguarded = memory_text(&class->unguarded_loads);
    EACH_STRING (name, memory_text(&class->file.loads)) {
        bool is_unguarded = equals(name, unguarded); /* both lists are in the same order */
        unguarded += is_unguarded ? strlen(name) + 1 : 0;
        *MEMORY_APPEND(contents->loads, contents->load_count) = (struct library_load){
            file->container->path,
            memory_require(arena_copy(&contents->arena, memory_text(&class->file.name))),
            memory_require(arena_copy(&contents->arena, name)), is_unguarded};
    }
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
    if (string.length == 0 || string.at[string.length - 1] == ';' ||
        memchr(string.at, ' ', string.length))
        return; /* a type or a message, which nobody asks for */
    uint64_t hash = table_hash_bytes(string.at, string.length);
    if (!table_first(&contents->strings, hash))
        table_insert(&contents->strings,
                     memory_require(arena_allocate(&contents->arena, sizeof(struct table_node))),
                     hash);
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

bool android_contents_has_string(const struct android_contents *contents, struct piece string)
{
    return table_first(&contents->strings, table_hash_bytes(string.at, string.length));
}

void android_contents_free(struct android_contents *contents)
{
    dict_clear(&contents->classes);
    table_free(&contents->strings);
    arena_free(&contents->arena);
    free(contents->loads);
    free(contents->scripts);
}
