/* Recognises a search path that was written for a shell or for Windows, which nothing expands. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/diagnosis/internal.h"

#define WRONG_SEPARATORS ";,"
#define QUOTES "\"'"

/* Returns where a variable starts, as in $NAME, ${NAME} or %NAME%; or NULL. */
static const char *find_variable(const char *text)
{
    for (const char *at = text; (at = strpbrk(at, "$%")); at++)
        if (*at == '$' ? at[1] == '{' || at[1] == '(' || is_letter(at[1])
                       : is_letter(at[1]) && at[1 + strcspn(at + 1, "%/")] == '%')
            return at;
    return NULL;
}

/* Returns the directory that a shell would have made of `entry`, for the caller to free. */
static char *expand(struct piece entry)
{
    AUTO_FREE char *text = strndup(entry.at, entry.length);
    const char *variable = text ? find_variable(text) : NULL;
    if (!variable) {
        const char *home = entry.at[0] == '~' ? getenv("HOME") : NULL;
        return text ? text_format("%s%s", home ? home : "", text + !!home) : NULL;
    }
    const char *start = variable + strspn(variable, "$%{("), *end = start;
    while (is_alphanumeric(*end) || *end == '_')
        end++;
    AUTO_FREE char *name = strndup(start, (size_t)(end - start));
    const char *value = name ? getenv(name) : NULL;
    return value ? text_format("%.*s%s%s", (int)(variable - text), text, value,
                               end + strspn(end, "%})"))
                 : NULL;
}

/* Returns the directory that `entry` was meant to name and that has the file, or NULL. */
static char *find_meant_directory(const char *entry, const char *name)
{
    EACH_PIECE (part, entry, WRONG_SEPARATORS QUOTES) {
        char *directory = expand(part);
        AUTO_FREE char *path = directory ? path_join(directory, name) : NULL;
        if (path && access(path, F_OK) == 0)
            return directory;
        free(directory);
    }
    return NULL;
}

/* Lists the mistakes in one entry of a search path. The text is empty if there are none. */
static struct text list_mistakes(const char *entry)
{
    const char *const mistakes[] = {
        find_variable(entry) ? "a variable that was not expanded" : NULL,
        entry[0] == '~' || strstr(entry, "/~/") || strstr(entry, ";~")
            ? "a \"~\" that was not expanded"
            : NULL,
        strchr(entry, ';') ? "a \";\" where the separator is \":\"" : NULL,
        strchr(entry, ',') ? "a \",\" where the separator is \":\"" : NULL,
        strchr(QUOTES, entry[0]) ? "quotes that count as part of the name" : NULL,
    };
    struct text list = {0};
    for (size_t i = 0; i < COUNT_OF(mistakes); i++)
        if (mistakes[i])
            text_addf(&list, "%s%s", list.length ? " and " : "", mistakes[i]);
    return list;
}

bool diagnose_add_path_mistake(struct text *message, const struct missing_file *missing,
                               const char *setting, const char *found)
{
    AUTO_TEXT struct text best = {0};
    AUTO_FREE char *meant = NULL;
    EACH_PIECE (piece, missing->searched, ":") {
        AUTO_FREE char *entry = meant ? NULL : strndup(piece.at, piece.length);
        AUTO_TEXT struct text mistakes = entry ? list_mistakes(entry) : (struct text){0};
        if (mistakes.length == 0 || access(entry, F_OK) == 0)
            continue;
        meant = find_meant_directory(entry, missing->name);
        if (meant || best.length == 0) {
            text_clear(&best);
            text_addf(&best, "%s has %s; it names %s, which does not exist",
                      starts_with(setting, "-D") ? setting + 2 : setting, mistakes.data, entry);
        }
    }
    if (best.length == 0)
        return false;
    AUTO_FREE char *elsewhere = found ? path_directory(found) : NULL;
    text_add(message, best.data);
    if (meant || elsewhere)
        finding_add_word(message, FIX "write the file's directory out in full, as ",
                         meant ? meant : elsewhere, "");
    else
        text_add(message, FIX "write each directory out in full, and join them with \":\"");
    return true;
}
