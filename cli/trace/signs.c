#include "cli/trace/signs.h"

#include <sys/param.h>

#include "cli/trace/gzip.h"
#include "cli/trace/json.h"
#include "lib/base/cleanup.h"

enum {
    PROC_DIGITS = 16,
    WIDEST_GAP = 48,       /* between a key and its value, with quoting and colours */
    LONGEST_TAG = 16,      /* "[4194304]: " */
    LONGEST_STAMP = 48,    /* "2024-05-01T12:00:00.500000Z [4194304] " */
    LONGEST_PHRASE = 8192, /* with the path in it */
};

static struct piece from(struct piece text, const char *at)
{
    return (struct piece){at, text.length - (size_t)(at - text.at)};
}

static struct piece at_most(struct piece text, size_t length)
{
    return (struct piece){text.at, MIN(text.length, length)};
}

static bool opens_as_record(const char *at, bool expected)
{
    static const char opening[] = "{\"v\":0,\"ts\":\"0000-00-00T00:00:00.000000Z\",\"pid\":";
    size_t matched = 0;
    for (; opening[matched]; at++) {
        if (opening[matched] == '0' ? is_digit(*at) : *at == opening[matched])
            matched++;
        else if (*at != ' ' && *at != '\\')
            break;
    }
    if (!opening[matched])
        return true;
    /* This far in, the rest may be another writer's words, but not more JSON of another shape. */
    if (matched >= strlen("{\"v\":0,\"ts\":\"")) {
        while (*at != '"' && *at != '{' && *at != '\n')
            at++;
    }
    bool ends = (unsigned char)*at < ' ' || starts_with(at, "{\"");
    return ends && (matched >= strlen("{\"v") || expected);
}

/* For a record whose members were reordered, and for a journal's entry that held one. */
static bool has_our_members(char *start)
{
    static const char *const rare[] = {"proc", "duration_ns", "build_id", "cwd", "requested"};
    int marks = 0;
    struct json_walk walk = json_enter(start, '{');
    for (struct json_value key, value; json_next(&walk, &key, &value);) {
        if (json_is(key, "SYSLOG_IDENTIFIER") && json_is(value, "jniguard"))
            return true;
        if (json_is(key, "event") &&
            (starts_with(value.start, "\"onload") || starts_with(value.start, "\"load_") ||
             json_is(value, "jni_failure")))
            return true;
        marks += json_is(key, "event") || json_is(key, "class");
        marks += json_is(key, "v") && json_integer(value, 0) == 1 && key.start == start + 1;
        for (size_t i = 0; i < COUNT_OF(rare); i++)
            marks += json_is(key, rare[i]);
    }
    return marks >= 2;
}

bool signs_of_stump(char *start, bool expected)
{
    return opens_as_record(start, expected) || has_our_members(start);
}

/* `text` follows the word "proc". Whatever quotes that key also ends its value. */
static bool has_process_token(struct piece text)
{
    if (!text.length || !*text.at || !strchr("\"'\\&%", *text.at))
        return false;
    text = at_most(text, WIDEST_GAP + PROC_DIGITS);
    for (size_t i = 1, digits = 0; i < text.length && text.at[i] != ','; i++) {
        if (digits >= PROC_DIGITS && text.at[i] == *text.at)
            return true;
        digits = hex_value(text.at[i]) < 0 ? 0 : digits + 1;
    }
    return false;
}

bool signs_of_record(struct piece text)
{
    static const char utf16[] = "\"\0e\0v\0e\0n\0t\0";
    /* The same, read in the other byte order. */
    static const char swapped[] = "\u2200\u6500\u7600\u6500\u6e00\u7400";
    /* A packed file that was appended to a trace starts a line. */
    static const char *const magics[] = {GZIP_MAGIC, "\xfd\x37zXZ", "\x28\xb5\x2f\xfd", "BZh91AY"};
    for (size_t i = 0; i < COUNT_OF(magics); i++) {
        if (starts_with(text.at, magics[i]))
            return true;
    }
    if (signs_find(text, "\"needs_rule\":") || signs_find(text, swapped) ||
        memmem(text.at, text.length, utf16, sizeof utf16 - 1))
        return true;
    for (const char *key; (key = signs_find(text, "proc"));) {
        text = from(text, key + strlen("proc"));
        if (has_process_token(text))
            return true;
    }
    return false;
}

/* "jniguard: ", or a log's tag: "jniguard[12]: ", "I/jniguard( 12): ". */
bool signs_next_sentence(struct piece *text)
{
    for (const char *name; (name = signs_find(*text, "jniguard"));) {
        *text = from(*text, name + strlen("jniguard"));
        const char *colon = signs_find(at_most(*text, LONGEST_TAG), ": ");
        if (!colon || !strchr(":[(", *text->at))
            continue;
        *text = from(*text, colon + 2);
        /* In a file, the time and the pid come first. */
        const char *stamp = signs_find(at_most(*text, LONGEST_STAMP), "] ");
        if (stamp && is_digit(*text->at))
            *text = from(*text, stamp + 2);
        return true;
    }
    return false;
}

/* The first phrase that fits decides. */
enum sentence signs_of_sentence(struct piece sentence)
{
    static const struct {
        enum sentence kind;
        const char *start, *later;
    } phrases[] = {
        {SENTENCE_DROP, "cannot write the trace to ", "; records are dropped"},
        {SENTENCE_PROBLEM, "denied "},
        {SENTENCE_PROBLEM, "conflict: "},
        {SENTENCE_PROBLEM, "failed to load "},
        {SENTENCE_PROBLEM, "audit only, "},
        {SENTENCE_PROBLEM, "warning (unbound_method)"},
        {SENTENCE_PROBLEM, "warning (unchecked_file)"},
        {SENTENCE_PROBLEM, "the process ends while "},
        {SENTENCE_PROBLEM, "a constructor of "},
        {SENTENCE_PROBLEM, "JNI_OnLoad of ", " left an exception"},
        {SENTENCE_EVENT, "JNI_OnLoad of ", " ms"},
        {SENTENCE_PROBLEM, "JNI_OnLoad of "},
        {SENTENCE_EVENT, "loading "},
        {SENTENCE_EVENT, "loaded "},
        {SENTENCE_EVENT, "already loaded "},
        {SENTENCE_EVENT, "unloaded "},
        {SENTENCE_EVENT, "calling JNI_OnLoad "},
        {SENTENCE_EVENT, "warning ("},
    };
    for (size_t i = 0; i < COUNT_OF(phrases); i++) {
        if (starts_with(sentence.at, phrases[i].start) &&
            (!phrases[i].later || signs_find(at_most(sentence, LONGEST_PHRASE), phrases[i].later)))
            return phrases[i].kind;
    }
    return SENTENCE_OTHER;
}
