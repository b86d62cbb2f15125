/* Writes the `load_begin`, `load_forwarded` and `load` events, in JSON or text. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/diagnosis/probes.h"
#include "lib/formats/elf.h"
#include "shim/linker/linker.h"
#include "shim/trace/learn_fields.h"
#include "shim/trace/record.h"
#include "shim/trace/repeats.h"
#include "shim/trace/thread_state.h"
#include "shim/trace/tmpdir.h"
#include "shim/trace/trace.h"
#include "shim/trace/tries.h"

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
 * Returns whether a missing library is one that the VM itself treats as optional, such as hsdis or
 * libnuma. The VM also opens files that the user names, and those are not probes: a path outside
 * the VM's directory, or an agent, which is any other bare name that libjvm.so asks for.
 */
static bool is_vm_probe(const struct judge_query *query, const char *name)
{
    if (query->jni || query->android)
        return query->by_vm || (query->by_art && !query->jni);
    if (!query->by_vm || strchr(name, '/'))
        return query->by_vm && path_is_under(name, query->vm_directory);
    return !query->caller_path || !ends_with(query->caller_path, "/libjvm.so") ||
           strstr(name, "hsdis") || starts_with(name, "libnuma.");
}

void trace_load_describe(struct trace_load *load, bool by_rule)
{
    const struct judge_query *query = load->query;
    struct closure *closure = load->closure;
    struct closure_file *file = closure_first_file(closure);
    load->path = file ? file->path : NULL;
    load->is_vm_or_system =
        !file ? is_vm_probe(query, closure->count > 0 ? closure->files->name : "")
              : judge_builtin_rule(query, closure, 0) ||
                    (!query->jni && !query->api && (file->system || file->state == CLOSURE_MAPPED));
    if (!trace_is_json())
        return;
    load->build_id = file && (query->jni || query->api) ? closure_build_id(file) : NULL;
    learn_fields_hash_temporary(query, closure, by_rule);
}

static struct text open_load(const char *event, const struct trace_load *load)
{
    struct text line = record_open_for_load(event, load->id, load->path);
    json_out_string(&line, "kind", load->jni ? "jni" : "plain");
    json_out_string_if(&line, "api", load->api);
    if (load->tries)
        json_out_count(&line, "request", load->tries->id);
    json_out_string(&line, "requested", load->requested);
    json_out_string(&line, "class", load->class_name);
    record_loader(&line, "loader", load->loader);
    json_out_string_if(&line, "build_id", load->build_id);
    return line;
}

static void add_alias(struct text *aliases, const char *name, const char *path)
{
    if (name && path && !equals(path_name(name), path_name(path)))
        json_out_string(aliases, NULL, path_name(name));
}

static void add_aliases(struct text *line, const struct trace_load *load)
{
    struct text aliases = {0};
    add_alias(&aliases, load->alias, load->path);
    EACH_FILE (file, load->closure) {
        if (file->state != CLOSURE_NEW)
            continue;
        add_alias(&aliases, file->name, file->path);
        if (file->elf && !equals(file->elf->soname, path_name(file->name)))
            add_alias(&aliases, file->elf->soname, file->path);
    }
    record_add_array(line, "aliases", &aliases, true);
}

static bool is_optional_try(const struct trace_load *load, const char *cause)
{
    return cause && tries_is_optional(load->tries, probe_rank(load->requested, load->path, cause));
}

