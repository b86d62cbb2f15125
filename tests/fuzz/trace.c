/* The trace reader, and all that `report` and `learn` do with its records. */
#include <stdio.h>
#include <sys/mman.h>

#include "cli/common/memory.h"
#include "cli/learn/lesson.h"
#include "cli/report/print.h"
#include "cli/trace/scan.h"
#include "lib/base/cleanup.h"
#include "policy/policy.h"

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    (void)count;
    (void)arguments;
    memory_need(freopen("/dev/null", "w", stdout));
    return 0;
}

/* Each line gets a block of its exact size, so that reading past its end is a finding. */
static void feed_lines(struct input *input, const uint8_t *data, size_t size)
{
    struct scan scan = {.input = input};
    for (size_t at = 0; at < size;) {
        const uint8_t *end = memchr(data + at, '\n', size - at);
        size_t length = end ? (size_t)(end - data) - at : size - at;
        AUTO_FREE char *line = memory_new(length + 1);
        memcpy(line, data + at, length);
        line[length] = '\n';
        scan_line(&scan, line, length + 1);
        at += length + 1;
    }
    scan_end(&scan);
}

/* Makes a file of the bytes, and returns its name for the caller to free. */
static char *file_of(const void *data, size_t size, int *fd)
{
    *fd = memfd_create("fuzz", MFD_CLOEXEC);
    if (*fd < 0 || write(*fd, data, size) != (ssize_t)size)
        abort();
    return memory_format("/proc/self/fd/%d", *fd);
}

/* As a file, the bytes also pass through gzip, UTF-16 and the joining of indented lines. */
static void feed_file(struct input *input, const uint8_t *data, size_t size)
{
    AUTO_CLOSE int fd = -1;
    AUTO_FREE char *path = file_of(data, size, &fd);
    input_read_files(input, (char *[]){path, NULL});
    AUTO_FREE char *complaint = input_complaint(input);
    if (!complaint && !input_is_readable(input))
        abort();
}

static void report(const uint8_t *data, size_t size)
{
    struct summary summary;
    struct branches known = {0};
    struct ignores ignores = {0};
    ignores_add(&ignores, (struct ignore){memory_copy("*ignored*")});
    summary_init(&summary, (struct waivers){&ignores, size % 5 ? NULL : &known, size % 3 == 0,
                                            size % 7 == 0});
    summary.problems.noted = &known;
    summary.probes.waiting.capacity = 2;
    print_timeline_begin(&summary);
    summary.processes.capacity = 2; /* so that a short input reaches the forgetting */
    summary.loads.capacity = 2;
    feed_file(&summary.input, data, size);
    summary_finish(&summary);
    print_timeline_end();
    print_text(&summary, size % 2);
    print_json(&summary);
    summary_free(&summary);
    branches_free(&known);
    ignores_free(&ignores);
}

static void stay_quiet(const char *format, ...)
{
    (void)format;
}

static const char *no_variable(const char *name)
{
    (void)name;
    return NULL;
}

/* Whatever the trace holds, the parser must accept the policy that was learned from it. */
static void require_valid(const struct text *learned)
{
    AUTO_CLOSE int fd = -1;
    AUTO_FREE char *path = file_of(learned->data, learned->length, &fd);
    AUTO_TEXT struct text error = {0};
    struct policy *policy = policy_load(path, no_variable, &error);
    if (policy) {
        policy_free(policy);
    } else if (errno == EINVAL) {
        fprintf(stderr, "%s\n%s", text_string(&error), learned->data);
        abort();
    }
}

static void learn(const uint8_t *data, size_t size)
{
    struct lesson lesson = {stay_quiet, size % (LESSON_DIRECTORIES + 1)};
    struct input input = {.receive = lesson_receive, .context = &lesson};
    feed_lines(&input, data, size);
    AUTO_TEXT struct text policy = {0};
    lesson_write(&lesson, &policy);
    if (lesson.rules.length > 0)
        require_valid(&policy);
    lesson_free(&lesson);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    report(data, size);
    learn(data, size);
    return 0;
}
