#include "cli/trace/pieces.h"

#include <string.h>

#include "cli/common/memory.h"

enum {
    MOST_PIECES = 1024,
    LONGEST_PIECE = 8192,
};

struct piece {
    uint64_t pid;
    uint64_t serial;
    uint64_t number;
    uint64_t count;
    const char *text;
    size_t length;
};

static bool read_number(const char **at, uint64_t *number, char terminator)
{
    const char *start = *at;
    for (*number = 0; **at >= '0' && **at <= '9' && *at - start < 18; ++*at)
        *number = *number * 10 + (uint64_t)(**at - '0');
    return *at > start && *(*at)++ == terminator;
}

/* The mark comes before any record, so a path inside one cannot pass for it. */
static bool parse(const char *line, size_t length, struct piece *piece)
{
    static const char opening[] = "<piece ", closing[] = "</piece>";
    const char *end = line + length;
    while (end > line && (end[-1] == '\n' || end[-1] == '\r'))
        end--;
    if ((size_t)(end - line) < strlen(closing) ||
        memcmp(end - strlen(closing), closing, strlen(closing)) != 0)
        return false;
    end -= strlen(closing);
    const char *at = memmem(line, (size_t)(end - line), opening, strlen(opening));
    if (!at || memchr(line, '{', (size_t)(at - line)))
        return false;
    at += strlen(opening);
    if (!read_number(&at, &piece->pid, '.') || !read_number(&at, &piece->serial, ' ') ||
        !read_number(&at, &piece->number, '/') || !read_number(&at, &piece->count, '>'))
        return false;
    piece->text = at;
    piece->length = (size_t)(end - at);
    return piece->number > 0 && piece->number <= piece->count && piece->count <= MOST_PIECES &&
           piece->length <= LONGEST_PIECE;
}

static void give_up(struct pieces *pieces, struct pieces_line *line)
{
    pieces->lost += line->awaited > 0;
    text_free(&line->text);
    line->awaited = 0;
}

static struct pieces_line *line_of(struct pieces *pieces, const struct piece *piece)
{
    struct pieces_line *chosen = NULL;
    for (struct pieces_line *line = pieces->lines; line < pieces->lines + PIECES_UNDER_WAY;
         line++) {
        bool is_same = line->awaited && line->pid == piece->pid && line->serial == piece->serial;
        if (is_same && piece->number >= line->awaited)
            return line;
        if (is_same || (!chosen && !line->awaited))
            chosen = line;
    }
    if (!chosen)
        chosen = &pieces->lines[pieces->next_victim++ % PIECES_UNDER_WAY];
    give_up(pieces, chosen);
    *chosen = (struct pieces_line){.pid = piece->pid, .serial = piece->serial, .awaited = 1};
    return chosen;
}

bool pieces_take(struct pieces *pieces, const char *line, size_t length, struct text *whole)
{
    struct piece piece;
    if (!parse(line, length, &piece))
        return false;
    struct pieces_line *partial = line_of(pieces, &piece);
    /* After a gap the slot waits in vain, and so counts as one lost line in the end. */
    if (piece.number != partial->awaited)
        return true;
    text_add_bytes(&partial->text, piece.text, piece.length);
    if (partial->awaited++ == piece.count) {
        text_add(&partial->text, "\n");
        memory_text(&partial->text);
        *whole = partial->text;
        *partial = (struct pieces_line){0};
    }
    return true;
}

uint64_t pieces_end(struct pieces *pieces)
{
    for (size_t i = 0; i < PIECES_UNDER_WAY; i++)
        give_up(pieces, &pieces->lines[i]);
    uint64_t lost = pieces->lost;
    pieces->lost = 0;
    return lost;
}
