#include "policy/judge.h"

#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/formats/elf.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/rule_writer.h"
#include "lib/resolver/path_list.h"
#include "policy/other_writers.h"

bool judge_applies(const struct judge_query *query, const struct closure *closure, size_t index)
{
    const struct closure_file *file = &closure->files[index];
    if (file->repeated)
        return false;
    if (file->state == CLOSURE_MAPPED && !file->refused)
        return query->jni && index == 0 && file->path;
    return file->path != NULL;
}

/* Returns whether searching the RPATH or RUNPATH `list` of the object `owner` finds `file`. */
static bool is_in_run_path(const struct closure_file *file, const char *list, const char *owner)
{
    EACH_PIECE (element, file->name && !strchr(file->name, '/') ? list : NULL, ":") {
        size_t token = path_list_token(element.at, "ORIGIN");
        AUTO_FREE char *origin = token ? path_directory(owner) : NULL;
        AUTO_FREE char *path =
            text_format("%s%.*s/%s", origin ? origin : "", (int)(element.length - token),
                        element.at + token, file->name);
        AUTO_FREE char *real =
            path && (origin || element.at[0] == '/') ? realpath(path, NULL) : NULL;
        if (equals(real, file->path))
            return true;
    }
    return false;
}

/*
 * Returns whether a file is in the VM's directory, or is a dependency of the VM that was found
 * through an RPATH or RUNPATH. A copy that LD_LIBRARY_PATH puts in its place does not count.
 */
static bool belongs_to_vm(const struct judge_query *query, const struct closure *closure,
                          size_t index)
{
    const struct closure_file *file = &closure->files[index];
    if (!query->vm_directory || path_is_under(file->path, query->vm_directory))
        return query->vm_directory != NULL;
    if (file->system || (index > 0 && !belongs_to_vm(query, closure, (size_t)file->parent)))
        return false;
    for (int at = file->parent; at >= 0; at = closure->files[at].parent) {
        const struct closure_file *parent = &closure->files[at];
        if (parent->elf &&
            is_in_run_path(file, parent->elf->runpath ? parent->elf->runpath : parent->elf->rpath,
                           parent->path))
            return true;
    }
    return query->by_vm && is_in_run_path(file, query->caller_run_path, query->caller_path);
}

const char *judge_builtin_rule(const struct judge_query *query, const struct closure *closure,
                               size_t index)
{
    const struct closure_file *file = &closure->files[index];
    if (!file->path)
        return NULL;
    if (query->android && android_is_platform_path(file->path))
        return "builtin platform";
    if (query->by_art && !query->jni && index == 0 && android_is_compiled_code(file->path))
        return "builtin oat";
    if (belongs_to_vm(query, closure, index))
        return "builtin vm";
    if (file->system && index > 0)
        return "builtin dependency";
    if (file->system && query->by_vm)
        return "builtin system";
    return NULL;
}

/* A library that is damaged, or is built for another processor, still counts as a library. */
static bool is_not_a_library(const struct closure_file *file)
{
    const struct elf_file *elf = file->elf;
    if (file->state != CLOSURE_UNUSABLE || file->optional || (file->error && S_ISREG(file->mode)))
        return false;
    return elf->status == ELF_NOT_ELF ||
           (elf_matches_host(elf) &&
            (elf->status == ELF_NO_DYNAMIC || elf->type != ET_DYN || elf->flags_1 & DF_1_PIE));
}

bool judge_needs_rule(const struct judge_query *query, const struct closure *closure, size_t index)
{
    return judge_applies(query, closure, index) && !is_not_a_library(&closure->files[index]) &&
           !judge_builtin_rule(query, closure, index);
}

static const char *digest_of(void *file)
{
    return closure_pin(file);
}

static struct policy_match match_as(const struct judge_query *query, struct closure_file *file,
                                    const char *path, bool as_if_read_now)
{
    struct policy_subject subject = {
        .path = path,
        .as_if_read_now = as_if_read_now,
        .class_name = query->class_name,
        .loader_name = query->loader_name,
        .loader_class = query->loader_class,
        .class_unreadable = query->class_unreadable,
        .loader_unreadable = query->loader_unreadable,
        .digest = digest_of,
        .context = file,
        .relinked_denials = query->relinked_denials,
    };
    return policy_match(query->policy, &subject);
}

static struct judge_verdict apply_rules(const struct judge_query *query, struct closure *closure,
                                        size_t index, struct denial *why)
{
    struct policy_match match =
        match_as(query, &closure->files[index], closure->files[index].path, false);
    if (match.outcome == POLICY_ALLOWED)
        return (struct judge_verdict){.rule = match.rule, .by_rule = true, .pinned = match.pinned};
    if (match.outcome == POLICY_NO_RULE && !policy_settings(query->policy)->strict) {
        const char *builtin = judge_builtin_rule(query, closure, index);
        if (builtin)
            return (struct judge_verdict){.rule = builtin};
    }
    if (match.outcome == POLICY_DENIED)
        why->reason = query->class_unreadable || query->loader_unreadable
                          ? DENIED_BY_RULE_FOR_ANYONE
                          : DENIED_BY_RULE;
    else
        why->reason = match.near_rule ? DENIED_FOR_KEY : DENIED_FOR_NO_RULE;
    why->rule = match.outcome == POLICY_DENIED ? match.rule : match.near_rule;
    why->detail = match.rule && match.pinned ? "sha256" : match.near_key;
    return (struct judge_verdict){.denied = true, .rule = match.rule};
}

static bool is_unknown(const struct judge_query *query, const char *key)
{
    if (equals(key, "class"))
        return !query->class_name && !query->class_unreadable;
    return equals(key, "loader") && !query->loader_name && !query->loader_class &&
           !query->loader_unreadable;
}

