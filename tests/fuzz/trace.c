/* Fuzzes the trace reader, and everything that `report` and `learn` do with its records. */
#include <stdio.h>
#include <sys/mman.h>

#include "cli/learn/rule_builder.h"
#include "cli/report/print.h"
#include "cli/report/probes.h"
#include "policy/policy.h"

int LLVMFuzzerInitialize(int *count, char ***arguments);
int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size);

int LLVMFuzzerInitialize(int *count, char ***arguments)
{
    (void)count;
    (void)arguments;
    memory_require(freopen("/dev/null", "w", stdout));
    /* The command's warnings are dropped. libFuzzer and the sanitizers do not use this variable. */
    stderr = stdout;
    ignores_add(&problems.ignores, (struct ignore){memory_copy("*ignored*")});
    /* Small capacities let a short input cause evictions. */
    probes_failures.capacity = summary.processes.capacity = summary.loads.capacity = 2;
    return 0;
}

/* Each line gets a block of its exact size, so that ASan catches a read past its end. */
static void feed_lines(const uint8_t *data, size_t size)
{
    for (size_t at = 0; at < size;) {
        const uint8_t *end = memchr(data + at, '\n', size - at);
        size_t length = end ? (size_t)(end - data) - at : size - at;
        AUTO_FREE char *line = memory_new(length + 1);
        memcpy(line, data + at, length);
        line[length] = '\n';
        scanner_read_line(NULL, line, length + 1);
        at += length + 1;
    }
    scanner_end_file();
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
static void report(const uint8_t *data, size_t size)
{
    AUTO_CLOSE int fd = -1;
    AUTO_FREE char *path = file_of(data, size, &fd);
    problems.strict = size % 3 == 0;
    problems.partial = size % 7 == 0;
    problems.is_baseline = true;
    if (size % 5 == 0)
        summary_read((char *[]){path, NULL});
    problems.is_baseline = false;
    print_timeline((char *[]){path, NULL});
    AUTO_FREE char *losses = input_describe_losses();
    if (!losses && !input_is_readable())
        abort();
    print_text(size % 2);
    print_json();
    while (problems.ignores.count > 1)
        free(problems.ignores.all[--problems.ignores.count].glob);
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
        dprintf(STDERR_FILENO, "%s\n%s", text_string(&error), learned->data);
        abort();
    }
}

static void learn(const uint8_t *data, size_t size)
{
    learn_options = (struct learn_options){.exact = size % 3 == 1, .dirs = size % 3 == 2};
    scanner.receive = rule_builder_receive;
    scanner.file_has_record = false;
    feed_lines(data, size);
    AUTO_TEXT struct text policy = {0};
    rule_builder_write(&policy);
    if (!strstr(memory_text(&policy), "\"allow\": []"))
        require_valid(&policy);
}

int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size)
{
    report(data, size);
    learn(data, size);
    return 0;
}
