#include "shim/load/record.h"

#include <string.h>

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "shim/process/clock.h"

static bool needs_rule(const void *context, const struct closure *closure, size_t index)
{
    const struct load *load = context;
    return judge_applies(&load->question, closure, index) &&
           !judge_builtin_rule(&load->question, closure, index);
}

/*
 * `jniguard learn` can only pin a temporary file by its digest, and the file is often gone a moment
 * later. Where a rule already admits the load, only a made-up file name is worth the time.
 */
static void hash_temporary_files(struct load *load)
{
    for (struct closure *closure = &load->closure; closure; closure = closure->other) {
        for (size_t i = 0; i < closure->count; i++) {
            struct closure_file *file = &closure->files[i];
            size_t start;
            size_t length;
            if (needs_rule(load, closure, i) &&
                random_name_find(load->verdict.by_rule ? path_name(file->path) : file->path, &start,
                                 &length))
                closure_digest(file);
        }
    }
}

static bool is_routine(const struct load *load)
{
    const struct closure_file *file = load_file(load);
    if (!file)
        return load->question.by_vm; /* the VM probes for optional libraries */
    return judge_builtin_rule(&load->question, &load->closure, 0) ||
           (!load->question.jni && (file->system || file->state == CLOSURE_MAPPED));
}

void load_record_file(struct load *load)
{
    struct trace_load *record = &load->record;
    struct closure_file *file = load_file(load);
    record->path = file ? file->path : NULL;
    record->quiet = is_routine(load);
    if (trace_is_json())
        record->build_id = file && record->jni ? closure_build_id(file) : NULL;
}

void load_record_begin(struct load *load)
{
    struct trace_load *record = &load->record;
    record->id = trace_next_load_id();
    record->jni = load->question.jni;
    record->requested = load->call.name;
    record->alias = load->request ? load->request->alias : NULL;
    record->class_name = load->question.class_name;
    record->loader = load->request ? load->request->loader : NULL;
    load_record_file(load);
    if (trace_is_json())
        hash_temporary_files(load);
    if (record->jni)
        trace_load_begin(record);
}

void load_record_end(struct load *load, bool timed)
{
    struct trace_load *record = &load->record;
    record->rule = load->verdict.rule;
    record->message = load->message.length > 0 ? load->message.data : NULL;
    record->error = load->error.length > 0 ? load->error.data : NULL;
    record->closure = &load->closure;
    record->needs_rule = needs_rule;
    record->context = load;
    record->timed = timed;
    record->duration_ns = clock_elapsed() - load->started;
    trace_load(record);
}
