#include <string.h>

#include "lib/base/escape.h"
#include "lib/base/path.h"
#include "lib/base/utf8.h"
#include "lib/formats/elf.h"
#include "shim/trace/formats.h"
#include "shim/trace/record.h"

static struct record open_about(const char *event, uint64_t load_id, const char *path)
{
    struct record record = record_open(event);
    record_number(&record, "id", (int64_t)load_id);
    record_path(&record, path);
    return record;
}

static struct record open_load(const char *event, const struct trace_load *load)
{
    struct record record = open_about(event, load->id, load->path);
    record_string(&record, "kind", load->jni ? "jni" : "plain");
    record_string(&record, "requested", load->requested);
    record_string(&record, "class", load->class_name);
    record_loader(&record, "loader", load->loader);
    return record;
}

void json_load_begin(const char *event, const struct trace_load *load)
{
    struct record record = open_load(event, load);
    record_send(&record, false);
}

/* Opens the array before its first item, so that an empty one is left out. */
static void next_item(struct record *record, const char *key, size_t *count)
{
    if (*count == 0)
        record_key(record, key);
    text_add(&record->line, (*count)++ ? "," : "[");
}

static void add_dependencies(struct record *record, const struct closure *closure)
{
    size_t count = 0;
    for (size_t i = 1; i < closure->count; i++) {
        if (closure->files[i].state == CLOSURE_NEW) {
            next_item(record, "dependencies", &count);
            escape_json(&record->line, closure->files[i].path);
        }
    }
    text_add(&record->line, count ? "]" : "");
}

static void add_name(struct record *record, const char *name, const char *path, size_t *count)
{
    if (name && strcmp(path_name(name), path_name(path)) != 0) {
        next_item(record, "aliases", count);
        escape_json(&record->line, path_name(name));
    }
}

static void add_aliases(struct record *record, const struct trace_load *load)
{
    size_t count = 0;
    if (load->path)
        add_name(record, load->alias, load->path, &count);
    for (size_t i = 0; i < load->closure->count; i++) {
        const struct closure_file *file = &load->closure->files[i];
        if (file->state != CLOSURE_NEW)
            continue;
        add_name(record, file->name, file->path, &count);
        if (file->elf && file->elf->soname && strcmp(file->elf->soname, path_name(file->name)) != 0)
            add_name(record, file->elf->soname, file->path, &count);
    }
    text_add(&record->line, count ? "]" : "");
}

static void add_needs_rule(struct record *record, const struct trace_load *load)
{
    size_t count = 0;
    for (const struct closure *closure = load->closure; closure; closure = closure->other) {
        for (size_t i = 0; i < closure->count; i++) {
            const struct closure_file *file = &closure->files[i];
            if (!load->needs_rule(load->context, closure, i))
                continue;
            next_item(record, "needs_rule", &count);
            size_t comma = record->line.length;
            record_path(record, file->path);
            if (!record->line.failed)
                record->line.data[comma] = '{';
            record_string_if(record, "sha256", file->digest[0] ? file->digest : NULL);
            text_add(&record->line, "}");
        }
    }
    text_add(&record->line, count ? "]" : "");
}

void json_load(const struct trace_load *load)
{
    struct record record = open_load("load", load);
    record_string(&record, "result", load->result);
    if (load->timed)
        record_number(&record, "duration_ns", (int64_t)load->duration_ns);
    else
        record_string(&record, "duration_ns", NULL);
    record_string_if(&record, "would", load->would);
    record_string_if(&record, "rule", load->rule);
    record_string_if(&record, "cause", load->cause);
    record_string_if(&record, "message", load->message);
    record_string_if(&record, "error", load->error);
    record_string_if(&record, "build_id", load->build_id);
    if (load->rival) {
        record_loader(&record, "owner", load->rival->owner);
        record_string(&record, "owner_class", load->rival->class_name);
        if (load->rival->loaded_at)
            record_time(&record, "owner_ts", load->rival->loaded_at);
    }
    if (load->closure && load->closure->count > 0) {
        const char *digest = load->closure->files[0].digest;
        record_string_if(&record, "sha256", digest[0] ? digest : NULL);
        add_dependencies(&record, load->closure);
        add_aliases(&record, load);
        add_needs_rule(&record, load);
    }
    record_send(&record, load->message != NULL);
}

void json_onload_begin(const struct trace_onload *onload)
{
    struct record record = open_about("onload_begin", onload->id, onload->path);
    record_send(&record, false);
}

void json_onload(const struct trace_onload *onload)
{
    struct record record = open_about("onload", onload->id, onload->path);
    record_string(&record, "result", registry_onload_name(onload->result));
    if (onload->result == ONLOAD_ABSENT)
        record_string(&record, "returned", NULL);
    else
        record_number(&record, "returned", onload->returned);
    record_string(&record, "provider", onload->provider);
    record_string(&record, "exception", onload->exception);
    record_number(&record, "duration_ns", (int64_t)onload->duration_ns);
    record_string_if(&record, "message", onload->message);
    record_send(&record, onload->message != NULL);
}

void json_unload(const struct registry_facts *library)
{
    struct record record = open_about("unload", library->load_id, library->path);
    record_loader(&record, "loader", library->owner);
    record_send(&record, false);
}

void json_warning(const struct trace_warning *warning)
{
    struct record record = record_open("warning");
    if (warning->load_id)
        record_number(&record, "id", (int64_t)warning->load_id);
    if (warning->path)
        record_path(&record, warning->path);
    record_string(&record, "cause", warning->cause);
    record_string(&record, "message", warning->message);
    if (warning->class_name) {
        record_string(&record, "class", warning->class_name);
        record_loader(&record, "loader", warning->loader);
    }
    if (warning->owner)
        record_loader(&record, "owner", warning->owner);
    record_send(&record, true);
}
