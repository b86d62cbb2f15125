/*
 * Where records go. Nothing here raises a signal, blocks for long or, but for handover.h,
 * holds a descriptor between calls. Any thread; the caller keeps errno.
 */
#pragma once

#include <sys/types.h>

#include "lib/base/text.h"

enum sink_kind {
    SINK_OFF,
    SINK_STDERR,
    SINK_FILE,
    SINK_SYSLOG,
    SINK_LOGCAT,
};

/* What a line of text is. The trace shows those from some level on. */
enum sink_level {
    LEVEL_DETAIL,
    LEVEL_NEWS,
    LEVEL_PROBLEM,
};

struct sink_settings {
    enum sink_kind kind;
    bool json;
    enum sink_level level;
    bool refusals_only;
};

struct sink_settings sink_settings(void);

/*
 * Until this is called, a descendant of the process that the user started writes only refusals to
 * the default standard error. Its parent may be parsing that.
 */
void sink_note_vm(void);

/* Whether this process is such a descendant, or a fork of the one that started the VM. */
bool sink_is_child(pid_t pid);

/* Root is about to become `user`: keeps the trace writable. It takes no lock and does not allocate.
 */
void sink_hand_over(uid_t user);

/* Reads the settings again, after startup_override. */
void sink_reset(void);

/* Writes one line, which ends in a newline. False if it is lost. */
bool sink_write(const struct text *line, bool is_problem);

/* Reports the first loss, once. Call with no lock held: strerror may load a converter. */
void sink_report_drop(void);

/* Writes a line where a person will see it, wherever the trace goes. */
void sink_complain(const struct text *line);

/* The platform's part: the sink when none is named, and logcat. False, with errno, on failure. */
extern const enum sink_kind sink_default;
bool sink_write_logcat(const char *line, bool is_problem);
