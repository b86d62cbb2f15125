#include "cli/learn/old_policy.h"

#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "policy/json.h"

void old_policy_read(struct old_policy *old, const char *path)
{
    AUTO_TEXT struct text error = {0};
    struct json_document json = {0};
    *old = (struct old_policy){settings_load_policy(path, &error), {path, .error = &error}};
    if (!old->policy || !source_read(&old->source) || !json_parse(&json, &old->source)) {
        console_warn_escaped(memory_text(&error));
        exit(STATUS_ERROR);
    }
    old->end = json_list_end(&old->source, json_member(json.root, "allow"), &old->last_byte);
    json_close(&json);
    old->source.error = NULL;
    old->query.policy = old->policy;
    old->bundled = bundled_policy_of(&old->query);
}

void old_policy_free(struct old_policy *old)
{
    dict_clear(&old->bundled.rules);
    text_free(&old->source.text);
    policy_free(old->policy);
}

void old_policy_extend(const struct old_policy *old, const char *rules, struct text *out)
{
    const char *text = old->source.text.data, *newline = strstr(text, "\r\n") ? "\r\n" : "\n";
    if (!*rules) {
        text_add(out, text);
        return;
    }
    const char *after_content = old->last_byte + 1, *blanks = old->end;
    while (blanks[-1] == ' ' || blanks[-1] == '\t')
        blanks--;
    bool is_on_own_line = blanks[-1] == '\n' || blanks[-1] == '\r';
    text_addf(out, "%.*s%s%.*s%s", (int)(after_content - text), text,
              strchr("[,", *old->last_byte) ? "" : ",", (int)(blanks - after_content),
              after_content, is_on_own_line ? "" : newline);
    EACH_PIECE (line, rules, "\n")
        text_addf(out, "%.*s%s", (int)line.length, line.at, newline);
    text_addf(out, "%s%s", is_on_own_line ? "" : "  ", is_on_own_line ? blanks : old->end);
}
