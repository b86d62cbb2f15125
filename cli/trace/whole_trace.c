#include "cli/trace/whole_trace.h"

#include <inttypes.h>

#include "cli/common/console.h"
#include "cli/trace/dict.h"
#include "cli/trace/input.h"
#include "cli/trace/sequence.h"
#include "lib/base/cleanup.h"

#define MAX_PROCESSES 32768

struct process {
    struct dict_entry entry;
    int64_t pid;
    struct sequence sequence;
};

struct whole_trace {
    bool needs_start;
    void (*receive)(void *context, struct record *record);
    void *context;
    struct dict processes;
    bool has_gap;
};

static void receive_record(void *context, struct record *record)
{
    struct whole_trace *trace = context;
    struct process *process =
        dict_use(&trace->processes, DICT_PAIR(record_process_hash(record), 0));
    process->pid = record->pid;
    sequence_add(&process->sequence, record);
    trace->receive(trace->context, record);
}

static void release_process(void *context, void *entry)
{
    struct whole_trace *trace = context;
    struct process *process = entry;
    AUTO_FREE char *gap = sequence_describe_loss(&process->sequence, true);
    if (gap || (trace->needs_start && process->sequence.lacks_start)) {
        console_warn(
            "pid %" PRId64 ": %s", process->pid,
            gap ? gap : "the trace lacks this process's first records; name the older files too");
        trace->has_gap = true;
    }
    sequence_free(&process->sequence);
}

int whole_trace_read(char *const *paths, bool needs_start,
                     void (*receive)(void *context, struct record *record), void *context)
{
    struct whole_trace trace = {needs_start,
                                receive,
                                context,
                                {sizeof(struct process), MAX_PROCESSES, release_process, &trace}};
    struct input input = {.scanner = {receive_record, &trace}};
    input_read_files(&input, paths);
    dict_clear(&trace.processes);
    input_warn(&input, true);
    AUTO_FREE char *losses = input_describe_losses(&input);
    int status = !input_is_readable(&input) ? STATUS_ERROR
                 : losses || trace.has_gap  ? STATUS_FINDINGS
                                            : STATUS_OK;
    text_free(&input.errors);
    return status;
}
