#include "cli/explain/child.h"

#include <signal.h>
#include <sys/prctl.h>
#include <sys/wait.h>

#include "cli/common/console.h"
#include "cli/common/preload.h"
#include "lib/base/cleanup.h"

enum {
    SECONDS_TO_STOP = 3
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

struct child child_start(char **arguments)
{
    sigset_t signals = forwarded_signals(), inherited;
    sigprocmask(SIG_BLOCK, &signals, &inherited);
    void (*on_child)(int) = signal(SIGCHLD, SIG_DFL);
    prctl(PR_SET_CHILD_SUBREAPER, 1);
    pid_t pid = fork();
    if (pid < 0)
        console_fail("cannot run %s: %s", arguments[0], strerror(errno));
    if (pid == 0) {
        prctl(PR_SET_PDEATHSIG, SIGKILL); /* This is how SIGKILL is passed on. */
        signal(SIGCHLD, on_child);
        sigprocmask(SIG_SETMASK, &inherited, NULL);
        _exit(preload_exec(arguments));
    }
    dup2(STDERR_FILENO, STDIN_FILENO);
    dup2(STDERR_FILENO, STDOUT_FILENO);
    return (struct child){pid};
}

static void reap(struct child *child)
{
    int status;
    pid_t pid;
    while ((pid = waitpid(-1, &status, WNOHANG)) > 0) {
        child->status = pid == child->pid ? status : child->status;
        child->has_ended |= pid == child->pid;
    }
    child->has_orphans = pid == 0;
}

void child_wait(struct child *child)
{
    sigset_t signals = forwarded_signals();
    const struct timespec *limit = NULL, after_stop = {SECONDS_TO_STOP};
    for (reap(child); !child->has_ended; reap(child)) {
        siginfo_t info;
        int number = sigtimedwait(&signals, &info, limit);
        if (number < 0 && errno == EAGAIN)
            return;
        /*
         * The terminal signals its whole process group, so the program has those signals already. A
         * hang-up goes only to the leader of the session.
         */
        if (number > 0 && number != SIGCHLD &&
            (info.si_code <= 0 ? info.si_pid != child->pid && info.si_pid != getpid()
                               : number == SIGALRM || (number == SIGHUP && getsid(0) == getpid())))
            kill(child->pid, number);
        if (number == SIGINT || number == SIGTERM || number == SIGHUP)
            limit = &after_stop;
    }
}

const char *child_signal(const struct child *child, bool *is_reported)
{
    static const char *const names[] = {
        [SIGHUP] = "SIGHUP",   [SIGINT] = "SIGINT",   [SIGQUIT] = "SIGQUIT", [SIGILL] = "SIGILL",
        [SIGTRAP] = "SIGTRAP", [SIGABRT] = "SIGABRT", [SIGBUS] = "SIGBUS",   [SIGFPE] = "SIGFPE",
        [SIGKILL] = "SIGKILL", [SIGSEGV] = "SIGSEGV", [SIGPIPE] = "SIGPIPE", [SIGTERM] = "SIGTERM",
        [SIGSYS] = "SIGSYS"};
    *is_reported = !WIFSIGNALED(child->status);
    int number = *is_reported ? WEXITSTATUS(child->status) - 128 : WTERMSIG(child->status);
    if (number > 0 && (size_t)number < COUNT_OF(names) && names[number])
        return names[number];
    return *is_reported ? NULL : "a signal";
}

void child_exit_alike(const struct child *child)
{
    if (WIFEXITED(child->status))
        exit(WEXITSTATUS(child->status));
    int number = WTERMSIG(child->status);
    sigset_t only;
    sigemptyset(&only);
    sigaddset(&only, number);
    prctl(PR_SET_DUMPABLE, 0); /* A core dump of this process could replace the program's. */
    signal(number, SIG_DFL);
    sigprocmask(SIG_UNBLOCK, &only, NULL);
    raise(number);
    exit(128 + number); /* The first process of a container cannot be killed by its own signal. */
}
