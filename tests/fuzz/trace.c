/* The trace reader, and all that `report` and `learn` do with its records. */
#include <stdio.h>
#include <sys/mman.h>

#include "cli/common/memory.h"
#include "cli/learn/lesson.h"
#include "cli/report/print.h"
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
static void feed(struct input *input, const uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size;) {
        const uint8_t *end = memchr(data + at, '\n', size - at);
        size_t length = end ? (size_t)(end - data) - at : size - at;
        AUTO_FREE char *line = memory_new(length + 1);
        memcpy(line, data + at, length);
        line[length] = '\n';
        input_read_line(input, line, length + 1);
        at += length + 1;
    }
    input_end(input);
}

static void report(const uint8_t *data, size_t size)
{
    struct summary summary;
    summary_init(&summary, "*ignored*\0");
    print_timeline_begin(&summary);
    summary.processes.capacity = 2; /* so that a short input reaches the forgetting */
    summary.loads.capacity = 2;
    feed(&summary.input, data, size);
    summary_finish(&summary);
    print_timeline_end();
    print_text(&summary, size % 2);
    print_json(&summary);
    summary_free(&summary);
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
    AUTO_CLOSE int fd = memfd_create("policy", MFD_CLOEXEC);
    if (fd < 0 || write(fd, learned->data, learned->length) != (ssize_t)learned->length)
        abort();
    AUTO_FREE char *path = memory_need(text_format("/proc/self/fd/%d", fd));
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
    struct lesson lesson = {.warn = stay_quiet};
    struct input input = {.receive = lesson_receive, .context = &lesson};
    feed(&input, data, size);
    AUTO_TEXT struct text policy = {0};
    lesson_write(&lesson, &policy);
    if (lesson.rules)
        require_valid(&policy);
    lesson_free(&lesson);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    report(data, size);
    learn(data, size);
    return 0;
}
