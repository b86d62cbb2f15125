#include "cli/report/probes.h"

#include "cli/report/problems.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "lib/diagnosis/probes.h"
#include "lib/formats/library_names.h"

enum {
    MAX_PENDING_PER_PROCESS = 256,
    MAX_PENDING = 4096,
    MAX_REQUESTS = 4096,
    LONGEST_WAIT_S = 300, /* long enough for a loader to download the library after a failed try */
};

/* Whether a library that loaded later is the one that a failed load was looking for. */
enum match {
    MATCH_NONE,
    MATCH_POSSIBLE, /* the failure found no file, and only the directory or platform differs */
    MATCH_CERTAIN,
};

struct failure {
    struct dict_entry entry;
    struct probe_queue *queue;
    struct failure *next;
    struct record *record;
    struct tree_node *library; /* NULL for an unbound method */
    enum match match;          /* the best match so far */
    int64_t matched_by;        /* the id of the load that gave that match */
    bool is_outranked;         /* a later try of the same request stands for this one */
};

struct request {
    struct dict_entry entry;
    uint64_t last_try; /* a hash of the latest try's file and result */
    bool is_denied;
};

/* Returns whether the file has this name, perhaps with a version, as in libfoo.so.1.2. */
static bool is_name_of(const char *name, const char *path)
{
    const char *file = path ? path_name(path) : "";
    const char *rest = starts_with(file, name) ? file + strlen(name) : NULL;
    return rest && (!*rest || (*rest == '.' && !rest[strspn(rest, ".0123456789")]));
}

/*
 * Returns whether the file is named after the library and has a random part, such as
 * libfoo8217465093.so or foo-1.2-UUID-libfoo.so. Only numbers and a suffix may follow the name.
 */
static bool is_unpacked_copy(const char *name, const char *path)
{
    const char *file = path ? path_name(path) : "";
    name += starts_with(name, "lib") ? strlen("lib") : 0;
    size_t length = strstr(name, ".so") ? (size_t)(strstr(name, ".so") - name) : strlen(name);
    size_t start, random_length;
    if (!random_name_find(file, &start, &random_length))
        return false;
    const char *after_random = file + start + random_length;
    const char *const places[] = {file, after_random + strspn(after_random, "-_.")};
    for (size_t i = 0; i < COUNT_OF(places); i++) {
        const char *at = places[i] + (starts_with(places[i], "lib") ? strlen("lib") : 0);
        if (length == 0 || strncmp(at, name, length) != 0)
            continue;
        at += length + strspn(at + length, "-_.0123456789");
        if (at >= file + start && at < after_random)
            at = after_random + strspn(after_random, "-_.0123456789");
        if (!*at || is_in_list(at, "so tmp", " "))
            return true;
    }
    return false;
}

/* Returns "libfoo " for libfoo64-linux-x86_64.so.2. Other numbers may be part of the name. */
static char *without_platform(const char *path)
{
    struct text name = {0};
    EACH_PIECE (word, path_name(path), "-_.") {
        if (piece_is(word, "so"))
            break;
        size_t length = word.length;
        length -= length >= 2 && starts_with(word.at + length - 2, "64") ? 2 : 0;
        if (name.length == 0 || (length > 0 && !library_is_platform_word(word)))
            text_addf(&name, "%.*s ", (int)length, word.at);
    }
    return memory_require(text_take(&name));
}

static bool asks_by_name(const struct record *load)
{
    return load->by_name || (load->requested && !strchr(load->requested, '/'));
}

static enum match match_library(const struct record *failure, const struct record *success)
{
    const char *wanted = failure->requested ? failure->requested : failure->path;
    if (!wanted || !success->path)
        return MATCH_NONE;
    if (equals(wanted, success->requested) || equals(record_subject(failure), success->path) ||
        (failure->sha256 && equals(failure->sha256, success->sha256)) ||
        (failure->build_id && equals(failure->build_id, success->build_id)))
        return MATCH_CERTAIN;

    const char *name = path_name(wanted);
    struct record_file file = record_file_from_json(success->needs_rule);
    bool has_name = is_name_of(name, success->requested) || is_name_of(name, success->path) ||
                    is_unpacked_copy(name, success->path) ||
                    (equals(file.path, success->path) &&
                     (is_name_of(name, file.alias) || is_name_of(name, file.soname)));
    /* A load by name is recovered from any directory, and a load by path only from the same one. */
    if (has_name && (asks_by_name(failure) || (!failure->path && asks_by_name(success)) ||
                     path_has_same_directory(record_subject(failure), success->path)))
        return MATCH_CERTAIN;
    if (failure->path)
        return MATCH_NONE;
    AUTO_FREE char *one = without_platform(name), *other = without_platform(success->path);
    if (!has_name && !equals(one, other))
        return MATCH_NONE;
    /* Programs try the directories of several distributions to find one system library. */
    return path_is_in_system_lib(wanted) && path_is_in_system_lib(success->path) ? MATCH_CERTAIN
                                                                                 : MATCH_POSSIBLE;
}

/* Returns whether `tid` is the requesting thread. It is not for repeats, or on the VM thread. */
static bool knows_thread(const struct record *record)
{
    return record_count(record) == 1 && !record->vm_thread;
}

