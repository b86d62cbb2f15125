#include "cli/trace/text_trace.h"

#include <sys/param.h>

#include "lib/base/hash_table.h"

enum {
    LONGEST_PREFIX = 64, /* enough for "jniguard: 2024-05-01T12:00:00.500000Z [4194304] " */
    LONGEST_MESSAGE = 4096,
};

/* Hashes a message only up to the end of its first path, because a log may change the rest. */
static void add_to_set(uint8_t *set, size_t size, const char *message, const char *end)
{
    const char *at = message;
    end = MIN(end, at + LONGEST_MESSAGE);
    for (bool in_path = false; at < end && !(in_path && strchr(" :\r\n", *at)); at++)
        in_path |= *at == '/';
    uint64_t bit = table_hash_bytes(message, (size_t)(at - message)) % (size * 8);
    set[bit / 8] |= 1 << bit % 8;
}

static bool starts_with_any(const char *message, const char *prefixes)
{
    EACH_PIECE (prefix, prefixes, "|")
        if (strncmp(message, prefix.at, prefix.length) == 0)
            return true;
    return false;
}

static bool contains(const char *message, const char *end, const char *words)
{
    return memmem(message, MIN(end - message, LONGEST_MESSAGE), words, strlen(words));
}

/* Returns whether the text after "jniguard:" is a message of the shim, and notes any problem. */
static bool read_message(struct text_trace *trace, const char *message, const char *end)
{
    /* A message about JNI_OnLoad gives a duration in ms only if that function succeeded. */
    bool is_problem =
        starts_with_any(
            message, "denied |conflict: |failed to load |audit only, |a constructor of |"
                     "warning (unbound_method)|warning (unchecked_file)|the process ends while ") ||
        (starts_with(message, "JNI_OnLoad of ") && !contains(message, end, " ms")) ||
        contains(message, end, " (failed to load ");
    trace->drop_notices += starts_with(message, "cannot write the trace to ") &&
                           contains(message, end, "; records are dropped");
    if (is_problem)
        add_to_set(trace->in_text, sizeof trace->in_text, message, end);
    return is_problem || starts_with_any(message, "loading |loaded |warning (");
}

bool text_trace_read(struct text_trace *trace, struct piece text, bool is_tagged)
{
    static const char name[] = "jniguard";
    const char *end = text.at + text.length;
    bool found = is_tagged && read_message(trace, text.at, end);
    for (const char *at = text.at; (at = memmem(at, (size_t)(end - at), name, strlen(name)));) {
        at += strlen(name);
        /* The prefix has a colon and may have a pid and a time, as in "jniguard[7]: ". */
        const char *limit = MIN(end, at + LONGEST_PREFIX), *message = at;
        while (message < limit && *message && strchr("0123456789[]() :.-TZ", *message))
            message++;
        found |= memchr(at, ':', (size_t)(message - at)) && read_message(trace, message, end);
    }
    return found;
}

void text_trace_note_recorded(struct text_trace *trace, const char *message)
{
    add_to_set(trace->in_records, sizeof trace->in_records, message, message + strlen(message));
}

uint64_t text_trace_count_unrecorded(const struct text_trace *trace)
{
    uint64_t count = 0;
    for (size_t i = 0; i < sizeof trace->in_text; i++)
        count += (uint64_t)__builtin_popcount(trace->in_text[i] & ~trace->in_records[i]);
    return count;
}
