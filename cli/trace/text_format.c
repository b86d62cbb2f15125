#include "cli/trace/text_format.h"

#include <sys/param.h>

#include "lib/base/table.h"

enum {
    LONGEST_TAG = 64, /* "jniguard: 2024-05-01T12:00:00.500000Z [4194304] " */
    LONGEST_SUBJECT = 4096,
};

/* The subject is the sentence up to the end of its first path. */
static void add_subject(uint8_t *set, size_t size, const char *sentence, const char *end)
{
    const char *at = sentence;
    end = MIN(end, at + LONGEST_SUBJECT);
    for (bool in_path = false; at < end && !(in_path && strchr(" :\r\n", *at)); at++)
        in_path |= *at == '/';
    uint64_t bit = table_hash_bytes(sentence, (size_t)(at - sentence)) % (size * 8);
    set[bit / 8] |= 1 << bit % 8;
}

static bool starts_with_any(const char *sentence, const char *starts)
{
    EACH_PIECE (start, starts, "|")
        if (strncmp(sentence, start.at, start.length) == 0)
            return true;
    return false;
}

static bool holds(const char *sentence, const char *end, const char *words)
{
    return memmem(sentence, MIN(end - sentence, LONGEST_SUBJECT), words, strlen(words));
}

static bool read_sentence(struct text_format *seen, const char *sentence, const char *end)
{
    bool is_problem =
        starts_with_any(
            sentence,
            "denied |conflict: |failed to load |audit only, |a constructor of |"
            "warning (unbound_method)|warning (unchecked_file)|the process ends while ") ||
        (starts_with(sentence, "JNI_OnLoad of ") && !holds(sentence, end, " ms"));
    seen->drop_notices += starts_with(sentence, "cannot write the trace to ") &&
                          holds(sentence, end, "; records are dropped");
    if (is_problem)
        add_subject(seen->in_text, sizeof seen->in_text, sentence, end);
    return is_problem || starts_with_any(sentence, "loading |loaded |warning (");
}

bool text_format_read(struct text_format *seen, struct piece text, bool is_tagged)
{
    static const char name[] = "jniguard";
    const char *end = text.at + text.length;
    bool found = is_tagged && read_sentence(seen, text.at, end);
    for (const char *at = text.at; (at = memmem(at, (size_t)(end - at), name, strlen(name)));) {
        at += strlen(name);
        /* A colon follows the name, perhaps with a pid or a time before or after it. */
        const char *limit = MIN(end, at + LONGEST_TAG), *sentence = at;
        while (sentence < limit && *sentence && strchr("0123456789[]() :.-TZ", *sentence))
            sentence++;
        found |= memchr(at, ':', (size_t)(sentence - at)) && read_sentence(seen, sentence, end);
    }
    return found;
}

void text_format_note_message(struct text_format *seen, const char *message)
{
    add_subject(seen->in_records, sizeof seen->in_records, message, message + strlen(message));
}

uint64_t text_format_count_unrecorded(const struct text_format *seen)
{
    uint64_t count = 0;
    for (size_t i = 0; i < sizeof seen->in_text; i++)
        count += (uint64_t)__builtin_popcount(seen->in_text[i] & ~seen->in_records[i]);
    return count;
}