static void send_load(const struct trace_load *load, const char *cause, const char *message,
                      uint64_t repeat_key)
{
    if (load->closure && load->finding.cause && trace_is_json())
        learn_fields_hash_failed(load->query, load->closure, load->denied);
    struct text line = open_load("load", load);
    json_out_string(&line, "result", load->result);
    json_out_number(&line, "duration_ns", load->timed ? (int64_t)load->duration_ns : INT64_MIN);
    json_out_flag(&line, "vm_thread", load->vm_thread);
    json_out_flag(&line, "late", load->late);
    json_out_flag(&line, "by_name", load->by_name);
    json_out_flag(&line, "vm_probe", cause && load->is_vm_or_system && !load->path);
    json_out_flag(&line, "optional", is_optional_try(load, cause));
    json_out_string_if(&line, "would", load->would);
    json_out_string_if(&line, "rule", load->rule);
    json_out_string_if(&line, "cause", cause);
    json_out_string_if(&line, "message", message);
    json_out_string_if(&line, "error", load->error);
    json_out_string_if(&line, "source", load->source);
    record_add_sought(&line, &load->finding);
    if (cause && load->loader && !repeat_key)
        tmpdir_add_state(&line);
    if (load->conflicting) {
        record_loader(&line, "owner", load->conflicting->owner);
        json_out_string(&line, "owner_class", load->conflicting->class_name);
        if (load->conflicting->loaded_at)
            json_out_time(&line, "owner_ts", load->conflicting->loaded_at);
    }
    if (load->closure && load->closure->count > 0) {
        const char *digest = load->closure->files[0].digest;
        json_out_string_if(&line, "sha256", digest[0] ? digest : NULL);
        if (digest[0])
            json_out_count(&line, "size", load->closure->files[0].stamp.size);
        record_add_closure(&line, load->closure);
        add_aliases(&line, load);
        learn_fields_add(&line, load->query, load->closure, load->alias);
    }
    record_send(line, message != NULL, repeat_key);
}

static struct text describe_request(const char *verb, const struct trace_load *load)
{
    struct text sentence = {0};
    AUTO_FREE char *requester = loader_describe_requester(load->class_name, load->loader);
    text_addf(&sentence, "%s %s", verb, record_name(load->path ? load->path : load->requested));
    if (requester)
        text_addf(&sentence, " for %s", requester);
    if (load->api)
        text_addf(&sentence, " through %s",
                  equals(load->api, "ffm")   ? "the foreign function API"
                  : equals(load->api, "jna") ? "JNA"
                                             : load->api);
    return sentence;
}

