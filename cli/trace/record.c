#include "cli/trace/record.h"

#include <time.h>

#include "cli/common/memory.h"
#include "lib/base/cleanup.h"

/* The commonest come first. */
// clang-format off
#define FIELDS(EACH)                                                                               \
    EACH(v) EACH(ts) EACH(pid) EACH(tid) EACH(proc) EACH(event) EACH(id) EACH(path) EACH(result)   \
    EACH(requested) EACH(class) EACH(loader) EACH(duration_ns) EACH(kind) EACH(rule)               \
    EACH(needs_rule) EACH(returned) EACH(provider) EACH(exception) EACH(message) EACH(error)       \
    EACH(cause) EACH(would) EACH(owner) EACH(exe) EACH(policy) EACH(mode) EACH(host)               \
    EACH(path_hex) EACH(dropped)
// clang-format on

#define FIELD_MEMBER(name) struct json_value name;
struct fields {
    FIELDS(FIELD_MEMBER)
};

static void keep_field(struct fields *fields, struct json_value key, struct json_value value)
{
    size_t length = (size_t)(key.end - key.start) - 2;
#define KEEP_IF_NAMED(name)                                                                        \
    if (length == sizeof #name - 1 && memcmp(key.start + 1, #name, sizeof #name - 1) == 0) {       \
        fields->name = value;                                                                      \
        return;                                                                                    \
    }
    FIELDS(KEEP_IF_NAMED)
}

static int64_t count_of(struct json_value value)
{
    int64_t number = json_integer(value, RECORD_UNKNOWN);
    return number < 0 ? RECORD_UNKNOWN : number;
}

static enum record_event event_of(struct json_value value)
{
    static const char *const names[] = {
        [EVENT_START] = "start",
        [EVENT_LOAD_BEGIN] = "load_begin",
        [EVENT_LOAD_FORWARDED] = "load_forwarded",
        [EVENT_LOAD] = "load",
        [EVENT_ONLOAD_BEGIN] = "onload_begin",
        [EVENT_ONLOAD] = "onload",
        [EVENT_UNLOAD] = "unload",
        [EVENT_WARNING] = "warning",
    };
    for (size_t i = EVENT_START; i < COUNT_OF(names); i++) {
        if (json_is(value, names[i]))
            return (enum record_event)i;
    }
    return EVENT_OTHER;
}

static struct record_loader loader_of(struct json_value object)
{
    struct record_loader loader = RECORD_NO_LOADER;
    struct json_walk walk = json_enter(object.start, '{');
    struct json_value key;
    struct json_value value;
    while (json_next(&walk, &key, &value)) {
        if (json_is(key, "id"))
            loader.id = count_of(value);
        else if (json_is(key, "name"))
            loader.name = json_string(value);
        else if (json_is(key, "class"))
            loader.class_name = json_string(value);
    }
    return loader;
}

/* Turns hex digits into bytes, in place. False unless they make a C string. */
static bool decode_hex(char *digits)
{
    char *out = digits;
    for (const char *at = digits; *at; at += 2) {
        int high = json_hex_digit(at[0]);
        int low = json_hex_digit(at[1]);
        if (high < 0 || low < 0 || high + low == 0)
            return false;
        *out++ = (char)(high * 16 + low);
    }
    *out = '\0';
    return out > digits;
}

static const char *path_of(struct json_value path, struct json_value path_hex)
{
    char *exact = json_string(path_hex);
    return exact && decode_hex(exact) ? exact : json_string(path);
}

static void decode_fields(const struct fields *fields, struct record *record)
{
    *record = (struct record){
        .event = event_of(fields->event),
        .pid = count_of(fields->pid),
        .tid = count_of(fields->tid),
        .id = count_of(fields->id),
        .duration_ns = count_of(fields->duration_ns),
        .dropped = count_of(fields->dropped),
        .returned = json_integer(fields->returned, RECORD_UNKNOWN),
        .ts = json_string(fields->ts),
        .proc = json_string(fields->proc),
        .exe = json_string(fields->exe),
        .policy = json_string(fields->policy),
        .mode = json_string(fields->mode),
        .host = json_string(fields->host),
        .kind = json_string(fields->kind),
        .requested = json_string(fields->requested),
        .class_name = json_string(fields->class),
        .path = path_of(fields->path, fields->path_hex),
        .result = json_string(fields->result),
        .would = json_string(fields->would),
        .rule = json_string(fields->rule),
        .cause = json_string(fields->cause),
        .message = json_string(fields->message),
        .error = json_string(fields->error),
        .provider = json_string(fields->provider),
        .exception = json_string(fields->exception),
        .loader = loader_of(fields->loader),
        .owner = loader_of(fields->owner),
        .needs_rule = json_enter(fields->needs_rule.start, '['),
    };
}