/* Refines `why` for a file that no rule matched, though the user may have expected one to. */
static void explain_missing_rule(const struct judge_query *query, struct closure *closure,
                                 size_t index, struct denial *why)
{
    struct closure_file *file = &closure->files[index];
    const char *requested = index == 0 && query->alias ? query->alias : file->name;
    AUTO_FREE char *directory = !why->rule && requested ? path_directory(file->path) : NULL;
    AUTO_FREE char *by_link_name = directory ? path_join(directory, path_name(requested)) : NULL;
    struct policy_match match = match_as(query, file, file->path, true);
    if (match.outcome == POLICY_ALLOWED) {
        why->reason = DENIED_FOR_MOVED_LINK;
        why->rule = match.rule;
    } else if (by_link_name && !equals(by_link_name, file->path) &&
               (match = match_as(query, file, by_link_name, true)).outcome == POLICY_ALLOWED &&
               match.by_name) {
        why->reason = DENIED_FOR_REAL_NAME;
        why->rule = match.rule;
        why->detail = path_name(requested);
    } else if (is_unknown(query, why->detail)) {
        why->reason = query->jni ? DENIED_FOR_UNKNOWN_KEY : DENIED_AS_PLAIN;
    }
    /* Hash a temporary or replaceable file, since the rule that the denial suggests pins it. */
    AUTO_TEXT struct text unused = {0};
    if (rule_needs_digest(file->path) || other_writers_find(file, WRITERS_WARN, &unused))
        closure_digest(file);
}

static bool is_judged(const struct judge_query *query, const struct closure *closure, size_t index)
{
    return query->policy && judge_applies(query, closure, index) &&
           (query->jni || !policy_settings(query->policy)->jni_only);
}

struct judge_verdict judge_file(const struct judge_query *query, struct closure *closure,
                                size_t index, enum denial_moment moment, struct finding *denial)
{
    if (!is_judged(query, closure, index))
        return (struct judge_verdict){0};
    struct closure_file *file = &closure->files[index];
    enum policy_writers writers = policy_settings(query->policy)->other_writers;
    struct denial why = {DENIED_AS_LEFTOVER, moment, query->policy_path,
                         .requester = query->requester};
    struct judge_verdict verdict = file->refused ? (struct judge_verdict){.denied = true}
                                                 : apply_rules(query, closure, index, &why);
    AUTO_TEXT struct text evidence = {0};
    /*
     * The writers are not checked for a library in an APK that `jniguard check` reads, because its
     * path is the one that it will have on a device.
     */
    if (!verdict.denied && writers != WRITERS_WARN && (!query->android || file->id.inode) &&
        other_writers_find(file, writers, &evidence)) {
        verdict = (struct judge_verdict){.denied = true, .rule = "other_writers"};
        why.reason = writers == WRITERS_DENY ? DENIED_FOR_WRITERS : DENIED_AS_PUBLIC;
        why.detail = text_string(&evidence);
    }
    if (verdict.denied && moment == DENIED_IN_TIME && is_not_a_library(file))
        return (struct judge_verdict){.no_library = file};
    if (verdict.denied && denial && !verdict.rule && !file->refused)
        explain_missing_rule(query, closure, index, &why);
    if (verdict.denied && denial)
        *denial = diagnose_denial(&why, closure, index);
    return verdict;
}

struct judge_verdict judge_requester(const struct judge_query *query, struct closure *closure,
                                     bool is_dependency, struct finding *denial)
{
    struct closure_file *file = closure->files;
    if (!query->policy || policy_settings(query->policy)->jni_only)
        return (struct judge_verdict){0};
    struct policy_match match = match_as(query, file, file->path, false);
    bool is_for_others =
        match.near_rule && !equals(match.near_key, "sha256") && !(is_dependency && file->system);
    if (!is_for_others && !(match.outcome == POLICY_DENIED && match.by_requester))
        return (struct judge_verdict){0};
    struct denial why = {.policy_path = query->policy_path, .requester = query->requester};
    struct judge_verdict verdict = apply_rules(query, closure, 0, &why);
    if (verdict.denied)
        *denial = diagnose_denial(&why, closure, 0);
    return verdict;
}

struct judge_verdict judge_closure(const struct judge_query *query, struct closure *closure,
                                   enum denial_moment moment, struct finding *denial)
{
    struct policy_relinked relinked = {0};
    struct judge_query shared = *query;
    shared.relinked_denials = &relinked;
    struct judge_verdict result = {0};
    for (struct closure *each = closure; each && !result.denied; each = each->other) {
        for (size_t i = 0; i < each->count && !result.denied; i++) {
            struct judge_verdict verdict = judge_file(
                &shared, each, i, each == closure ? moment : DENIED_AS_CANDIDATE, denial);
            if (verdict.denied || (each == closure && i == 0))
                result = verdict;
            else if (!result.no_library)
                result.no_library = verdict.no_library;
        }
    }
    arena_free(&relinked.arena);
    return result;
}

void judge_writable_directories(const struct judge_query *query, struct closure *closure,
                                struct finding_sink sink)
{
    for (size_t i = 0; query->jni && i < closure->count; i++) {
        struct closure_file *file = &closure->files[i];
        AUTO_TEXT struct text evidence = {0};
        if (!is_judged(query, closure, i) || (i > 0 && file->system) ||
            !other_writers_find(file, WRITERS_WARN, &evidence))
            continue;
        struct judge_verdict verdict = apply_rules(query, closure, i, &(struct denial){0});
        if (verdict.by_rule && !verdict.pinned)
            finding_send(sink, diagnose_writable_directory(file->path, text_string(&evidence),
                                                           verdict.rule));
    }
}