static struct text describe_outcome(const struct trace_load *load, const char *cause,
                                    const char *message)
{
    struct text sentence = {0};
    if (cause) {
        AUTO_TEXT struct text request = describe_request("failed to load", load);
        sentence = text_of("%s (%s: %s%s)", message ? message : "", text_string(&request), cause,
                           SEE_EXPLAIN("; ", ""));
    } else if (load->would) {
        text_addf(&sentence, "audit only, so the load went ahead: %s",
                  message ? message : load->would);
    } else if (message) {
        text_add(&sentence, message);
    } else {
        sentence = describe_request(load->late                       ? "found mapped"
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

/* Lowers the level of a load that JNIGUARD_IGNORE matches, and notes the load for later lines. */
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
        probe_of_load(load->jni || load->api, load->class_name, load->requested, load->path, cause);
    if (kind < PROBE_LAST_TRY || (load->is_vm_or_system && !load->path) ||
        is_optional_try(load, cause))
        return LEVEL_DETAIL;
    /* The VM does not start without an agent that it was given, so that failure is no probe. */
    if (kind == PROBE_NONE || (load->query && load->query->by_vm))
        return LEVEL_PROBLEM;
    /* Print a failed probe only once if the program tries the same file under two names. */
    return load->path && trace_thread_state()->printed_probe == repeats_key(0, load->path)
               ? LEVEL_DETAIL
               : LEVEL_INFO;
}

static enum sink_level level_of(const struct trace_load *load, const char *cause,
                                const char *message)
{
    if (load->would || (message && !cause))
        return unless_ignored(LEVEL_PROBLEM, load);
    if (cause)
        return unless_ignored(level_of_failure(load, cause), load);
    /* After printing a failed probe, print the next success too. */
    if (!load->jni && trace_thread_state()->printed_probe)
        return LEVEL_INFO;
    bool is_repeat = load->closure && !load->api && equals(load->result, "already_loaded");
    return load->is_vm_or_system || is_repeat ? LEVEL_DETAIL : LEVEL_INFO;
}

/* Returns a key shared by loads in which one class and loader ask for the same unchanged files. */
static uint64_t key_of_request(const struct trace_load *load)
{
    uint64_t key = load->loader ? load->loader->id * 2 + load->jni + 2 : load->jni;
    key = repeats_key(repeats_key(repeats_key(key, load->requested), load->path), load->class_name);
    for (size_t i = 0; load->closure && i < load->closure->count; i++) {
        const struct closure_file *file = &load->closure->files[i];
        key = table_hash_number(key + file->id.inode) + file->stamp.modified_ns + file->state;
    }
    return repeats_key(key, NULL);
}

/*
 * Counts a finished load, and returns the repeat key for its record. Returns 0 if a `load_begin`
 * was written, because a `load_begin` without its own `load` would look like a crash.
 */
static uint64_t count_repeat(const struct trace_load *load)
{
    uint64_t request = key_of_request(load);
    if (load->jni && equals(load->result, "loaded")) {
        repeats_note_opened(load->id, request, load->begin_record == BEGIN_RECORD_OMITTED);
        return repeats_key_of_step(load->id, "load");
    }
    if (load->begin_record != BEGIN_RECORD_NONE)
        repeats_count(request);
    /* Leave the message out of the key: it depends on how far a time-limited search got. */
    uint64_t key = request + (load->conflicting ? load->conflicting->load_id : 0);
    key = repeats_count(
        repeats_key(repeats_key(repeats_key(key, load->result), load->would), load->finding.cause));
    return load->begin_record == BEGIN_RECORD_WRITTEN ? 0 : key;
}

void trace_load(const struct trace_load *load)
{
    const char *cause = equals(load->result, "failed") ? load->finding.cause : NULL;
    const char *message = load->finding.message.length > 0 ? load->finding.message.data : NULL;
    struct sink_settings settings = sink_settings();
    if (settings.kind == SINK_OFF ||
        (settings.refusals_only && !is_in_list(load->result, "denied conflict", " ")))
        return;
    if (settings.json) {
        send_load(load, cause, message, count_repeat(load));
        return;
    }
    enum sink_level level = level_of(load, cause, message);
    if (!cause || level != LEVEL_DETAIL)
        trace_thread_state()->printed_probe =
            cause && level == LEVEL_INFO ? repeats_key(0, load->path) : 0;
    if (level < settings.level)
        return;
    struct text sentence = describe_outcome(load, cause, message);
    uint64_t repeat_key = count_repeat(load);
    if (load->tries && message && !record_prints(LEVEL_DETAIL))
        tries_print(load->tries,
                    cause && !load->would ? probe_rank(load->requested, load->path, cause)
                                          : TRY_DECISIVE,
                    sentence, repeat_key);
    else if (load->pending_text && load->begin_record == BEGIN_RECORD_WRITTEN && !message &&
             !record_prints(LEVEL_DETAIL) && !load->pending_text->data)
        *load->pending_text = sentence;
    else
        record_print(sentence, message != NULL, repeat_key);
}

void trace_mapped(const struct closure *closure)
{
    if (!trace_is_json() || !record_has_begun())
        return;
    struct text line = record_open("mapped");
    json_out_path(&line, closure->files->path);
    record_add_closure(&line, closure);
    record_send(line, false, 0);
}

static void write_begin_record(const char *event, struct trace_load *load, bool in_text)
{
    bool is_mapped = load->closure->count > 0 && load->closure->files->state == CLOSURE_MAPPED;
    bool is_futile_try = load->tries && (!load->path || load->tries->is_same_file);
    enum sink_level level =
        load->is_vm_or_system || is_mapped || is_futile_try ? LEVEL_DETAIL : LEVEL_INFO;
    if (!trace_is_on())
        return;
    /* Call unless_ignored even if `in_text` is false, since it notes the load for later lines. */
    if (!trace_is_json() && !(record_prints(unless_ignored(level, load)) && in_text))
        return;
    if (load->begin_record != BEGIN_RECORD_WRITTEN && repeats_is_frequent(key_of_request(load))) {
        load->begin_record = BEGIN_RECORD_OMITTED;
        return;
    }
    load->begin_record = BEGIN_RECORD_WRITTEN;
    if (trace_is_json())
        record_send(open_load(event, load), false, 0);
    else
        record_print(describe_request("loading", load), false, 0);
}

void trace_load_begin(struct trace_load *load)
{
    /* A plain load needs a begin record only if it may crash, in a constructor or in the linker. */
    const struct closure *closure = load->closure;
    if (load->jni ||
        (!load->result && (closure->count == 0 || closure->files->state == CLOSURE_NEW ||
                           closure->files->hazardous)))
        write_begin_record("load_begin", load, !load->result);
}

void trace_load_forwarded(struct trace_load *load)
{
    write_begin_record("load_forwarded", load,
                       !load->jni && load->begin_record == BEGIN_RECORD_NONE);
}
