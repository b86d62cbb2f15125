#include "cli/live/reply.h"

#include <string.h>

#include "cli/common/console.h"
#include "cli/live/channel.h"
#include "cli/trace/json.h"
#include "lib/base/cleanup.h"

struct reply reply_to(const struct target *target, const char *agent, const char *options)
{
    struct reply reply = {.text = channel_ask(target, agent, options)};
    const char *error = NULL;
    const struct {
        const char *key;
        const char **value;
    } fields[] = {{"result", &reply.result}, {"error", &error},         {"version", &reply.version},
                  {"state", &reply.state},   {"policy", &reply.policy}, {"mode", &reply.mode},
                  {"trace", &reply.trace}};
    reply.libraries = strchr(reply.text.data, '\n') + 1;
    struct json_walk walk = json_enter(reply.text.data, '{');
    for (struct json_value key, value; json_next(&walk, &key, &value);)
        for (size_t i = 0; i < COUNT_OF(fields); i++)
            if (json_is(key, fields[i].key))
                *fields[i].value = json_string(value);
    if (error || !reply.result || !reply.state)
        console_fail("process %ld: %s", (long)target->pid,
                     error ? error : "its reply cannot be read");
    return reply;
}

struct reply reply_from_resident(const struct target *target, const char *options)
{
    if (!target->shim)
        console_fail("jniguard is not in process %ld; `jniguard attach %ld` puts it there",
                     (long)target->pid, (long)target->pid);
    return reply_to(target, target->shim, options);
}

void reply_print_summary(const struct target *target, const struct reply *reply)
{
    console_print(STYLE_STRONG, "process %ld: %s%s", (long)target->pid,
                  strcmp(reply->result, "already") == 0 ? "already " : "", reply->state);
    if (reply->mode && reply->trace)
        console_print(STYLE_PLAIN, ", %s, %s%s, trace to %s", reply->mode,
                      reply->policy ? "policy " : "no policy", reply->policy ? reply->policy : "",
                      reply->trace);
    console_end_line();
}
