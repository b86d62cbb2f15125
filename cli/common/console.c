#include "cli/common/console.h"

#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "cli/common/command.h"
#include "cli/common/memory.h"
#include "lib/base/escape.h"

static const char *const style_codes[] = {
    [STYLE_STRONG] = "\033[1m",   [STYLE_FAINT] = "\033[2m",  [STYLE_GOOD] = "\033[32m",
    [STYLE_WARNING] = "\033[33m", [STYLE_BAD] = "\033[1;31m",
};

static bool wants_colour(void)
{
    static int answer = -1;
    if (answer < 0) {
        const char *refusal = getenv("NO_COLOR");
        const char *terminal = getenv("TERM");
        answer = !(refusal && *refusal) && !(terminal && strcmp(terminal, "dumb") == 0) &&
                 isatty(STDOUT_FILENO);
    }
    return answer;
}

static void PRINTF_LIKE(2, 0) add_escaped(struct text *out, const char *format, va_list arguments)
{
    AUTO_TEXT struct text raw = {0};
    text_vaddf(&raw, format, arguments);
    escape_line(out, memory_text(&raw));
}

static void PRINTF_LIKE(2, 0) print_styled(enum style style, const char *format, va_list arguments)
{
    AUTO_TEXT struct text out = {0};
    bool styled = style != STYLE_PLAIN && wants_colour();
    if (styled)
        text_add(&out, style_codes[style]);
    add_escaped(&out, format, arguments);
    if (styled)
        text_add(&out, "\033[0m");
    console_write(&out);
}

static void PRINTF_LIKE(1, 0) print_warning(const char *format, va_list arguments)
{
    AUTO_TEXT struct text line = {0};
    add_escaped(&line, format, arguments);
    console_warn_escaped(memory_text(&line));
}

static _Noreturn void fail_to_write(void)
{
    console_fail("cannot write to standard output: %s", strerror(errno));
}

void console_print(enum style style, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_styled(style, format, arguments);
    va_end(arguments);
}

void console_line(enum style style, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_styled(style, format, arguments);
    va_end(arguments);
    console_end_line();
}

void console_end_line(void)
{
    if (putchar('\n') == EOF)
        fail_to_write();
}

void console_write(struct text *text)
{
    if (fwrite(memory_text(text), 1, text->length, stdout) != text->length)
        fail_to_write();
    text_clear(text);
}

void console_warn(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_warning(format, arguments);
    va_end(arguments);
}

void console_warn_escaped(const char *line)
{
    fprintf(stderr, "jniguard: %s\n", line);
}

void console_fail(const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    print_warning(format, arguments);
    va_end(arguments);
    exit(STATUS_WRONG_CALL);
}

void console_exit(int status)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        fail_to_write();
    exit(status);
}
