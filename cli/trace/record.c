#include "cli/trace/record.h"

#include <time.h>

#include "cli/common/memory.h"
#include "lib/base/block.h"
#include "lib/base/cleanup.h"

/* STRINGS are those that a record keeps under their own names. The commonest come first. */
// clang-format off
#define STRINGS(EACH)                                                                              \
    EACH(ts) EACH(proc) EACH(result) EACH(requested) EACH(kind) EACH(rule) EACH(exception)         \
    EACH(message) EACH(error) EACH(cause) EACH(would) EACH(exe) EACH(policy) EACH(mode) EACH(host) \
    EACH(build_id) EACH(cwd) EACH(method) EACH(public) EACH(sha256)
#define FIELDS(EACH)                                                                               \
    EACH(v) EACH(pid) EACH(tid) EACH(event) EACH(id) EACH(path) EACH(class) EACH(loader)           \
    EACH(seq) EACH(duration_ns) STRINGS(EACH) EACH(needs_rule) EACH(owner) EACH(path_hex)          \
    EACH(dropped) EACH(grave) EACH(repeats) EACH(may_need_rule) EACH(outside_vm) EACH(vm_thread)   \
    EACH(status) EACH(child) EACH(by_name) EACH(vm_probe)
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

static bool is_true(struct json_value value)
{
    return value.start && *value.start == 't';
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
        [EVENT_JNI_FAILURE] = "jni_failure",
        [EVENT_EXIT] = "exit",
        [EVENT_BOUND] = "bound",
        [EVENT_END] = "end",
    };
    for (size_t i = EVENT_START; i < COUNT_OF(names); i++) {
        if (json_is(value, names[i]))
            return (enum record_event)i;
    }
    return EVENT_OTHER;
}

struct record_loader record_loader_of(struct json_value object)
{
    struct record_loader loader = {0};
    struct json_value id = {0};
    JSON_PICK(object.start, {"id", .value = &id}, {"name", &loader.name},
              {"class", &loader.class_name});
    loader.id = count_of(id);
    return loader;
}

/* Turns hex digits into bytes, in place. False unless they make a C string. */
static bool decode_hex(char *digits)
{
    char *out = digits;
    for (const char *at = digits; *at; at += 2) {
        int high = hex_value(at[0]);
        int low = hex_value(at[1]);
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
        .seq = count_of(fields->seq),
        .status = count_of(fields->status),
        .child = is_true(fields->child),
        .by_name = is_true(fields->by_name),
        .vm_probe = is_true(fields->vm_probe),
        .class_name = json_string(fields->class),
        .path = path_of(fields->path, fields->path_hex),
        .repeats = count_of(fields->repeats) > 1 ? (uint64_t)count_of(fields->repeats) - 1 : 0,
        .outside_vm = is_true(fields->outside_vm),
        .vm_thread = is_true(fields->vm_thread),
        .grave = is_true(fields->grave),
        .loader = record_loader_of(fields->loader),
        .owner = record_loader_of(fields->owner),
        .needs_rule = json_enter(fields->needs_rule.start, '['),
        .may_need_rule = json_enter(fields->may_need_rule.start, '['),
    };
#define DECODE(name) record->name = json_string(fields->name);
    STRINGS(DECODE)
}

enum record_outcome record_parse(char *start, struct record *record, char **end)
{
    struct fields fields = {0};
    struct json_walk walk = json_enter(start, '{');
    for (struct json_value key, value; json_next(&walk, &key, &value);)
        keep_field(&fields, key, value);
    int64_t version = json_integer(fields.v, 0);
    if (!walk.at || version <= 0 || !fields.event.start || count_of(fields.pid) == RECORD_UNKNOWN)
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
    copy.needs_rule.at = copy.may_need_rule.at = NULL;
#define AND_ADDRESS(name) , &copy.name
    return memory_need(BLOCK_OF(copy, &copy.path, &copy.class_name, &copy.loader.name,
                                &copy.loader.class_name, &copy.owner.name,
                                &copy.owner.class_name STRINGS(AND_ADDRESS)));
}

bool record_was_or_would(const struct record *record, const char *result)
{
    return equals(record->result, result) || equals(record->would, result);
}

bool record_next_need(struct json_walk *needs, struct record_need *need)
{
    for (struct json_value key, value; json_next(needs, &key, &value);) {
        struct json_value path = {0}, path_hex = {0};
        *need = (struct record_need){0};
        JSON_PICK(value.start, {"path", .value = &path}, {"path_hex", .value = &path_hex},
                  {"sha256", &need->sha256}, {"soname", &need->soname}, {"alias", &need->alias},
                  {"link", &need->link}, {"link_target", &need->link_target});
        need->path = path_of(path, path_hex);
        if (need->path)
            return true;
    }
    needs->at = NULL;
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
        if (shape[i] == '0' ? !is_digit(ts[i]) : ts[i] != shape[i])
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
        for (int64_t unit = 100000; unit > 0 && is_digit(*at); unit /= 10)
            microseconds += unit * (*at++ - '0');
    }
    return microseconds;
}
