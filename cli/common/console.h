/*
 * Prints the command's output. Formatted text is escaped, line breaks included, so that text from a
 * trace or a file name cannot control the terminal or forge a line.
 */
#pragma once

#include <inttypes.h>

#include "cli/common/command.h"
#include "cli/common/memory.h"

enum style {
    STYLE_PLAIN,
    STYLE_STRONG,
    STYLE_FAINT,
    STYLE_GOOD,
    STYLE_WARNING,
    STYLE_BAD,
};

/* Prints part of a line on standard output, in colour only on a terminal and without NO_COLOR. */
#define console_print(style, ...) console_print_text(style, text_of(__VA_ARGS__))
void console_print_text(enum style style, struct text text); /* frees `text` */
void console_end_line(void);
#define console_line(...) (console_print(__VA_ARGS__), console_end_line())

/* Silences console_print and console_line, so that console_write alone produces output. */
void console_mute(void);

/* Makes console_print and console_line append to `buffer`, or if it is NULL print again. */
void console_divert(struct text *buffer);

/* Writes text that needs no escaping, such as JSON, and then empties `text`. */
void console_write(struct text *text);

/* Prints one line on standard error. console_fail then exits with STATUS_ERROR. */
void console_warn(const char *format, ...) PRINTF_LIKE(1, 2);
#define console_fail(...) (console_warn(__VA_ARGS__), exit(STATUS_ERROR))

/* Prints a line that is already escaped, such as a policy's error, on standard error. */
void console_warn_escaped(const char *line);

/* Exits with `status`, or with STATUS_ERROR if a write to standard output failed. */
_Noreturn void console_exit(int status);

static inline const char *plural(uint64_t count, const char *singular, const char *many)
{
    return count == 1 ? singular : many;
}

/* Returns words such as "2 loads", which last until the end of the caller's block. */
#define COUNT_SIZE 80
#define with_noun(count, singular, many)                                                           \
    console_format_count((char[COUNT_SIZE]){0}, count, singular, many)
const char *console_format_count(char words[COUNT_SIZE], uint64_t count, const char *singular,
                                 const char *many);
