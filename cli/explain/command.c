/*
 * `jniguard explain` runs a program with a private trace, and then says what went wrong. To its
 * caller, this process seems to be that program.
 */
#include <fcntl.h>
#include <stdio.h>
#include <sys/prctl.h>
#include <sys/statvfs.h>
#include <sys/wait.h>

#include "cli/common/preload.h"
#include "cli/explain/answer.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"
#include "lib/formats/json_out.h"

enum {
    ROOM_FOR_TRACE = 1 << 20,
    SECONDS_TO_STOP = 3,
    SECONDS_TO_ANSWER = 60, /* Only a file system that hangs makes an answer take so long. */
};

/* Returns the signals that are passed on. Those of job control stop this process too. */
static sigset_t forwarded_signals(void)
{
    sigset_t signals;
    sigfillset(&signals);
    sigdelset(&signals, SIGTSTP);
    sigdelset(&signals, SIGTTIN);
    sigdelset(&signals, SIGTTOU);
    return signals;
}

/*
 * Starts the program. From then on this process blocks signals, has no standard input, and has its
 * standard error as standard output, so that only the program holds those two streams.
 */
static void start_child(char **arguments)
{
    sigset_t signals = forwarded_signals(), inherited;
    sigprocmask(SIG_BLOCK, &signals, &inherited);
    void (*on_child)(int) = signal(SIGCHLD, SIG_DFL);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    child.pid = fork();
    if (child.pid < 0)
        console_fail("cannot run %s: %s", arguments[0], strerror(errno));
    if (child.pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* This is how SIGKILL is passed on. */
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &inherited, NULL);
        _exit(preload_exec(arguments));
    }
    dup2(STDERR_FILENO, STDIN_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO);
}

/* A shell reports the death of its last command as 128 plus the signal, so that counts too. */
static const char *signal_name(int status)
{
    static const char *const names[] = {
        [SIGHUP] = "SIGHUP",   [SIGINT] = "SIGINT",   [SIGQUIT] = "SIGQUIT", [SIGILL] = "SIGILL",
        [SIGTRAP] = "SIGTRAP", [SIGABRT] = "SIGABRT", [SIGBUS] = "SIGBUS",   [SIGFPE] = "SIGFPE",
        [SIGKILL] = "SIGKILL", [SIGSEGV] = "SIGSEGV", [SIGPIPE] = "SIGPIPE", [SIGTERM] = "SIGTERM",
        [SIGSYS] = "SIGSYS"};
    int number = WIFSIGNALED(status) ? WTERMSIG(status) : WEXITSTATUS(status) - 128;
    if (number > 0 && (size_t)number < COUNT_OF(names) && names[number])
        return names[number];
    return WIFSIGNALED(status) ? "a signal" : NULL;
}

static void reap(void)
{
    int status;
    pid_t pid;
    while ((pid = waitpid(-1, &status, WNOHANG)) > 0)
        if (pid == child.pid)
            child = (struct child){pid, true, status, signal_name(status)};
    child.has_orphans = pid == 0;
}

/*
 * Passes signals on until the program ends. Also returns, with `has_ended` false, if the program
 * goes on for some seconds after a signal has asked it to stop.
 */
static void wait_for_child(void)
{
    sigset_t signals = forwarded_signals();
    const struct timespec *limit = NULL, after_stop = {SECONDS_TO_STOP};
    for (reap(); !child.has_ended; reap()) {
        siginfo_t info;
        int number = sigtimedwait(&signals, &info, limit);
        if (number < 0 && errno == EAGAIN)
            return;
        /*
         * The terminal signals its whole process group, so the program has those signals already. A
         * hang-up goes only to the leader of the session.
         */
        if (number > 0 && number != SIGCHLD &&
            (info.si_code <= 0 ? info.si_pid != child.pid && info.si_pid != getpid()
                               : number == SIGALRM || (number == SIGHUP && getsid(0) == getpid())))
            kill(child.pid, number);
        if (number == SIGINT || number == SIGTERM || number == SIGHUP)
            limit = &after_stop;
    }
}

static _Noreturn void exit_like_child(void)
{
    if (WIFEXITED(child.status))
        exit(WEXITSTATUS(child.status));
    int number = WTERMSIG(child.status);
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    prctl(PR_SET_DUMPABLE, 0); /* A core dump of this process could replace the program's. */
    signal(number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    exit(128 + number); /* The first process of a container cannot be killed by its own signal. */
}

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
static void record_death(const char *trace)
{
    AUTO_TEXT struct text line = text_of("{\"v\":1");
    json_out_time(&line, "ts", clock_realtime_ns());
    json_out_number(&line, "pid", child.pid);
    json_out_string(&line, "event", "killed");
    json_out_string(&line, "signal", child.signal);
    json_out_flag(&line, "child", !WIFSIGNALED(child.status));
    text_add(&line, "}\n");
    AUTO_CLOSE int fd = open(trace, O_WRONLY | O_APPEND | O_CLOEXEC);
    if (child.signal && lseek(fd, 0, SEEK_END) > 0)
        (void)!write(fd, memory_text(&line), line.length);
}

/*
 * Prints the answer, unless it is about the failure that was `answered` last. Returns a number that
 * stands for that failure and fits an exit status, or 0 if there is none.
 */
static int print_answer(char *trace, const struct settings *given, int answered)
{
    bool json = equals(given->format, "json");
    problems.ignores = ignores_read(&(struct text){0});
    problems.partial = child.has_orphans && !child.status;
    summary_read((char *[]){trace, NULL});
    summary_analyse();
    const struct problem *chosen = answer_choose();
    int failure = chosen ? 1 + (int)(chosen->record->position % 255) : 0;
    if (child.has_ended && json)
        print_json();
    else if (!json && (chosen ? failure != answered : child.has_ended && !given->quiet))
        answer_print(chosen);
    if (child.has_ended && given->verbose && !json) {
        console_end_line();
        print_text(false);
    }
    fflush(stdout);
    return failure;
}

/* Answers in a process of its own, so that no damaged file can change the exit status. */
static void answer(char *trace, const struct settings *given)
{
    static int answered;
    int status = 0;
    pid_t pid = fork();
    if (pid == 0) {
        sigset_t none;
        sigemptyset(&none);
        sigprocmask(SIG_SETMASK, &none, NULL);
        alarm(SECONDS_TO_ANSWER);
        _exit(print_answer(trace, given, answered));
    }
    if (pid < 0 || waitpid(pid, &status, 0) < 0 || WIFSIGNALED(status))
        console_warn("could not finish reading the trace");
    else
        answered = WEXITSTATUS(status);
}

/* Appends the private trace to the one that the user asked for. */
static void copy_trace(const char *trace, const char *pattern)
{
    AUTO_TEXT struct text path = {0};
    path_add_expanding_pid(&path, pattern, child.pid);
    AUTO_CLOSE int from = open(trace, O_RDONLY | O_CLOEXEC);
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
    AUTO_FREE char *trace = create_trace();
    settings_set("JNIGUARD_TRACE", trace);
    settings_set("JNIGUARD_FORMAT", "json");
    settings_set("JNIGUARD_HOLDERS", "1");

    start_child(arguments);
    while (!child.has_ended) {
        wait_for_child();
        record_death(trace);
        answer(trace, &given);
    }
    if (wants_copy)
        copy_trace(trace, copy);
    if (child.has_orphans)
        console_warn(
            "a process that the program started is still running; for what it does later, run "
            "jniguard report --partial %s",
            trace);
    else
        unlink(trace);
    exit_like_child();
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
