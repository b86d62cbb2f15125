#include "cli/common/console.h"

#include <stdio.h>

#include "lib/base/escape.h"

static const char *const style_codes[] = {
    [STYLE_STRONG] = "\033[1m",   [STYLE_FAINT] = "\033[2m",  [STYLE_GOOD] = "\033[32m",
    [STYLE_WARNING] = "\033[33m", [STYLE_BAD] = "\033[1;31m",
};

static bool wants_colour(void)
{
    static int cached = -1;
    if (cached < 0)
        cached = (!getenv("NO_COLOR") || equals(getenv("NO_COLOR"), "")) &&
                 !equals(getenv("TERM"), "dumb") && isatty(STDOUT_FILENO);
    return cached;
}

static _Noreturn void fail_to_write(void)
{
    console_fail("cannot write to standard output: %s", strerror(errno));
}

static bool muted;
static struct text *diverted;

void console_mute(void)
{
    muted = true;
}

void console_divert(struct text *buffer)
{
    diverted = buffer;
}

static void emit(const char *string)
{
    if (!muted && diverted)
        text_add(diverted, string);
    else if (!muted && fputs(string, stdout) == EOF)
        fail_to_write();
}

void console_print_text(enum style style, struct text text)
{
    AUTO_TEXT struct text out = {0};
    bool styled = style != STYLE_PLAIN && wants_colour();
    text_add(&out, styled ? style_codes[style] : "");
    escape_line(&out, memory_text(&text));
    text_add(&out, styled ? "\033[0m" : "");
    text_free(&text);
    emit(memory_text(&out));
}

void console_end_line(void)
{
    emit("\n");
}

void console_write(struct text *text)
{
    if (fwrite(memory_text(text), 1, text->length, stdout) != text->length)
        fail_to_write();
    text_clear(text);
}

void console_warn(const char *format, ...)
{
    AUTO_TEXT struct text raw = {0};
    AUTO_TEXT struct text line = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&raw, format, arguments);
    va_end(arguments);
    escape_line(&line, memory_text(&raw));
    console_warn_escaped(memory_text(&line));
}

void console_warn_escaped(const char *line)
{
    fprintf(stderr, "jniguard: %s\n", line);
}

void console_exit(int status)
{
    if (fflush(stdout) != 0 || ferror(stdout))
        fail_to_write();
    exit(status);
}

const char *console_format_count(char words[COUNT_SIZE], uint64_t count, const char *singular,
                                 const char *many)
{
    snprintf(words, COUNT_SIZE, "%" PRIu64 " %s", count, plural(count, singular, many));
    return words;
}
