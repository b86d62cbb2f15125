#include "cli/check/baseline.h"

#include "cli/android/package.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/trace/json_in.h"
#include "cli/trace/line_reader.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/utf8.h"

/* Reduces "/ci/app.war!/codec-3.jar!/x/liby.so" to "codec!/x/liby.so", and a file to its name. */
static void add_stable_path(struct text *key, struct piece word)
{
    AUTO_FREE char *path = memory_format("%.*s", (int)word.length, word.at);
    char *entry = NULL;
    for (char *at = path; (at = strstr(at, "!/")); at++)
        entry = at;
    if (entry)
        *entry++ = '\0';
    const char *name = path_name(path), *end = name;
    bool is_archive = entry || strstr(name, ".jar") || package_kind_by_suffix(name);
    while (*end && !(is_archive && (*end == '.' || (*end == '-' && is_digit(end[1])))))
        end++;
    text_addf(key, "%.*s%s%s ", (int)(end - name), name, entry ? "!" : "", entry ? entry : "");
}

/* A message starts with all that makes the fault what it is. Evidence and advice follow a ';'. */
static struct text key_of(const char *cause, const char *path, const char *message)
{
    AUTO_TEXT struct text key = text_of("%s ", cause);
    add_stable_path(&key, piece_of(path ? path : ""));
    EACH_PIECE (word, message, " ") {
        /* The file's own path is in the key already. A descriptor only looks like a path. */
        bool is_own_path = path && *path && starts_with(word.at, path);
        bool is_method = !is_own_path && memchr(word.at, '(', word.length);
        word.length = is_own_path ? strlen(path) : word.length;
        if (is_method)
            text_addf(&key, "%.*s ", (int)word.length, word.at);
        else if (!is_own_path)
            add_stable_path(&key, word);
        if (!is_method && word.at[word.length - 1] == ';')
            break;
    }
    /* In the JSON, a byte that is not UTF-8 has become U+FFFD. */
    struct text valid = {0};
    for (const char *at = memory_text(&key); *at;)
        utf8_add(&valid, utf8_next(&at));
    return valid;
}

static void add_line(void *json, char *line, size_t length)
{
    text_add_bytes(json, line, length - 1);
}

void baseline_read(struct dict *baseline, const char *path)
{
    FILE *file = fopen(path, "re");
    if (!file)
        console_fail("cannot read the baseline %s: %s", path, strerror(errno));
    AUTO_TEXT struct text json = {0};
    AUTO_FREE char *error = line_reader_read(file, path, add_line, &json);
    fclose(file);
    if (error)
        console_fail("the baseline %s %s", path, error);
    const char *end = "";
    cJSON *root = cJSON_ParseWithOpts(memory_text(&json), &end, true);
    const cJSON *findings = json_in_member(root, "findings"), *finding;
    if (!root && *end)
        console_fail("the baseline %s is not valid JSON at: %.40s", path, end);
    if (!cJSON_IsArray(findings))
        console_fail("the baseline %s is not the whole output of jniguard check --format json",
                     path);
    cJSON_ArrayForEach(finding, findings)
    {
        const char *cause = json_in_string(finding, "cause"),
                   *message = json_in_string(finding, "message");
        if (!cause || !message || equals(json_in_string(finding, "severity"), "note"))
            continue;
        AUTO_TEXT struct text key = key_of(cause, json_in_string(finding, "path"), message);
        dict_use(baseline, dict_key(&key));
    }
    cJSON_Delete(root);
}

bool baseline_has(const struct dict *baseline, const char *cause, const char *path,
                  const char *message)
{
    AUTO_TEXT struct text key = key_of(cause, path, message);
    return dict_find(baseline, dict_key(&key));
}
