#include "cli/check/inflate.h"

#include <string.h>

#include "lib/base/cleanup.h"

enum {
    HISTORY = 1 << 15, /* how far back a copy may reach */
    LONGEST_CODE = 15,
    END_OF_BLOCK = 256,
    LITERAL_CODES = 288,
    DISTANCE_CODES = 32,
};

/* A canonical Huffman code: its symbols in code order, and how many have each length. */
struct code {
    uint16_t counts[LONGEST_CODE + 1];
    uint16_t symbols[LITERAL_CODES];
};

struct inflater {
    struct reader input;
    uint64_t read;
    uint32_t bits;
    unsigned bit_count;
    int error; /* once set, every step gives zeros and every loop ends */

    int output;
    uint64_t limit;
    uint64_t written;
    uint32_t crc;
    uint32_t crc_table[256];
    unsigned char history[HISTORY];
    struct code literals;
    struct code distances;
};

static unsigned fail(struct inflater *state, int error)
{
    if (!state->error)
        state->error = error;
    return 0;
}

static unsigned take_bits(struct inflater *state, unsigned count)
{
    for (; state->bit_count < count; state->bit_count += 8) {
        const unsigned char *byte = reader_bytes(&state->input, state->read++, 1);
        if (!byte)
            return fail(state, state->input.error ? state->input.error : EILSEQ);
        state->bits |= (uint32_t)*byte << state->bit_count;
    }
    unsigned value = state->bits & ((1u << count) - 1);
    state->bits >>= count;
    state->bit_count -= count;
    return value;
}

static void flush(struct inflater *state, size_t length)
{
    for (size_t done = 0; done < length && !state->error;) {
        ssize_t count = write(state->output, state->history + done, length - done);
        done += count > 0 ? (size_t)count : fail(state, count < 0 ? errno : EIO);
    }
}

static void put_byte(struct inflater *state, unsigned char byte)
{
    if (state->written == state->limit)
        fail(state, EILSEQ);
    if (state->error)
        return;
    state->crc = state->crc_table[(state->crc ^ byte) & 0xff] ^ state->crc >> 8;
    state->history[state->written++ % HISTORY] = byte;
    if (state->written % HISTORY == 0)
        flush(state, HISTORY);
}

static void build_code(struct code *code, const unsigned char *lengths, unsigned count)
{
    unsigned placed = 0;
    for (unsigned length = 1; length <= LONGEST_CODE; length++) {
        unsigned before = placed;
        for (unsigned symbol = 0; symbol < count; symbol++)
            if (lengths[symbol] == length)
                code->symbols[placed++] = (uint16_t)symbol;
        code->counts[length] = (uint16_t)(placed - before);
    }
}

/* `rank` is the place of the bits so far among the codes and prefixes of that length. */
static unsigned take_symbol(struct inflater *state, const struct code *code)
{
    unsigned rank = 0;
    const uint16_t *symbols = code->symbols;
    for (unsigned length = 1; length <= LONGEST_CODE; length++) {
        rank = 2 * rank + take_bits(state, 1);
        if (rank < code->counts[length])
            return symbols[rank];
        rank -= code->counts[length];
        symbols += code->counts[length];
    }
    return fail(state, EILSEQ);
}

static void use_fixed_codes(struct inflater *state)
{
    unsigned char lengths[LITERAL_CODES];
    memset(lengths, 8, sizeof lengths);
    memset(lengths + 144, 9, 256 - 144);
    memset(lengths + 256, 7, 280 - 256);
    build_code(&state->literals, lengths, LITERAL_CODES);
    memset(lengths, 5, DISTANCE_CODES);
    build_code(&state->distances, lengths, DISTANCE_CODES);
}

