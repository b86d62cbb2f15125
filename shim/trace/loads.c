/* The events of a load, in both formats. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/probes.h"
#include "lib/formats/elf.h"
#include "shim/trace/fold.h"
#include "shim/trace/needs.h"
#include "shim/trace/record.h"
#include "shim/trace/streak.h"
#include "shim/trace/thread_state.h"
#include "shim/trace/trace.h"

void trace_load_add_finding(struct trace_load *load, struct finding finding, bool enforced)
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

/*
 * Whether the VM asks for one of its own optional libraries. It also opens what the user names: a
 * file by its path, or an agent, which is any name that libjvm.so asks for and does not know
 * itself.
 */
static bool is_vm_probe(const struct judge_case *question, const char *name)
{
    if (question->jni || question->android)
        return question->by_vm || (question->by_art && !question->jni);
    if (!question->by_vm || strchr(name, '/'))
        return question->by_vm && path_is_under(name, question->vm_directory);
    return !question->caller_path || !ends_with(question->caller_path, "/libjvm.so") ||
           strstr(name, "hsdis") || starts_with(name, "libnuma.");
}

void trace_load_describe(struct trace_load *load, const struct judge_case *question,
                         struct closure *closure, bool by_rule)
{
    struct closure_file *file = closure_first_file(closure);
    load->path = file ? file->path : NULL;
    load->quiet = !file ? is_vm_probe(question, closure->count > 0 ? closure->files->name : "")
                        : judge_builtin_rule(question, closure, 0) ||
                              (!question->jni && (file->system || file->state == CLOSURE_MAPPED));
    if (!trace_is_json())
        return;
    load->build_id = file && question->jni ? closure_build_id(file) : NULL;
    needs_hash_temporary_files(question, closure, by_rule);
}

