/*
 * compare ROUNDS wall|peak|printed LABEL COMMAND... [:: LABEL COMMAND...]...
 *
 * Runs the commands in turn, ROUNDS times over and in a rotating order. A sample is the time that
 * a command takes in nanoseconds, its peak memory in KiB, or the number that it prints. Words like
 * VAR=value before a command add to its environment. For each command it prints the label, the
 * median sample, and the median and quartiles of its ratio to the first command.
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
    MOST_VARIANTS = 16,
    MOST_VARIABLES = 1024,
};

struct variant {
    const char *label;
    char **command;
    char *variables[MOST_VARIABLES];
    double *samples;
};

_Noreturn static void give_up(const char *label, const char *why)
{
    fprintf(stderr, "compare: %s: %s\n", label, why);
    exit(1);
}

static double sample(const struct variant *variant, const char *measure)
{
    bool printed = strcmp(measure, "printed") == 0;
    int ends[2] = {-1, -1};
    posix_spawn_file_actions_t actions;
    posix_spawn_file_actions_init(&actions);
    if (printed && pipe2(ends, O_CLOEXEC) == 0)
        posix_spawn_file_actions_adddup2(&actions, ends[1], STDOUT_FILENO);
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
        give_up(variant->label, "the command failed");
    if (printed) {
        char text[64] = "";
        close(ends[1]);
        if (read(ends[0], text, sizeof text - 1) <= 0)
            give_up(variant->label, "the command printed nothing");
        close(ends[0]);
        result = strtod(text, NULL);
    }
    return result;
}

static size_t parse(char **word, struct variant *variants)
{
    size_t count = 0;
    while (*word && count < MOST_VARIANTS) {
        struct variant *variant = &variants[count++];
        variant->label = *word++;
        size_t used = 0;
        while (*word && **word != '/' && used + 1 < MOST_VARIABLES)
            variant->variables[used++] = *word++;
        for (char **inherited = environ; *inherited && used + 1 < MOST_VARIABLES; inherited++)
            variant->variables[used++] = *inherited;
        variant->command = word;
        if (!*word)
            give_up(variant->label, "a command must be given by its full path");
        while (*word && strcmp(*word, "::") != 0)
            word++;
        if (*word)
            *word++ = NULL;
    }
    return count;
}

/* A ratio is taken within each round, so that a slow spell of the machine cancels out. */
static void summarise(const struct variant *variant, const struct variant *first, size_t rounds)
{
    double *values = calloc(rounds, sizeof *values);
    if (!values)
        give_up(variant->label, "out of memory");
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
    static struct variant variants[MOST_VARIANTS];
    size_t rounds = count > 4 ? strtoul(arguments[1], NULL, 10) : 0;
    if (rounds == 0)
        give_up("usage",
                "compare ROUNDS wall|peak|printed LABEL COMMAND... [:: LABEL COMMAND...]...");
    size_t kinds = parse(arguments + 3, variants);
    for (size_t i = 0; i < kinds; i++) {
        variants[i].samples = calloc(rounds, sizeof(double));
        if (!variants[i].samples)
            give_up(variants[i].label, "out of memory");
        if (rounds > 3)
            sample(&variants[i], arguments[2]); /* warms the caches */
    }
    for (size_t round = 0; round < rounds; round++)
        for (size_t i = 0; i < kinds; i++)
            variants[(round + i) % kinds].samples[round] =
                sample(&variants[(round + i) % kinds], arguments[2]);

    for (size_t i = 0; i < kinds; i++)
        summarise(&variants[i], &variants[0], rounds);
    return 0;
}