/* The lengths of a block's two codes are themselves written in a third. */
static void read_codes(struct inflater *state)
{
    static const unsigned char order[] = {16, 17, 18, 0, 8,  7, 9,  6, 10, 5,
                                          11, 4,  12, 3, 13, 2, 14, 1, 15};
    unsigned char lengths[LITERAL_CODES + DISTANCE_CODES] = {0};
    unsigned literals = 257 + take_bits(state, 5);
    unsigned total = literals + 1 + take_bits(state, 5);
    for (unsigned i = 0, count = 4 + take_bits(state, 4); i < count; i++)
        lengths[order[i]] = (unsigned char)take_bits(state, 3);
    struct code third;
    build_code(&third, lengths, sizeof order);

    for (unsigned done = 0, run; done < total && !state->error; done += run) {
        unsigned symbol = take_symbol(state, &third);
        run = symbol < 16    ? 1
              : symbol == 16 ? 3 + take_bits(state, 2)
              : symbol == 17 ? 3 + take_bits(state, 3)
                             : 11 + take_bits(state, 7);
        if (run > total - done || (symbol == 16 && done == 0))
            fail(state, EILSEQ);
        else
            memset(lengths + done,
                   symbol < 16    ? (int)symbol
                   : symbol == 16 ? lengths[done - 1]
                                  : 0,
                   run);
    }
    build_code(&state->literals, lengths, literals);
    build_code(&state->distances, lengths + literals, total - literals);
}

/* Lengths and distances come in groups of symbols, each group with one more extra bit. */
static unsigned take_amount(struct inflater *state, unsigned symbol, unsigned group)
{
    if (symbol < 2 * group)
        return symbol;
    unsigned extra = symbol / group - 1;
    return ((group + symbol % group) << extra) + take_bits(state, extra);
}

static void unpack_coded(struct inflater *state)
{
    for (unsigned symbol; (symbol = take_symbol(state, &state->literals)) != END_OF_BLOCK;) {
        if (state->error)
            return;
        if (symbol < END_OF_BLOCK) {
            put_byte(state, (unsigned char)symbol);
            continue;
        }
        unsigned length = symbol == 285 ? 258 : 3 + take_amount(state, symbol - 257, 4);
        unsigned distance = 1 + take_amount(state, take_symbol(state, &state->distances), 2);
        if (symbol > 285 || distance > HISTORY || distance > state->written)
            fail(state, EILSEQ);
        for (; length > 0 && !state->error; length--)
            put_byte(state, state->history[(state->written - distance) % HISTORY]);
    }
}

static void unpack_stored(struct inflater *state)
{
    take_bits(state, state->bit_count);
    unsigned length = take_bits(state, 16);
    if ((length ^ take_bits(state, 16)) != 0xffff)
        fail(state, EILSEQ);
    for (; length > 0 && !state->error; length--)
        put_byte(state, (unsigned char)take_bits(state, 8));
}

static void unpack_blocks(struct inflater *state)
{
    for (bool last = false; !last && !state->error;) {
        last = take_bits(state, 1);
        unsigned kind = take_bits(state, 2);
        if (kind == 0) {
            unpack_stored(state);
        } else if (kind == 3) {
            fail(state, EILSEQ);
        } else {
            (kind == 1 ? use_fixed_codes : read_codes)(state);
            unpack_coded(state);
        }
    }
    flush(state, state->written % HISTORY);
}

bool inflate_entry(int archive, const struct zip_entry *entry, int output)
{
    AUTO_FREE struct inflater *state = calloc(1, sizeof *state);
    if (!state)
        return false;
    state->input = reader_of(archive, entry->offset, entry->packed_size);
    state->output = output;
    state->limit = entry->size;
    state->crc = UINT32_MAX;
    for (uint32_t byte = 0; byte < 256; byte++) {
        uint32_t crc = byte;
        for (int bit = 0; bit < 8; bit++)
            crc = crc >> 1 ^ (crc & 1 ? 0xedb88320 : 0);
        state->crc_table[byte] = crc;
    }
    unpack_blocks(state);
    reader_free(&state->input);
    if (state->written != entry->size || ~state->crc != entry->crc)
        fail(state, EILSEQ);
    errno = state->error;
    return !state->error;
}