void trace_load_hash_suspects(const struct trace_load *load, struct closure *closure,
                              bool is_denied)
{
    if (load->finding.cause && trace_is_json())
        needs_hash_at_fault(load->question, closure, is_denied);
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

static void json_load(const struct trace_load *load, const char *cause, const char *message,
                      uint64_t fold)
{
    struct record record = open_load("load", load);
    record.fold = fold;
    json_out_string(&record.line, "result", load->result);
    json_out_number(&record.line, "duration_ns",
                    load->timed ? (int64_t)load->duration_ns : INT64_MIN);
    json_out_flag(&record.line, "vm_thread", load->vm_thread);
    json_out_flag(&record.line, "late", load->late);
    json_out_flag(&record.line, "by_name", load->by_name);
    json_out_flag(&record.line, "vm_probe", cause && load->quiet && !load->path);
    json_out_string_if(&record.line, "would", load->would);
    json_out_string_if(&record.line, "rule", load->rule);
    json_out_string_if(&record.line, "cause", cause);
    json_out_string_if(&record.line, "message", message);
    json_out_string_if(&record.line, "error", load->error);
    if (load->conflicting) {
        record_loader(&record.line, "owner", load->conflicting->owner);
        json_out_string(&record.line, "owner_class", load->conflicting->class_name);
        if (load->conflicting->loaded_at)
            json_out_time(&record.line, "owner_ts", load->conflicting->loaded_at);
    }
    if (load->closure && load->closure->count > 0) {
        const char *digest = load->closure->files[0].digest;
        json_out_string_if(&record.line, "sha256", digest[0] ? digest : NULL);
        add_dependencies(&record.line, load->closure);
        add_aliases(&record.line, load);
        needs_add(&record.line, load->question, load->closure, load->alias);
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

static struct text sentence_of(const struct trace_load *load, const char *cause,
                               const char *message)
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
        sentence = subject_of(load->late                       ? "found mapped"
                              : equals(load->result, "loaded") ? "loaded"
                                                               : "already loaded",
                              load);
        if (load->timed)
            record_add_duration(&sentence, load->duration_ns);
        if (load->rule)
            text_addf(&sentence, ", by rule %s", load->rule);
    }
    return sentence;
}

static enum sink_level unless_ignored(enum sink_level level, const struct trace_load *load)
{
    struct ignore_subject subject = {load->path, load->requested, load->class_name};
    if (!record_is_ignored(subject))
        return level;
    trace_thread_state()->ignored_load = load->id;
    return LEVEL_DETAIL;
}

static enum sink_level level_of_failure(const struct trace_load *load, const char *cause)
{
    enum probe_kind kind =
        probe_of_load(load->jni, load->class_name, load->requested, load->path, cause);
    if (kind < PROBE_LAST_TRY || (load->quiet && !load->path))
        return LEVEL_DETAIL;
    /* The VM does not start without an agent that it was given. */
    if (kind == PROBE_NONE || (load->question && load->question->by_vm))
        return LEVEL_PROBLEM;
    /* A program may try one file by two names. */
    return load->path && trace_thread_state()->shown_probe == fold_mix(0, load->path) ? LEVEL_DETAIL
                                                                                      : LEVEL_NEWS;
}

static enum sink_level level_of(const struct trace_load *load, const char *cause,
                                const char *message)
{
    if (load->would || (message && !cause))
        return unless_ignored(LEVEL_PROBLEM, load);
    if (cause)
        return unless_ignored(level_of_failure(load, cause), load);
    /* A probe that was shown must not be the last word. */
    if (!load->jni && trace_thread_state()->shown_probe)
        return LEVEL_NEWS;
    bool is_repeat = load->closure && equals(load->result, "already_loaded");
    return load->quiet || is_repeat ? LEVEL_DETAIL : LEVEL_NEWS;
}

/* The same for loads in which the same class asks for the same files, unchanged. */
static uint64_t key_of_request(const struct trace_load *load)
{
    uint64_t key = load->loader ? load->loader->id * 2 + load->jni + 2 : load->jni;
    key = fold_mix(fold_mix(fold_mix(key, load->requested), load->path), load->class_name);
    for (size_t i = 0; load->closure && i < load->closure->count; i++) {
        const struct closure_file *file = &load->closure->files[i];
        key = table_hash_number(key + file->id.inode) + file->stamp.modified_ns + file->state;
    }
    return fold_mix(key, NULL);
}

/* A load whose beginning is in the trace needs an end of its own. */
static uint64_t fold_of(const struct trace_load *load)
{
    uint64_t request = key_of_request(load);
    if (load->jni && equals(load->result, "loaded")) {
        streak_opened(load->id, request, load->beginning == BEGINNING_OMITTED);
        return streak_fold(load->id, "load");
    }
    if (load->beginning != BEGINNING_NONE)
        fold_count(request);
    /* Not by the message, which has whatever a search found in the time that it had. */
    uint64_t key = request + (load->conflicting ? load->conflicting->load_id : 0);
    key = fold_count(
        fold_mix(fold_mix(fold_mix(key, load->result), load->would), load->finding.cause));
    return load->beginning == BEGINNING_WRITTEN ? 0 : key;
}

void trace_load(const struct trace_load *load)
{
    const char *cause = equals(load->result, "failed") ? load->finding.cause : NULL;
    const char *message = load->finding.message.length > 0 ? load->finding.message.data : NULL;
    struct sink_settings settings = sink_settings();
    if (settings.kind == SINK_OFF ||
        (settings.refusals_only && !is_among(load->result, "denied conflict", " ")))
        return;
    if (settings.json) {
        json_load(load, cause, message, fold_of(load));
        return;
    }
    enum sink_level level = level_of(load, cause, message);
    if (!cause || level != LEVEL_DETAIL)
        trace_thread_state()->shown_probe =
            cause && level == LEVEL_NEWS ? fold_mix(0, load->path) : 0;
    if (level < settings.level)
        return;
    struct text sentence = sentence_of(load, cause, message);
    uint64_t fold = fold_of(load);
    if (load->pending_text && load->beginning == BEGINNING_WRITTEN && !message &&
        !record_shows_text(LEVEL_DETAIL) && !load->pending_text->data)
        *load->pending_text = sentence;
    else
        record_say_folded(sentence, message != NULL, fold);
}

static void announce(const char *event, struct trace_load *load, bool in_text)
{
    bool is_mapped = load->closure->count > 0 && load->closure->files->state == CLOSURE_MAPPED;
    enum sink_level level = load->quiet || is_mapped ? LEVEL_DETAIL : LEVEL_NEWS;
    if (!trace_is_on())
        return;
    /* This also notes an ignored load for its later records, so it is asked even if `in_text` is
     * false. */
    if (!trace_is_json() && !(record_shows_text(unless_ignored(level, load)) && in_text))
        return;
    if (load->beginning != BEGINNING_WRITTEN && fold_is_routine(key_of_request(load))) {
        load->beginning = BEGINNING_OMITTED;
        return;
    }
    load->beginning = BEGINNING_WRITTEN;
    if (trace_is_json()) {
        struct record record = open_load(event, load);
        record_send(&record, false);
    } else {
        record_say(subject_of("loading", load), false);
    }
}

void trace_load_begin(struct trace_load *load)
{
    /* A plain load needs it only where constructors may run. */
    const struct closure *closure = load->closure;
    if (load->jni ||
        (!load->result && (closure->count == 0 || closure->files->state == CLOSURE_NEW ||
                           closure->files->hazardous)))
        announce("load_begin", load, !load->result);
}

void trace_load_forwarded(struct trace_load *load)
{
    announce("load_forwarded", load, !load->jni && load->beginning == BEGINNING_NONE);
}
