/*
 * The destination of the trace: a file, standard error, syslog or logcat. A write raises no signal
 * and does not block for long. The sink is opened and closed for each line, which is safe against
 * log rotation, hosts that close all descriptors, and zygote. The functions may change errno.
 */
#pragma once

#include <sys/types.h>

#include "lib/base/text_buffer.h"

enum sink_kind {
    SINK_OFF,
    SINK_STDERR,
    SINK_FILE,
    SINK_SYSLOG,
    SINK_LOGCAT,
};

/* The importance of a line of text. The text format prints the lines at or above a chosen level. */
enum sink_level {
    LEVEL_DETAIL,
    LEVEL_INFO,
    LEVEL_PROBLEM,
};

struct sink_settings {
    enum sink_kind kind;
    bool json;
    enum sink_level level;
    bool refusals_only; /* Write only denials and conflicts; see sink_note_vm. */
};

struct sink_settings sink_settings(void);

/*
 * Notes that the process contains a VM. Without JNIGUARD_TRACE, a child process that has no VM
 * writes only its refusals, because its parent may be parsing its standard error.
 */
void sink_note_vm(void);

/* Returns whether the process has inherited the shim from its parent and started no VM itself. */
bool sink_is_child(pid_t pid);

/*
 * Keeps a trace file writable once root becomes `user`. The user gets write access through an ACL,
 * and the file stays open as descriptor 249 in case the user cannot reach the directory or the file
 * system has no ACLs. That descriptor does not follow a log rotation, and the host may close it.
 * Call while still root. The function takes no lock and does not allocate.
 */
void sink_before_user_change(uid_t user);

/* Discards the cached settings, after startup_override has changed them. */
void sink_reset(void);

/* Writes one line, which must end in a newline. Returns false if the line was dropped. */
bool sink_write(const struct text *line, bool is_problem);

/* Reports the first dropped line, once. Call without the lock, as strerror may call dlopen. */
void sink_report_drop(void);

/* Writes to standard error, syslog or logcat, whatever the trace. Fails only without memory. */
bool sink_write_notice(const char *message);

/* Each platform defines the default sink, and a logcat writer that fails with false and errno. */
extern const enum sink_kind sink_default;
bool sink_write_logcat(const char *line, bool is_problem);