enum record_outcome record_parse(char *start, struct record *record, char **end)
{
    struct fields fields = {0};
    struct json_walk walk = json_enter(start, '{');
    struct json_value key;
    struct json_value value;
    while (json_next(&walk, &key, &value))
        keep_field(&fields, key, value);
    int64_t version = json_integer(fields.v, 0);
    if (!walk.at)
        return version > 0 ? RECORD_DAMAGED : RECORD_NONE;
    if (version <= 0 || !fields.event.start || count_of(fields.pid) == RECORD_UNKNOWN)
        return RECORD_NONE;
    *end = walk.at;
    if (version > 1)
        return RECORD_NEWER;
    decode_fields(&fields, record);
    return RECORD_READ;
}

struct record *record_copy(const struct record *record)
{
    struct record copy = *record;
    const char **strings[] = {
        &copy.ts,          &copy.proc,
        &copy.exe,         &copy.policy,
        &copy.mode,        &copy.host,
        &copy.kind,        &copy.requested,
        &copy.class_name,  &copy.path,
        &copy.result,      &copy.would,
        &copy.rule,        &copy.cause,
        &copy.message,     &copy.error,
        &copy.provider,    &copy.exception,
        &copy.loader.name, &copy.loader.class_name,
        &copy.owner.name,  &copy.owner.class_name,
    };
    size_t size = sizeof copy;
    for (size_t i = 0; i < COUNT_OF(strings); i++)
        size += *strings[i] ? strlen(*strings[i]) + 1 : 0;
    struct record *block = memory_need(malloc(size));
    char *room = (char *)(block + 1);
    for (size_t i = 0; i < COUNT_OF(strings); i++) {
        const char *original = *strings[i];
        if (original) {
            *strings[i] = room;
            room = stpcpy(room, original) + 1;
        }
    }
    copy.needs_rule.at = NULL;
    *block = copy;
    return block;
}

bool record_next_need(struct record *record, struct record_need *need)
{
    struct json_value key;
    struct json_value value;
    while (json_next(&record->needs_rule, &key, &value)) {
        struct json_walk walk = json_enter(value.start, '{');
        struct json_value path = {0};
        struct json_value path_hex = {0};
        struct json_value sha256 = {0};
        while (json_next(&walk, &key, &value)) {
            if (json_is(key, "path"))
                path = value;
            else if (json_is(key, "path_hex"))
                path_hex = value;
            else if (json_is(key, "sha256"))
                sha256 = value;
        }
        *need = (struct record_need){path_of(path, path_hex), json_string(sha256)};
        if (need->path)
            return true;
    }
    record->needs_rule.at = NULL;
    return false;
}

static int number_at(const char *digits, int count)
{
    int number = 0;
    for (int i = 0; i < count; i++)
        number = number * 10 + (digits[i] - '0');
    return number;
}

int64_t record_microseconds(const char *ts)
{
    static const char shape[] = "0000-00-00T00:00:00";
    if (!ts)
        return RECORD_UNKNOWN;
    for (size_t i = 0; shape[i]; i++) {
        if (shape[i] == '0' ? ts[i] < '0' || ts[i] > '9' : ts[i] != shape[i])
            return RECORD_UNKNOWN;
    }
    struct tm parts = {
        .tm_year = number_at(ts, 4) - 1900,
        .tm_mon = number_at(ts + 5, 2) - 1,
        .tm_mday = number_at(ts + 8, 2),
        .tm_hour = number_at(ts + 11, 2),
        .tm_min = number_at(ts + 14, 2),
        .tm_sec = number_at(ts + 17, 2),
    };
    int64_t microseconds = (int64_t)timegm(&parts) * 1000000;
    const char *at = ts + sizeof shape - 1;
    if (*at++ == '.') {
        for (int64_t unit = 100000; unit > 0 && *at >= '0' && *at <= '9'; unit /= 10)
            microseconds += unit * (*at++ - '0');
    }
    return microseconds;
}

void record_add_loader_label(struct text *out, const struct record_loader *loader)
{
    const char *name = loader->name ? loader->name : loader->class_name;
    text_add(out, name ? name : loader->id == 0 ? "boot" : "unknown");
    if (loader->id != RECORD_UNKNOWN) {
        text_add(out, "#");
        text_add_number(out, (uint64_t)loader->id);
    }
}
