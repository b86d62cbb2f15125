/*
 * Long numbers, UUIDs and mktemp's default template have a fixed form, so they are always found.
 * Random letters from other templates are told from words by a heuristic, which misses some.
 */
#include "lib/base/random_name.h"

enum {
    MIN_DIGITS = 9,      /* one more than a date such as 20240131 has */
    MIN_HEX_DIGITS = 13, /* one more than the longest abbreviated commit hash */
    MIN_TEMPLATE = 6,    /* mkstemp's XXXXXX */
    LONG_TEMPLATE = 8,
    ANDROID_TOKEN = 22, /* 16 bytes in base64, before the "==" */
};

enum {
    DIGIT = 1,
    LOWER = 2,
    UPPER = 4,
    HEX = 8,
    DASH = 16,
    ALPHANUMERIC = DIGIT | LOWER | UPPER,
};

static unsigned class_of(char character)
{
    if (character >= 'a' && character <= 'z')
        return character <= 'f' ? LOWER | HEX : LOWER;
    if (character >= '0' && character <= '9')
        return DIGIT | HEX;
    if (character >= 'A' && character <= 'Z')
        return character <= 'F' ? UPPER | HEX : UPPER;
    return character == '-' || character == '_' ? DASH : 0;
}

static size_t span(const char *at, unsigned classes, size_t limit)
{
    size_t length = 0;
    while (length < limit && class_of(at[length]) & classes)
        length++;
    return length;
}

static size_t uuid_length(const char *at)
{
    static const char shape[] = "xxxxxxxx-xxxx-xxxx-xxxx-xxxxxxxxxxxx";
    for (size_t i = 0; shape[i]; i++) {
        if (!(class_of(at[i]) & (shape[i] == 'x' ? HEX : DASH)))
            return 0;
    }
    return sizeof shape - 1;
}

/* Android installs each update of an app into a new /data/app/~~TOKEN==/PACKAGE-TOKEN==. */
static bool is_android_token(const char *at)
{
    return span(at, ALPHANUMERIC | DASH, ANDROID_TOKEN) == ANDROID_TOKEN &&
           strncmp(at + ANDROID_TOKEN, "==", 2) == 0;
}

/*
 * Splits a word where its case or character class changes, and counts the runs. A real name has few
 * ("OpenCL2" has three), and random letters make many.
 */
static size_t count_runs(const char *word, size_t length)
{
    size_t runs = 1;
    for (size_t i = 1; i < length; i++) {
        unsigned before = class_of(word[i - 1]) & ALPHANUMERIC;
        unsigned here = class_of(word[i]) & ALPHANUMERIC;
        bool capitalised =
            before == UPPER && here == LOWER && (i == 1 || !(class_of(word[i - 2]) & UPPER));
        runs += here != before && !capitalised;
    }
    return runs;
}

/* Returns whether `word`, a run of letters and digits in `path`, looks like the work of mktemp. */
static bool is_from_template(const char *path, const char *word, size_t length)
{
    size_t before = (size_t)(word - path);
    if (length < MIN_TEMPLATE)
        return false;
    if (before >= 4 && strncmp(word - 4, "tmp.", 4) == 0 && (before == 4 || word[-5] == '/'))
        return true;
    bool one_case =
        span(word, DIGIT | LOWER, length) == length || span(word, DIGIT | UPPER, length) == length;
    if (one_case || before == 0 || word[-1] == '/' || strncmp(word, "lib", 3) == 0)
        return false;
    size_t runs = count_runs(word, length);
    if (length < LONG_TEMPLATE)
        return word[-1] == '.' && runs >= 3;
    return runs >= 4 && runs * 3 > length;
}

/* Returns the length of the random part of `path` that starts exactly at `at`, or 0. */
static size_t random_length_at(const char *path, const char *at)
{
    size_t length = uuid_length(at);
    if (length)
        return length;
    /* The kernel names a file opened with O_TMPFILE "#" followed by its inode number. */
    if (at > path && at[-1] == '#' && (at == path + 1 || at[-2] == '/') &&
        !at[length = span(at, DIGIT, SIZE_MAX)])
        return length;
    if (at == path || !(class_of(at[-1]) & ALPHANUMERIC)) {
        if (is_android_token(at))
            return ANDROID_TOKEN;
        length = span(at, ALPHANUMERIC, SIZE_MAX);
        if (length >= MIN_HEX_DIGITS && span(at, HEX, length) == length)
            return length;
        if (is_from_template(path, at, length))
            return length;
    }
    length = span(at, DIGIT, SIZE_MAX);
    return length >= MIN_DIGITS ? length : 0;
}

bool random_name_find(const char *path, size_t *start, size_t *length)
{
    for (const char *at = path; *at; at++) {
        size_t found = random_length_at(path, at);
        if (found) {
            *start = (size_t)(at - path);
            *length = found;
            return true;
        }
    }
    return false;
}

void random_name_add_glob(struct text *out, const char *path, random_name_literal *literal)
{
    const char *rest = path;
    size_t start;
    size_t length;
    while (random_name_find(rest, &start, &length)) {
        literal(out, rest, start);
        if (start > 0 || rest == path)
            text_add(out, "*");
        rest += start + length;
    }
    literal(out, rest, strlen(rest));
}
