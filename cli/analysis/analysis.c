#include "cli/analysis/analysis.h"

#include <fcntl.h>
#include <sys/utsname.h>

#include "cli/analysis/absent_library.h"
#include "cli/analysis/bundled.h"
#include "cli/analysis/other_copies.h"
#include "cli/analysis/wide_search.h"
#include "cli/common/memory.h"
#include "lib/base/clock.h"
#include "lib/base/path.h"

void analysis_replace_word(struct text *message, const char *word, const char *replacement)
{
    const char *whole = memory_text(message), *rest = whole;
    struct text result = {0};
    for (const char *at; word[0] && (at = strstr(rest, word)); rest = at + strlen(word)) {
        bool is_word = (at == whole || at[-1] == ' ') && strchr(" ,;:)", at[strlen(word)]);
        text_addf(&result, "%.*s%s", (int)(at - rest), rest, is_word ? replacement : word);
    }
    text_add(&result, rest);
    text_free(message);
    *message = result;
}

/* Enters the process's working directory. Returns the previous one, or -1 if it is not here. */
static int enter_process(struct process_history *history, uint64_t deadline)
{
    const struct record *start = history->start, *jvm = history->jvm ? history->jvm : &record_empty;
    struct utsname machine;
    if (!start || !start->cwd || uname(&machine) != 0 || !equals(start->host, machine.nodename) ||
        clock_monotonic_ns() > deadline)
        return -1;
    int previous = open(".", O_PATH | O_CLOEXEC);
    if (previous >= 0 && chdir(start->cwd) != 0) {
        close(previous);
        return -1;
    }
    if (previous >= 0 && !history->class_path)
        history->class_path =
            class_path_read(jvm->class_path, jvm->module_path, history->sources.data, deadline);
    return previous;
}

static void leave_process(const int *previous)
{
    if (*previous >= 0)
        (void)!fchdir(*previous);
    cleanup_close(previous);
}

#define AUTO_LEAVE __attribute__((cleanup(leave_process)))

/* Names an unpacked file after its JAR entry, in the message. Returns the entry, or NULL. */
static const char *name_by_origin(struct text *message, struct class_path *class_path,
                                  const struct record *load)
{
    const struct bundled_library *origin = load->path ? bundled_origin(class_path, load) : NULL;
    if (!origin)
        return NULL;
    analysis_replace_word(message, load->path, origin->source->path);
    analysis_replace_word(message, path_name(load->path), origin->name);
    return origin->source->path;
}

char *analysis_of_problem(struct process_history *history, const struct record *record,
                          const char *message, uint64_t deadline, char **origin)
{
    AUTO_LEAVE int previous = enter_process(history, deadline);
    if (previous < 0)
        return NULL;
    struct loaded_file loaded[COUNT_OF(history->libraries)];
    const struct record *load = record;
    for (size_t i = 0; i < history->library_count; i++) {
        loaded[i] = (struct loaded_file){history->libraries[i]->path};
        if (record->event != EVENT_LOAD && equals(loaded[i].path, record->path))
            load = history->libraries[i];
    }
    const struct process_info process = {.java_library_path =
                                             history->jvm ? history->jvm->java_library_path : NULL,
                                         .class_path = history->class_path->inputs.data,
                                         .api = record->api,
                                         .loaded = loaded,
                                         .loaded_count = history->library_count,
                                         .widen_search = wide_search_add};

    struct text better = {0};
    if (!absent_library_explain(&better, history, record, &process)) {
        text_free(&better);
        if (!message)
            return NULL;
        text_add(&better, message);
        other_copies_add(&better, history, record, load, &process);
    }
    *origin = memory_copy(name_by_origin(&better, history->class_path, load));
    for (size_t i = 0; i < history->library_count; i++)
        if (strstr(memory_text(&better), path_name(loaded[i].path)))
            name_by_origin(&better, history->class_path, history->libraries[i]);
    return memory_require(text_take(&better));
}

char *analysis_of_exit(struct process_history *history, uint64_t deadline)
{
    const struct record *error = history->link_error;
    AUTO_FREE char *origin = NULL;
    char *explained = error && (history->has_failed || history->library_count == 0)
                          ? analysis_of_problem(history, error, NULL, deadline, &origin)
                          : NULL;
    if (explained || !history->has_failed || !history->jvm)
        return explained;
    AUTO_LEAVE int previous = enter_process(history, deadline);
    AUTO_TEXT struct text message = {0};
    if (previous >= 0 &&
        (history->library_count > 0 ? other_copies_explain_exit(&message, history)
                                    : absent_library_explain_exit(&message, history)))
        return text_take(&message);
    return error ? memory_format(
                       "%s threw an UnsatisfiedLinkError itself, although no load had failed; "
                       "the text of that error may say why",
                       error->class)
                 : NULL;
}
