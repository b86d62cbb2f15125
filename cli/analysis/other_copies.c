#include "cli/analysis/other_copies.h"

#include "cli/analysis/bundled.h"
#include "cli/analysis/loading_code.h"
#include "cli/common/memory.h"
#include "lib/base/path.h"
#include "lib/evidence/symbol_search.h"
#include "lib/resolver/candidate.h"

/* Empties the message, and returns what it had before the remedy, for the caller to free. */
static char *take_without_remedy(struct text *message)
{
    char *text = memory_require(text_take(message)), *remedy = strstr(text, FIX);
    if (remedy)
        *remedy = '\0';
    return text;
}

/* Names a library that has a missing symbol, version or function. */
static void add_other_exporter(struct text *message, struct class_path *class_path,
                               const struct record *record, const struct process_info *process)
{
    const char *in_use = record->method ? record->path : record->in_use;
    struct closure_file importer = {.parent = -1, .path = (char *)record->path};
    struct missing_symbol missing = {&(struct closure){&importer, 1}, NULL,
                                     record->method ? record->method : record->symbol,
                                     record->symbol_version, in_use ? path_name(in_use) : NULL};
    if (in_use && symbol_search_is_libc(in_use))
        return;
    struct bundled_library *library =
        record->method ? bundled_by_name(class_path, missing.library) : NULL;
    AUTO_FREE char *copy = library && class_path_library_fits(class_path, library, missing.name)
                               ? memory_copy(library->source->path)
                               : symbol_search_disk(&missing, process, NULL);
    if (!copy || strstr(memory_text(message), copy))
        return;
    AUTO_FREE char *cause = take_without_remedy(message);
    text_addf(message, "%s; %s has it, but that file was not used%s", cause, copy,
              record->method ? UNSHADOW : FIX);
    if (!record->method)
        finding_add_preload(message, copy);
}

/* Returns the application's own library if the installed file of `load` was taken in its place. */
static const char *find_shadowed(struct class_path *class_path, const struct record *load)
{
    bool was_searched =
        load->by_name || (load->api && load->requested && !strchr(load->requested, '/'));
    struct bundled_library *own =
        was_searched ? bundled_by_name(class_path, path_name(load->path)) : NULL;
    AUTO_CANDIDATE struct candidate file = NO_CANDIDATE;
    char digest[DIGEST_HEX_SIZE];
    if (!own || !own->source->in_archive || own->is_off_path ||
        !class_path_library_fits(class_path, own, NULL) ||
        !candidate_open_regular(load->path, &file) || !digest_file(file.fd, 0, file.size, digest) ||
        equals(digest, class_path_digest(class_path, own)))
        return NULL;
    bool would_unpack =
        equals(load->api, "jna") || loading_code_read(class_path, load->class, NULL, NULL).unpacks;
    return would_unpack ? own->source->path : NULL;
}

/* Compares a file that failed with the application's own builds of that library. */
static void add_own_build(struct text *message, const struct process_history *history,
                          const char *cause, const struct record *load)
{
    struct class_path *class_path = history->class_path;
    const char *shadowed = find_shadowed(class_path, load);
    const struct bundled_library *origin = bundled_origin(class_path, load);
    struct bundled_library *own =
        bundled_by_name(class_path, origin ? origin->name : path_name(load->path));
    AUTO_TEXT struct text obstacle = {0};
    AUTO_FREE char *fault = NULL;
    if (shadowed && equals(cause, "vm_crashed")) {
        finding_add_evidence(message, "the installed " SHADOWS, load->path, shadowed);
    } else if (shadowed) {
        fault = take_without_remedy(message);
        text_addf(message, "the installed " SHADOWS "; %s" UNSHADOW, load->path, shadowed, fault);
    } else if (own && origin && cause && starts_with(cause, "wrong_") &&
               class_path_library_fits(class_path, own, NULL)) {
        fault = take_without_remedy(message);
        text_addf(message, "%s; %s would fit" FIX "have the application choose that build", fault,
                  own->source->path);
    } else if (own && !origin && cause && is_in_list(cause, "not_elf hazardous_file", " ") &&
               history->jvm && history->jvm->tmpdir &&
               path_is_under(load->path, history->jvm->tmpdir) &&
               bundled_add_obstacle(&obstacle, history, load, own)) {
        text_clear(message);
        text_addf(message, "%s is incomplete: %s", load->path, memory_text(&obstacle));
    }
}

void other_copies_add(struct text *message, const struct process_history *history,
                      const struct record *record, const struct record *load,
                      const struct process_info *process)
{
    if (!record->path || record_was_or_would(record, "denied") ||
        record_was_or_would(record, "conflict"))
        return;
    if (record->method ? record->api != NULL : record->symbol || record->symbol_version)
        add_other_exporter(message, history->class_path, record, process);
    if (!record->method && (record->event != EVENT_WARNING || equals(record->cause, "vm_crashed") ||
                            equals(record->cause, "hazardous_file")))
        add_own_build(message, history, record->cause, load);
}

/* A class that checks its library's version gives up before any further library is loaded. */
bool other_copies_explain_exit(struct text *message, const struct process_history *history)
{
    const struct record *last = history->libraries[history->library_count - 1];
    const char *shadowed = find_shadowed(history->class_path, last);
    if (shadowed)
        text_addf(message,
                  "no load failed, but " SHADOWS
                  "; the two differ, which may be why the program failed" UNSHADOW,
                  last->path, shadowed);
    return shadowed != NULL;
}
