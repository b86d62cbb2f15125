#include "lib/base/text_buffer.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/param.h>

enum {
    FIRST_CAPACITY = 120
};

bool text_reserve(struct text *text, size_t more)
{
    if (text->failed)
        return false;
    if (text->data && more < text->capacity - text->length)
        return true;
    size_t doubled = MAX(text->capacity * 2, FIRST_CAPACITY);
    size_t capacity = MAX(doubled, text->length + more + 1);
    char *data = more < SIZE_MAX / 4 && !text->fixed ? realloc(text->data, capacity) : NULL;
    if (!data) {
        text->failed = true;
        return false;
    }
    data[text->length] = '\0';
    text->data = data;
    text->capacity = capacity;
    return true;
}

void text_add_number(struct text *text, uint64_t number)
{
    char digits[20];
    size_t at = sizeof digits;
    do {
        digits[--at] = (char)('0' + number % 10);
        number /= 10;
    } while (number);
    text_add_bytes(text, digits + at, sizeof digits - at);
}

static void put_digits(char *end, int count, uint64_t value)
{
    for (; count > 0; count--, value /= 10)
        *--end = (char)('0' + value % 10);
}

/* Computes the date by hand, since gmtime_r takes the host's time-zone lock and may read files. */
void text_add_time(struct text *text, uint64_t wall_ns)
{
    enum {
        DAYS_IN_400_YEARS = 146097,
        DAYS_FROM_MARCH_0000_TO_1970 = 719468
    };
    uint64_t seconds = wall_ns / 1000000000;
    /* Count years from March, so that the leap day is the last day of a year. */
    unsigned days = (unsigned)(seconds / 86400) + DAYS_FROM_MARCH_0000_TO_1970;
    unsigned century = (4 * days + 3) / DAYS_IN_400_YEARS;
    days -= century * DAYS_IN_400_YEARS / 4;
    unsigned year = (4 * days + 3) / 1461;
    days -= year * 1461 / 4;
    unsigned month = (5 * days + 2) / 153;
    days -= (153 * month + 2) / 5;

    char stamp[] = "YYYY-MM-DDThh:mm:ss.uuuuuuZ";
    put_digits(stamp + 4, 4, century * 100 + year + (month >= 10));
    put_digits(stamp + 7, 2, (month + 2) % 12 + 1);
    put_digits(stamp + 10, 2, days + 1);
    put_digits(stamp + 13, 2, seconds / 3600 % 24);
    put_digits(stamp + 16, 2, seconds / 60 % 60);
    put_digits(stamp + 19, 2, seconds % 60);
    put_digits(stamp + 26, 6, wall_ns / 1000 % 1000000);
    text_add(text, stamp);
}

void text_vaddf(struct text *text, const char *format, va_list arguments)
{
    va_list measured;
    va_copy(measured, arguments);
    int length = vsnprintf(NULL, 0, format, measured);
    va_end(measured);
    if (length < 0)
        text->failed = true;
    else if (text_reserve(text, (size_t)length))
        text->length += vsnprintf(text->data + text->length, (size_t)length + 1, format, arguments);
}

void text_addf(struct text *text, const char *format, ...)
{
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(text, format, arguments);
    va_end(arguments);
}

const char *text_string(const struct text *text)
{
    return text->data ? text->data : "";
}

char *text_take(struct text *text)
{
    char *string = NULL;
    if (text_reserve(text, 0)) {
        string = text->data;
        text->data = NULL;
    }
    text_free(text);
    return string;
}

void text_clear(struct text *text)
{
    text->length = 0;
    text->failed = false;
    if (text->data)
        text->data[0] = '\0';
}

void text_free(struct text *text)
{
    free(text->data);
    *text = (struct text){0};
}

struct text text_of(const char *format, ...)
{
    struct text text = {0};
    va_list arguments;
    va_start(arguments, format);
    text_vaddf(&text, format, arguments);
    va_end(arguments);
    return text;
}