static bool follows_in_time(const struct record *failure, const struct record *success)
{
    int64_t failed_at = record_microseconds(failure), succeeded_at = record_microseconds(success);
    return failed_at == RECORD_UNKNOWN || succeeded_at == RECORD_UNKNOWN ||
           (succeeded_at - failed_at) / 1000000 < LONGEST_WAIT_S;
}

static enum match match_success(const struct record *failure, const struct record *success)
{
    bool is_method = success->event == EVENT_BOUND;
    if (failure->loader.id != success->loader.id || failure->vm_probe ||
        (failure->tid != success->tid && knows_thread(failure) && knows_thread(success)) ||
        is_method != (failure->event == EVENT_WARNING) || !follows_in_time(failure, success))
        return MATCH_NONE;
    if (is_method && equals(failure->class, success->class) &&
        equals(failure->method, success->method))
        return MATCH_CERTAIN;
    if (!is_method && equals(failure->kind, success->kind) && success->id >= failure->id)
        return match_library(failure, success);
    return MATCH_NONE;
}

/* Counts a queue's oldest failure, which can no longer be recovered, as a probe or a problem. */
static void release_failure(void *entry)
{
    const struct failure *failure = entry;
    const struct record *record = failure->record;
    struct probe_queue *queue = failure->queue;
    bool is_plain = equals(record->kind, "plain") && !record->api;
    enum probe_kind kind = failure->library
                               ? probe_of_load(!is_plain, record->class, record->requested,
                                               record->path, record->cause)
                           : record->optional ? PROBE_LAST_TRY
                                              : probe_known(record->class, record->method);
    bool recovered =
        !failure->is_outranked && (failure->match == MATCH_CERTAIN ||
                                   (failure->match == MATCH_POSSIBLE && !queue->has_failed));
    bool is_probe =
        recovered || kind == PROBE_ROUTINE || (kind != PROBE_NONE && !queue->has_failed);
    bool passes = is_probe && !problems.strict;
    /* A trace without `seq` also lacks `vm_probe`, so any plain probe there may be the VM's own. */
    bool is_unlisted =
        failure->is_outranked || (!recovered && is_plain && kind != PROBE_NONE &&
                                  (record->vm_probe || record->seq == RECORD_UNKNOWN || passes));
    enum tree_outcome outcome = recovered ? OUTCOME_RECOVERED : OUTCOME_PROBED;
    if (failure->library)
        failure->library->outcomes[is_unlisted || passes ? outcome : OUTCOME_FAILED] +=
            record_count(record);
    if (!is_unlisted)
        problems_add(failure->library ? "failed" : "warning", record, is_probe);
    queue->oldest = failure->next;
    queue->count--;
}

struct dict probes_failures = {sizeof(struct failure), MAX_PENDING, release_failure};
struct dict probes_requests = {sizeof(struct request), MAX_REQUESTS};

static enum try_rank rank_of(const struct record *load)
{
    return equals(load->result, "failed") ? probe_rank(load->requested, load->path, load->cause)
                                          : TRY_DECISIVE;
}

enum try_role probes_join_try(struct probe_queue *queue, const struct record *load)
{
    if (load->request <= 0)
        return load->optional ? TRY_OUTRANKED : TRY_COUNTS;
    struct request *request = dict_use(&probes_requests, DICT_PAIR(load->process, load->request));
    AUTO_TEXT struct text key = {0};
    dict_key_add(&key, record_subject(load), load->result);
    uint64_t this_try = table_hash_bytes(memory_text(&key), key.length);
    if (request->last_try == this_try)
        return TRY_REPEATED;
    request->last_try = this_try;
    if (load->optional)
        return TRY_OUTRANKED;
    request->is_denied |= equals(load->result, "denied");
    bool is_outranked = request->is_denied;
    for (struct failure *failure = queue->oldest; failure; failure = failure->next) {
        if (failure->record->request == load->request) {
            failure->is_outranked |= rank_of(load) > rank_of(failure->record);
            is_outranked |= !failure->is_outranked;
        }
    }
    return is_outranked ? TRY_OUTRANKED : TRY_COUNTS;
}

void probes_add(struct probe_queue *queue, const struct record *record, struct tree_node *library)
{
    probes_flush(queue, MAX_PENDING_PER_PROCESS - 1);
    struct failure *failure = dict_use(&probes_failures, DICT_PAIR(record->position, 0));
    failure->entry.block = record_copy(record);
    *failure = (struct failure){failure->entry, queue, NULL, failure->entry.block, library};
    *(queue->oldest ? &queue->newest->next : &queue->oldest) = failure;
    queue->newest = failure;
    queue->count++;
}

void probes_note_success(const struct probe_queue *queue, const struct record *success)
{
    for (struct failure *failure = queue->oldest; failure; failure = failure->next) {
        enum match match =
            failure->match == MATCH_CERTAIN ? MATCH_NONE : match_success(failure->record, success);
        if (match > failure->match) {
            failure->match = match;
            failure->matched_by = success->id;
        }
    }
}

void probes_undo_success(const struct probe_queue *queue, int64_t load_id)
{
    for (struct failure *failure = queue->oldest; failure; failure = failure->next)
        if (failure->matched_by == load_id)
            failure->match = MATCH_NONE;
}

void probes_flush(struct probe_queue *queue, size_t keep)
{
    while (queue->count > keep)
        dict_remove(&probes_failures, &queue->oldest->entry);
}
