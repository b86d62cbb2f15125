#include "shim/agent/options.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/words.h"

static const struct {
    char key[8];
    char variable[20];
    char choices[2][8];
} settings[] = {
    {"policy", "JNIGUARD_POLICY", {""}},         {"mode", "JNIGUARD_MODE", {"enforce", "audit"}},
    {"trace", "JNIGUARD_TRACE", {""}},           {"format", "JNIGUARD_FORMAT", {"json", "text"}},
    {"verbose", "JNIGUARD_VERBOSE", {"1", "0"}}, {"quiet", "JNIGUARD_QUIET", {"1", "0"}},
};

static char *next_item(const char **options)
{
    struct text item = {0};
    const char *at = *options;
    for (; *at && *at != ','; at++) {
        at += at[0] == '\\' && at[1];
        text_add_bytes(&item, at, 1);
    }
    *options = *at ? at + 1 : at;
    return text_take(&item);
}

static bool take_setting(size_t index, const char *value, struct text *out, struct text *error)
{
    const char *one = settings[index].choices[0];
    const char *other = settings[index].choices[1];
    if (one[0] && value[0] && strcmp(value, one) != 0 && strcmp(value, other) != 0) {
        text_addf(error, "the option %s is \"%s\"; use %s or %s", settings[index].key, value, one,
                  other);
        return false;
    }
    if (out->length > 0 && memmem(out->data, out->length, settings[index].variable,
                                  strlen(settings[index].variable))) {
        text_addf(error, "the option %s is given twice; give it once", settings[index].key);
        return false;
    }
    text_addf(out, "%s=%s", settings[index].variable, value);
    text_add_bytes(out, "", 1);
    return true;
}

static bool take_item(char *item, struct agent_options *parsed, struct text *error)
{
    char *value = strchr(item, '=');
    if (value)
        *value++ = '\0';
    for (size_t i = 0; value && i < COUNT_OF(settings); i++)
        if (strcmp(item, settings[i].key) == 0)
            return take_setting(i, value, &parsed->settings, error);
    char **word = strcmp(item, "command") == 0 ? &parsed->command
                  : strcmp(item, "reply") == 0 ? &parsed->reply
                                               : NULL;
    if (!value || !word || *word) {
        text_addf(
            error,
            "\"%s\" is not an option; use policy=, mode=, trace=, format=, verbose= or quiet=, "
            "separated by commas",
            item);
        return false;
    }
    *word = strdup(value);
    return *word != NULL;
}

bool agent_options_parse(const char *options, struct agent_options *parsed, struct text *error)
{
    bool valid = true;
    while (valid && options && *options) {
        AUTO_FREE char *item = next_item(&options);
        valid = item && take_item(item, parsed, error);
    }
    /* Only the command, which asks for a reply, may mean "no policy" by that. */
    EACH_STRING (setting, valid && !parsed->reply ? parsed->settings.data : NULL)
        if (equals(setting, "JNIGUARD_POLICY="))
            text_add(error, "the option policy is empty; name a file, or leave the option out");
    valid = valid && !parsed->settings.failed && error->length == 0;
    if (!valid && error->length == 0)
        text_add(error, "out of memory");
    return valid;
}

void agent_options_free(struct agent_options *parsed)
{
    text_free(&parsed->settings);
    free(parsed->command);
    free(parsed->reply);
}
