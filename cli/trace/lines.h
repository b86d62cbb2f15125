/*
 * Cuts text into lines, and makes one line of an indented JSON object. All but white space and
 * holes is handed on, also where a line or an object is too long to hold, or never ends. Start from
 * `receive` and `context`.
 */
#pragma once

#include "lib/base/text.h"

struct lines {
    /* The line's last byte is '\n', and it may be overwritten. */
    void (*receive)(void *context, char *line, size_t length);
    void *context;

    struct text rest;   /* a line whose end has not come */
    struct text object; /* an indented object whose end has not come */
    size_t indent;      /* of its braces */
};

/* Takes a `struct lines`. The bytes may be overwritten. */
void lines_add(void *lines, char *bytes, size_t length);

/* Hands on what is left, and frees all memory. */
void lines_end(struct lines *lines);
