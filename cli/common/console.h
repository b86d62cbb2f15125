/*
 * What the command prints. Everything formatted here is escaped, line breaks included, so text
 * from a trace or a file name cannot drive the terminal or forge a line.
 */
#pragma once

#include <stdlib.h>

#include "cli/common/command.h"
#include "lib/base/text.h"

enum style {
    STYLE_PLAIN,
    STYLE_STRONG,
    STYLE_FAINT,
    STYLE_GOOD,
    STYLE_WARNING,
    STYLE_BAD,
};

/* Part of a line on standard output. The style shows only on a terminal, and without NO_COLOR. */
#define console_print(style, ...) console_print_text(style, text_of(__VA_ARGS__))
void console_print_text(enum style style, struct text text); /* and frees it */
void console_end_line(void);
#define console_line(...) (console_print(__VA_ARGS__), console_end_line())

/* From now on those three print nothing, which leaves the output to console_write. */
void console_mute(void);

/* Writes text that is safe already, such as JSON, and empties it. */
void console_write(struct text *text);

/* One line on standard error. console_fail then exits with STATUS_WRONG_CALL. */
void console_warn(const char *format, ...) PRINTF_LIKE(1, 2);
#define console_fail(...) (console_warn(__VA_ARGS__), exit(STATUS_WRONG_CALL))

/* The same, for a line that is escaped already, as a policy's errors are. */
void console_warn_escaped(const char *line);

/* Exits with `status`, or with STATUS_WRONG_CALL if standard output lost anything. */
_Noreturn void console_exit(int status);

/* The word that goes with `count`. */
static inline const char *plural(uint64_t count, const char *one, const char *many)
{
    return count == 1 ? one : many;
}
