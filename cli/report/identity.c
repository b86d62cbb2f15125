#include "cli/report/identity.h"

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/formats/library_names.h"

/* "libfoo.so" is also a name of "libfoo.so.1.2". */
static bool is_name_of(const char *name, const char *path)
{
    const char *file = path ? path_name(path) : "";
    const char *rest = starts_with(file, name) ? file + strlen(name) : NULL;
    return rest && (!*rest || (*rest == '.' && !rest[strspn(rest, ".0123456789")]));
}

/*
 * An unpacked copy has the library's name and a random part: "libfoo8217465093.so", or
 * "foo-1.2-UUID-libfoo.so". Nothing but numbers and the suffix may follow the name.
 */
static bool is_unpacked_copy(const char *name, const char *path)
{
    const char *file = path ? path_name(path) : "";
    name += starts_with(name, "lib") ? strlen("lib") : 0;
    size_t length = strstr(name, ".so") ? (size_t)(strstr(name, ".so") - name) : strlen(name);
    size_t start, random_length;
    if (!random_name_find(file, &start, &random_length))
        return false;
    const char *after_random = file + start + random_length;
    const char *const places[] = {file, after_random + strspn(after_random, "-_.")};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        const char *at = places[i] + (starts_with(places[i], "lib") ? strlen("lib") : 0);
        if (length == 0 || strncmp(at, name, length) != 0)
            continue;
        at += length + strspn(at + length, "-_.0123456789");
        if (at >= file + start && at < after_random)
            at = after_random + strspn(after_random, "-_.0123456789");
        if (!*at || is_among(at, "so tmp", " "))
            return true;
    }
    return false;
}

/* "libfoo64-linux-x86_64.so.2" gives "libfoo ". Other numbers may tell libraries apart. */
static char *without_platform(const char *path)
{
    struct text name = {0};
    EACH_PIECE (word, path_name(path), "-_.") {
        if (piece_is(word, "so"))
            break;
        size_t length = word.length;
        length -= length >= 2 && starts_with(word.at + length - 2, "64") ? 2 : 0;
        if (name.length == 0 || (length > 0 && !library_is_platform_word(word)))
            text_addf(&name, "%.*s ", (int)length, word.at);
    }
    return memory_need(text_take(&name));
}

static bool asks_by_name(const struct record *load)
{
    return load->by_name || (load->requested && !strchr(load->requested, '/'));
}

enum identity identity_compare(const struct record *failure, const struct record *success,
                               const struct record_need *first)
{
    const char *wanted = failure->requested ? failure->requested : failure->path;
    if (!wanted || !success->path)
        return IDENTITY_OTHER;
    if (equals(wanted, success->requested) || equals(record_subject(failure), success->path) ||
        (failure->sha256 && equals(failure->sha256, success->sha256)) ||
        (failure->build_id && equals(failure->build_id, success->build_id)))
        return IDENTITY_SAME;

    const char *name = path_name(wanted);
    bool has_name = is_name_of(name, success->requested) || is_name_of(name, success->path) ||
                    is_unpacked_copy(name, success->path) ||
                    (equals(first->path, success->path) &&
                     (is_name_of(name, first->alias) || is_name_of(name, first->soname)));
    /* A name means the library wherever it is. A path means the one in that directory. */
    if (has_name && (asks_by_name(failure) || (!failure->path && asks_by_name(success)) ||
                     path_is_beside(record_subject(failure), success->path)))
        return IDENTITY_SAME;
    if (failure->path)
        return IDENTITY_OTHER;
    AUTO_FREE char *one = without_platform(name), *other = without_platform(success->path);
    if (!has_name && !equals(one, other))
        return IDENTITY_OTHER;
    /* Programs try each system's place and version for a system library, which has one meaning. */
    return path_is_usual_library(wanted) && path_is_usual_library(success->path)
               ? IDENTITY_SAME
               : IDENTITY_POSSIBLE;
}
