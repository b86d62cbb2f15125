/* `jniguard explain` runs a program with a private trace, and then says what went wrong. */
#include <fcntl.h>
#include <stdio.h>
#include <sys/statvfs.h>
#include <sys/wait.h>

#include "cli/common/memory.h"
#include "cli/common/preload.h"
#include "cli/explain/answer.h"
#include "cli/report/print.h"
#include "lib/base/cleanup.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

enum {
    ROOM_FOR_TRACE = 1 << 20,
    SECONDS_TO_ANSWER = 60, /* Only a file system that hangs makes an answer take so long. */
};

struct explanation {
    struct child child;
    char *trace;
    bool json, verbose, quiet;
    int answered; /* what print_answer returned last */
};

/* Creates the trace. /dev/shm comes first, since a full or missing /tmp may be the very problem. */
static char *create_trace(void)
{
    const char *const parents[] = {
        "/dev/shm", getenv("XDG_RUNTIME_DIR"), getenv("TMPDIR"), "/tmp", "/var/tmp", "."};
    for (size_t i = 0; i < COUNT_OF(parents); i++) {
        struct statvfs status;
        AUTO_FREE char *parent = parents[i] ? realpath(parents[i], NULL) : NULL;
        if (!parent || strchr(parent, '%') || statvfs(parent, &status) != 0 ||
            (uint64_t)status.f_bavail * status.f_frsize < ROOM_FOR_TRACE)
            continue;
        char *path = memory_format("%s/jniguard-XXXXXX.jsonl", parent);
        AUTO_CLOSE int fd = mkstemps(path, strlen(".jsonl"));
        if (fd >= 0)
            return path;
        free(path);
    }
    console_fail("cannot create a file for the trace; set TMPDIR to a writable directory");
}

/* Adds the one fact that a process cannot record itself, so that `report` knows it too. */
static void record_death(const struct explanation *run)
{
    bool is_reported;
    const char *signal = child_signal(&run->child, &is_reported);
    AUTO_TEXT struct text line = text_of("{\"v\":1");
    json_out_time(&line, "ts", clock_realtime_ns());
    json_out_number(&line, "pid", run->child.pid);
    json_out_string(&line, "event", "killed");
    json_out_string(&line, "signal", signal);
    json_out_flag(&line, "child", is_reported);
    text_add(&line, "}\n");
    AUTO_CLOSE int fd = open(run->trace, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (signal && lseek(fd, 0, SEEK_END) > 0)
        (void)!write(fd, memory_text(&line), line.length);
}

/*
 * Prints the answer, unless it is about the same failure as the last one. Returns a number that
 * stands for that failure and fits an exit status, or 0 if there is none.
 */
static int print_answer(const struct explanation *run)
{
    struct ignores ignores = ignores_read(&(struct text){0});
    struct summary summary;
    summary_init(&summary, (struct problem_options){&ignores, .partial = run->child.has_orphans &&
                                                                         !run->child.status});
    input_read_files(&summary.input, (char *[]){run->trace, NULL});
    summary_finish(&summary);
    summary_analyse(&summary);
    const struct problem *chosen = answer_choose(&summary, &run->child);
    int failure = chosen ? 1 + (int)(chosen->position % 255) : 0;
    if (run->child.has_ended && run->json)
        print_json(&summary);
    else if (!run->json &&
             (chosen ? failure != run->answered : run->child.has_ended && !run->quiet))
        answer_print(&summary, &run->child, chosen);
    if (run->child.has_ended && run->verbose && !run->json) {
        console_end_line();
        print_text(&summary, false);
    }
    fflush(stdout);
    return failure;
}

/* Answers in a process of its own, so that no damaged file can change the exit status. */
static void answer(struct explanation *run)
{
    int status = 0;
    pid_t pid = fork();
    if (pid == 0) {
        sigset_t none;
        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, NULL);
        alarm(SECONDS_TO_ANSWER);
        _exit(print_answer(run));
    }
    if (pid < 0 || waitpid(pid, &status, 0) < 0 || WIFSIGNALED(status))
        console_warn("could not finish reading the trace");
    else
        run->answered = WEXITSTATUS(status);
}

/* Appends the private trace to the one that the user asked for. */
static void copy_trace(const struct explanation *run, const char *pattern)
{
    AUTO_TEXT struct text path = {0};
    path_add_expanding_pid(&path, pattern, run->child.pid);
    AUTO_CLOSE int from = open(run->trace, O_RDONLY | O_CLOEXEC);
    AUTO_CLOSE int to =
        equals(pattern, "stderr")
            ? dup(STDERR_FILENO)
            : open(memory_text(&path), O_WRONLY | O_APPEND | O_CREAT | O_CLOEXEC, 0640);
    char bytes[1 << 16];
    ssize_t count;
    while ((count = read(from, bytes, sizeof bytes)) > 0 &&
           write(to, bytes, (size_t)count) == count)
        continue;
    if (count != 0)
        console_warn("cannot write the trace to %s: %s", memory_text(&path), strerror(errno));
}

static int explain(char **arguments)
{
    struct settings given = preload_prepare(&explain_command, arguments);
    AUTO_FREE char *copy = memory_copy(settings_variable("JNIGUARD_TRACE"));
    bool wants_copy = copy && (copy[0] == '/' || equals(copy, "stderr"));
    if (given.trace && !wants_copy && !equals(copy, "off"))
        options_fail(&explain_command, "--trace must be a file, stderr or off");
    struct explanation run = {
        .trace = create_trace(), equals(given.format, "json"), given.verbose, given.quiet};
    settings_set("JNIGUARD_TRACE", run.trace);
    settings_set("JNIGUARD_FORMAT", "json");
    settings_set("JNIGUARD_HOLDERS", "1");

    run.child = child_start(arguments);
    while (!run.child.has_ended) {
        child_wait(&run.child);
        record_death(&run);
        answer(&run);
    }
    if (wants_copy)
        copy_trace(&run, copy);
    if (run.child.has_orphans)
        console_warn(
            "a process that the program started is still running; for what it does later, run "
            "jniguard report --partial %s",
            run.trace);
    else
        unlink(run.trace);
    free(run.trace);
    child_exit_alike(&run.child);
}

const struct command explain_command = {
    .name = "explain",
    .summary = "Run a program, and say why its native library failed",
    .usage = "[OPTION...] [--] PROGRAM [ARGUMENT...]",
    .help = "Runs a program with libjniguard.so preloaded. When the program ends or is\n"
            "interrupted, prints the failure that mattered on standard error, with a remedy.\n\n"
            "Example:\n"
            "  jniguard explain -- java -jar app.jar\n\n"
            "Options:\n"
            "  --policy FILE    Refuse the loads that this policy does not allow\n"
            "  --audit          Refuse nothing, but show what would have been refused\n"
            "  --trace FILE     Keep a copy of the trace, for jniguard report\n"
            "  --format FORMAT  Answer in text (the default), or in the json of report\n"
            "  --verbose        Also print the whole report\n"
            "  --quiet          Print nothing about a healthy run\n\n"
            "Exit status: the program's; 126 if it cannot be run, 127 if it is not found.\n",
    .run = explain,
};
