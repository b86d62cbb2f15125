/* The events of a load, in both formats. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"
#include "shim/trace/record.h"
#include "shim/trace/trace.h"

void trace_load_object(struct trace_load *load, struct finding finding, bool enforced)
{
    if (!finding.cause || (!enforced && load->would)) {
        finding_free(&finding);
        return;
    }
    bool is_result = equals(finding.cause, "denied") || equals(finding.cause, "conflict");
    *(enforced ? &load->result : &load->would) = is_result ? finding.cause : "failed";
    finding_free(&load->finding);
    load->finding = finding;
}

void trace_load_describe(struct trace_load *load, const struct judge_case *question,
                         struct closure *closure)
{
    struct closure_file *file = closure_first_file(closure);
    load->path = file ? file->path : NULL;
    /* With no file, it is the VM that probes for optional libraries. */
    load->quiet = !file ? question->by_vm
                        : judge_builtin_rule(question, closure, 0) ||
                              (!question->jni && (file->system || file->state == CLOSURE_MAPPED));
    if (trace_is_json())
        load->build_id = file && question->jni ? closure_build_id(file) : NULL;
}

/*
 * `jniguard learn` can only pin a temporary file by its digest, and the file is often gone a moment
 * later. Where a rule already admits the load, only a made-up file name is worth the time.
 */
void trace_hash_temporary_files(const struct judge_case *question, struct closure *closure,
                                bool by_rule)
{
    for (; closure && trace_is_json(); closure = closure->other) {
        for (size_t i = 0; i < closure->count; i++) {
            struct closure_file *file = &closure->files[i];
            if (judge_needs_rule(question, closure, i) &&
                random_name_find(by_rule ? path_name(file->path) : file->path, &(size_t){0},
                                 &(size_t){0}))
                closure_digest(file);
        }
    }
}

static struct record open_load(const char *event, const struct trace_load *load)
{
    struct record record = record_about(event, load->id, load->path);
    json_out_string(&record.line, "kind", load->jni ? "jni" : "plain");
    json_out_string(&record.line, "requested", load->requested);
    json_out_string(&record.line, "class", load->class_name);
    record_loader(&record.line, "loader", load->loader);
    json_out_string_if(&record.line, "build_id", load->build_id);
    return record;
}

/* Opens the array before its first item, so that an empty one is left out. */
static struct text *next_item(struct text *line, const char *key, size_t *count)
{
    if ((*count)++ == 0)
        json_out_open(line, key, "[");
    return line;
}

static void add_dependencies(struct text *line, const struct closure *closure)
{
    size_t count = 0;
    for (size_t i = 1; i < closure->count; i++)
        if (closure->files[i].state == CLOSURE_NEW)
            json_out_string(next_item(line, "dependencies", &count), NULL, closure->files[i].path);
    text_add(line, count ? "]" : "");
}

static void add_name(struct text *line, const char *name, const char *path, size_t *count)
{
    if (name && strcmp(path_name(name), path_name(path)) != 0)
        json_out_string(next_item(line, "aliases", count), NULL, path_name(name));
}

static void add_aliases(struct text *line, const struct trace_load *load)
{
    size_t count = 0;
    if (load->path)
        add_name(line, load->alias, load->path, &count);
    EACH_FILE (file, load->closure) {
        if (file->state != CLOSURE_NEW)
            continue;
        add_name(line, file->name, file->path, &count);
        if (file->elf && file->elf->soname && strcmp(file->elf->soname, path_name(file->name)) != 0)
            add_name(line, file->elf->soname, file->path, &count);
    }
    text_add(line, count ? "]" : "");
}

static void add_needs_rule(struct text *line, const struct trace_load *load)
{
    size_t count = 0;
    for (const struct closure *closure = load->closure; closure; closure = closure->other) {
        for (size_t i = 0; i < closure->count; i++) {
            const struct closure_file *file = &closure->files[i];
            if (!judge_needs_rule(load->question, closure, i))
                continue;
            json_out_open(next_item(line, "needs_rule", &count), NULL, "{");
            json_out_path(line, file->path);
            json_out_string_if(line, "sha256", file->digest[0] ? file->digest : NULL);
            text_add(line, "}");
        }
    }
    text_add(line, count ? "]" : "");
}

static void json_load(const struct trace_load *load, const char *cause, const char *message)
{
    struct record record = open_load("load", load);
    json_out_string(&record.line, "result", load->result);
    json_out_number(&record.line, "duration_ns",
                    load->timed ? (int64_t)load->duration_ns : INT64_MIN);
    json_out_string_if(&record.line, "would", load->would);
    json_out_string_if(&record.line, "rule", load->rule);
    json_out_string_if(&record.line, "cause", cause);
    json_out_string_if(&record.line, "message", message);
    json_out_string_if(&record.line, "error", load->error);
    if (load->rival) {
        record_loader(&record.line, "owner", load->rival->owner);
        json_out_string(&record.line, "owner_class", load->rival->class_name);
        if (load->rival->loaded_at)
            json_out_time(&record.line, "owner_ts", load->rival->loaded_at);
    }
    if (load->closure && load->closure->count > 0) {
        const char *digest = load->closure->files[0].digest;
        json_out_string_if(&record.line, "sha256", digest[0] ? digest : NULL);
        add_dependencies(&record.line, load->closure);
        add_aliases(&record.line, load);
        add_needs_rule(&record.line, load);
    }
    record_send(&record, message != NULL);
}

static struct text subject_of(const char *verb, const struct trace_load *load)
{
    struct text sentence = {0};
    AUTO_FREE char *requester = loader_describe_requester(load->class_name, load->loader);
    text_addf(&sentence, "%s %s", verb, record_name(load->path ? load->path : load->requested));
    if (requester)
        text_addf(&sentence, " for %s", requester);
    return sentence;
}

static void say_load(const struct trace_load *load, const char *cause, const char *message)
{
    struct text sentence = {0};
    if (cause) {
        sentence = subject_of("failed to load", load);
        text_addf(&sentence, " (%s): %s", cause, message ? message : "");
    } else if (load->would) {
        text_addf(&sentence, "audit only, so the load went ahead: %s",
                  message ? message : load->would);
    } else if (message) {
        text_add(&sentence, message);
    } else {
        sentence = subject_of(equals(load->result, "loaded") ? "loaded" : "already loaded", load);
        if (load->timed)
            record_add_duration(&sentence, load->duration_ns);
        if (load->rule)
            text_addf(&sentence, ", by rule %s", load->rule);
    }
    record_say(sentence, message != NULL);
}

void trace_load(const struct trace_load *load)
{
    const char *cause = equals(load->result, "failed") ? load->finding.cause : NULL;
    const char *message = load->finding.message.length > 0 ? load->finding.message.data : NULL;
    bool eventful = load->would || (message && (load->path || !cause));
    if (trace_is_json())
        json_load(load, cause, message);
    else if (record_shows_text(load->quiet && !eventful))
        say_load(load, cause, message);
}

static void announce(const char *event, const struct trace_load *load, bool in_text)
{
    if (trace_is_json()) {
        struct record record = open_load(event, load);
        record_send(&record, false);
    } else if (in_text && record_shows_text(load->quiet)) {
        record_say(subject_of("loading", load), false);
    }
}

void trace_load_begin(const struct trace_load *load)
{
    if (load->jni)
        announce("load_begin", load, !load->result);
}

void trace_load_forwarded(const struct trace_load *load)
{
    announce("load_forwarded", load, !load->jni);
}
