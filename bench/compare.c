/*
 * compare ROUNDS wall|peak|printed LABEL COMMAND... [:: LABEL COMMAND...]...
 *
 * Runs each command once in each of ROUNDS rounds, in a rotating order. Each run gives a sample:
 * the elapsed nanoseconds (wall), the peak memory in KiB (peak), or the number that the command
 * prints (printed). VAR=value arguments before a command add to its environment. The output has a
 * line for each command, with its label, its median sample, and the median and quartiles of its
 * ratio to the first command.
 */
#include <fcntl.h>
#include <spawn.h>
#include <stdbool.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <unistd.h>

#include "bench/timing.h"

enum {
    MAX_VARIANTS = 16,
    MAX_VARIABLES = 1024,
};

struct variant {
    const char *label;
    char **command;
    char *variables[MAX_VARIABLES];
    double *samples;
};

_Noreturn static void die(const char *label, const char *why)
{
    fprintf(stderr, "compare: %s: %s\n", label, why);
    exit(1);
}

static double sample(const struct variant *variant, const char *measure)
{
    bool printed = strcmp(measure, "printed") == 0;
    int pipe_fds[2] = {-1, -1};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (printed && pipe2(pipe_fds, O_CLOEXEC) == 0)
        posix_spawn_file_actions_adddup2(&actions, pipe_fds[1], STDOUT_FILENO);
    else
        posix_spawn_file_actions_addopen(&actions, STDOUT_FILENO, "/dev/null", O_WRONLY, 0);

    pid_t child;
    int status = -1;
    struct rusage usage = {0};
    double started = timing_now();
    if (variant->command[0] && posix_spawn(&child, variant->command[0], &actions, NULL,
                                           variant->command, variant->variables) == 0)
        wait4(child, &status, 0, &usage);
    double result = strcmp(measure, "peak") == 0 ? (double)usage.ru_maxrss : timing_now() - started;
    posix_spawn_file_actions_destroy(&actions);
    if (status != 0)
        die(variant->label, "the command failed");
    if (printed) {
        char text[64] = "";
        close(pipe_fds[1]);
        if (read(pipe_fds[0], text, sizeof text - 1) <= 0)
            die(variant->label, "the command printed nothing");
        close(pipe_fds[0]);
        result = strtod(text, NULL);
    }
    return result;
}

static size_t parse_variants(char **word, struct variant *variants)
{
    size_t count = 0;
    while (*word && count < MAX_VARIANTS) {
        struct variant *variant = &variants[count++];
        variant->label = *word++;
        size_t used = 0;
        while (*word && **word != '/' && used + 1 < MAX_VARIABLES)
            variant->variables[used++] = *word++;
        for (char **inherited = environ; *inherited && used + 1 < MAX_VARIABLES; inherited++)
            variant->variables[used++] = *inherited;
        variant->command = word;
        if (!*word)
            die(variant->label, "a command must be given by its full path");
        while (*word && strcmp(*word, "::") != 0)
            word++;
        if (*word)
            *word++ = NULL;
    }
    return count;
}

/*
 * Prints a variant's line of results. Its ratio to the first variant is taken within each round, so
 * that a temporary slowdown of the machine cancels out.
 */
static void summarise(const struct variant *variant, const struct variant *first, size_t rounds)
{
    double *values = calloc(rounds, sizeof *values);
    if (!values)
        die(variant->label, "out of memory");
    memcpy(values, variant->samples, rounds * sizeof *values);
    printf("%s\t%.3f", variant->label, timing_median(values, rounds));
    for (size_t round = 0; round < rounds; round++)
        values[round] = variant->samples[round] / first->samples[round];
    double ratio = timing_median(values, rounds);
    printf("\t%.4f\t%.4f\t%.4f\n", ratio, values[rounds / 4], values[rounds * 3 / 4]);
    free(values);
}

int main(int count, char **arguments)
{
    static struct variant variants[MAX_VARIANTS];
    size_t rounds = count > 4 ? strtoul(arguments[1], NULL, 10) : 0;
    if (rounds == 0)
        die("usage", "compare ROUNDS wall|peak|printed LABEL COMMAND... [:: LABEL COMMAND...]...");
    size_t variant_count = parse_variants(arguments + 3, variants);
    for (size_t i = 0; i < variant_count; i++) {
        variants[i].samples = calloc(rounds, sizeof(double));
        if (!variants[i].samples)
            die(variants[i].label, "out of memory");
        if (rounds > 3)
            sample(&variants[i], arguments[2]); /* Warm the caches with an uncounted run. */
    }
    for (size_t round = 0; round < rounds; round++)
        for (size_t i = 0; i < variant_count; i++)
            variants[(round + i) % variant_count].samples[round] =
                sample(&variants[(round + i) % variant_count], arguments[2]);

    for (size_t i = 0; i < variant_count; i++)
        summarise(&variants[i], &variants[0], rounds);
    return 0;
}
