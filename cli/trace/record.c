#include "cli/trace/record.h"

#include <time.h>

#include "lib/base/struct_copy.h"

enum field_type {
    STRING,
    COUNT,
    FLAG,
    LOADER,
    ARRAY
};

// clang-format off
#define FIELD(name) {#name, offsetof(struct record, name), TYPE_OF(record_empty.name)}
#define TYPE_OF(value) _Generic(value, const char *: STRING, int64_t: COUNT, bool: FLAG,           \
                                struct record_loader: LOADER, const cJSON *: ARRAY)
// clang-format on

/* The JSON members that are copied into struct record. The commonest come first, for speed. */
static const struct field {
    const char *key;
    size_t offset;
    enum field_type type;
} fields[] = {
    // clang-format off
    FIELD(v), FIELD(ts), FIELD(pid), FIELD(tid), FIELD(proc), FIELD(id), FIELD(seq), FIELD(loader),
    FIELD(class), FIELD(result), FIELD(duration_ns), FIELD(requested), FIELD(kind), FIELD(build_id),
    FIELD(rule), FIELD(exception), FIELD(stamp), FIELD(stamps), FIELD(dependencies),
    FIELD(needs_rule), FIELD(may_need_rule), FIELD(message), FIELD(error), FIELD(cause),
    FIELD(would), FIELD(exe), FIELD(policy), FIELD(mode), FIELD(host), FIELD(cwd), FIELD(method),
    FIELD(public), FIELD(sha256), FIELD(owner), FIELD(dropped), FIELD(repeats), FIELD(status),
    FIELD(grave), FIELD(outside_vm), FIELD(vm_thread), FIELD(child), FIELD(by_name),
    FIELD(vm_probe), FIELD(api), FIELD(request), FIELD(optional), FIELD(size), FIELD(source),
    FIELD(missing), FIELD(searched), FIELD(needed_by), FIELD(symbol), FIELD(symbol_version),
    FIELD(in_use), FIELD(failed_load), FIELD(tmpdir), FIELD(tmpdir_error), FIELD(tmpdir_free),
    FIELD(class_path), FIELD(module_path), FIELD(java_library_path), FIELD(os_arch),
    FIELD(error_file), FIELD(signal), FIELD(late), FIELD(java_home), FIELD(version),
    // clang-format on
};

const struct record record_empty = {.pid = RECORD_UNKNOWN,
                                    .tid = RECORD_UNKNOWN,
                                    .id = RECORD_UNKNOWN,
                                    .seq = RECORD_UNKNOWN,
                                    .duration_ns = RECORD_UNKNOWN,
                                    .tmpdir_free = RECORD_UNKNOWN,
                                    .loader.id = RECORD_UNKNOWN,
                                    .owner.id = RECORD_UNKNOWN};

/* Returns the bytes that an object's `path_hex` spells, or else its `path`. */
static const char *exact_path(const cJSON *object)
{
    const char *digits = json_in_string(object, "path_hex");
    size_t length = digits ? strspn(digits, "0123456789abcdefABCDEF") / 2 : 0;
    char *bytes = length && !digits[2 * length] ? json_in_allocate(length + 1) : NULL;
    if (!bytes)
        return json_in_string(object, "path");
    for (size_t i = 0; i < length; i++)
        bytes[i] = (char)(hex_value(digits[2 * i]) * 16 + hex_value(digits[2 * i + 1]));
    bytes[length] = '\0';
    return strlen(bytes) == length ? bytes : json_in_string(object, "path");
}

struct record_loader record_loader_from_json(const cJSON *value)
{
    return (struct record_loader){json_in_count(json_in_member(value, "id")),
                                  json_in_string(value, "name"), json_in_string(value, "class")};
}

struct record_file record_file_from_json(const cJSON *value)
{
    return (struct record_file){exact_path(value),
                                json_in_string(value, "sha256"),
                                json_in_string(value, "soname"),
                                json_in_string(value, "alias"),
                                json_in_string(value, "link"),
                                json_in_string(value, "link_target")};
}

static void set_field(struct record *record, const cJSON *member)
{
    const struct field *field = fields;
    while (!json_in_key_is(member, field->key))
        if (++field == fields + COUNT_OF(fields))
            return;
    void *target = (char *)record + field->offset;
    if (field->type == STRING)
        *(const char **)target = cJSON_GetStringValue(member);
    else if (field->type == COUNT)
        *(int64_t *)target = json_in_count(member);
    else if (field->type == FLAG)
        *(bool *)target = cJSON_IsTrue(member);
    else if (field->type == LOADER)
        *(struct record_loader *)target = record_loader_from_json(member);
    else
        *(const cJSON **)target = cJSON_IsArray(member) ? member->child : NULL;
}

bool record_from_json(const cJSON *value, struct record *record)
{
    /* The names are in the order of enum record_event. */
    static const char *const events[EVENT_COUNT] = {
        "",       "start",  "load_begin", "load_forwarded", "load",  "onload_begin",
        "onload", "unload", "warning",    "jni_failure",    "exit",  "bound",
        "end",    "jvm",    "link_error", "killed",         "mapped"};
    const char *event = json_in_string(value, "event");
    if (!event)
        return false;
    *record = record_empty;
    for (enum record_event i = EVENT_START; i < EVENT_COUNT && !record->event; i++)
        record->event = equals(event, events[i]) ? i : EVENT_OTHER;
    for (const cJSON *member = value->child; member; member = member->next)
        set_field(record, member);
    record->path = exact_path(value);
    record->process = (uint64_t)record->pid + (record->proc ? table_hash_string(record->proc) : 0);
    return record->v > 0 && record->pid != RECORD_UNKNOWN;
}

struct record *record_copy(const struct record *record)
{
    struct record copy = *record;
    copy.needs_rule = copy.may_need_rule = copy.dependencies = copy.stamps = NULL;
    const char *const *strings[COUNT_OF(fields)] = {
        &copy.path, &copy.loader.name, &copy.loader.class, &copy.owner.name, &copy.owner.class};
    size_t count = 5;
    for (size_t i = 0; i < COUNT_OF(fields); i++)
        if (fields[i].type == STRING)
            strings[count++] = (void *)((char *)&copy + fields[i].offset);
    return memory_require(struct_copy(&copy, sizeof copy, strings));
}

void record_replace(struct record **slot, const struct record *record)
{
    free(*slot);
    *slot = record ? record_copy(record) : NULL;
}

void record_add_source(const struct record *record, struct text *sources)
{
    const char *url = record->source;
    if (url && *url && !memmem(text_string(sources), sources->length, url, strlen(url) + 1))
        dict_key_add(sources, url);
}

int64_t record_microseconds(const struct record *record)
{
    struct tm parts = {0};
    const char *at = record->ts ? strptime(record->ts, "%Y-%m-%dT%H:%M:%S", &parts) : NULL;
    if (!at)
        return RECORD_UNKNOWN;
    int64_t microseconds = (int64_t)timegm(&parts) * 1000000;
    if (*at++ == '.')
        for (int64_t unit = 100000; unit > 0 && is_digit(*at); unit /= 10)
            microseconds += unit * (*at++ - '0');
    return microseconds;
}
