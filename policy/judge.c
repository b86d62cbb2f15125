#include "policy/judge.h"

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/formats/elf.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/rule_writer.h"
#include "lib/resolver/path_list.h"
#include "policy/other_writers.h"

#define DROP_DENY_RULE "use another library, or take the rule out of \"deny\""
#define NO_DIGEST "this file could not be read to compute its own"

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

/* The built-in rules decide about a file that no rule of the policy matches. */
static struct judge_verdict verdict_of(const struct judge_query *query,
                                       const struct closure *closure, size_t index,
                                       struct policy_match match)
{
    if (match.outcome == POLICY_ALLOWED)
        return (struct judge_verdict){.rule = match.rule, .by_rule = true};
    if (match.outcome == POLICY_DENIED || policy_settings(query->policy)->strict)
        return (struct judge_verdict){.denied = true, .rule = match.rule};
    const char *builtin = judge_builtin_rule(query, closure, index);
    return (struct judge_verdict){.denied = !builtin, .rule = builtin};
}

/* Explains a denial by a deny rule, or by a key of an allow rule whose path matches. */
static struct text explain_rule(const struct judge_query *query, const struct closure_file *file,
                                struct policy_match match)
{
    struct text reason =
        text_of("rule %s in %s ", match.rule ? match.rule : match.near_rule, query->policy_path);
    if (match.rule && (query->class_unreadable || query->loader_unreadable))
        text_add(&reason, "may forbid it, and who asks could not be read" FIX
                          "load it when the thread has more stack and the heap more room, and "
                          "without -XX:-StackTraceInThrowable");
    else if (match.rule && !match.pinned)
        text_add(&reason, "forbids it" FIX DROP_DENY_RULE);
    else if (match.rule && file->digest[0])
        text_addf(&reason,
                  "forbids it by its content: this file's SHA-256 is %s" FIX DROP_DENY_RULE,
                  file->digest);
    else if (match.rule)
        text_add(&reason, "forbids some digests, and " NO_DIGEST FIX DROP_DENY_RULE);
    else if (!equals(match.near_key, "sha256"))
        text_addf(&reason,
                  "does not match its \"%s\"" FIX
                  "load it from the class and loader that the rule names, or widen the rule",
                  match.near_key);
    else if (file->digest[0])
        text_addf(&reason,
                  "lists other digests than this file's, which is %s" FIX
                  "if you trust the file, add its digest to the rule's \"sha256\"",
                  file->digest);
    else
        text_add(&reason, "has a \"sha256\", and " NO_DIGEST FIX "check that it is still in place");
    return reason;
}

static bool is_unknown(const struct judge_query *query, const char *key)
{
    if (equals(key, "class"))
        return !query->class_name && !query->class_unreadable;
    return equals(key, "loader") && !query->loader_name && !query->loader_class &&
           !query->loader_unreadable;
}

static struct text with_suggested_rule(const struct closure_file *file, struct text reason)
{
    text_add(&reason, FIX "if you trust it, add ");
    rule_add_narrowest(&reason, file->path, file->digest);
    text_add(&reason, " to \"allow\"");
    return reason;
}

/* Explains why no rule matches a file, though the user may have expected one to. */
static struct text explain_missing_rule(const struct judge_query *query, struct closure_file *file,
                                        const char *requested, struct policy_match match)
{
    struct policy_match reread = match_as(query, file, file->path, true), by_link = {0};
    AUTO_FREE char *directory = !match.near_rule && requested ? path_directory(file->path) : NULL;
    AUTO_FREE char *link = directory ? path_join(directory, path_name(requested)) : NULL;
    if (reread.outcome != POLICY_ALLOWED && link && !equals(link, file->path))
        by_link = match_as(query, file, link, true);
    /* Hash a temporary or replaceable file, since the rule that the denial suggests pins it. */
    AUTO_TEXT struct text unused = {0};
    if (rule_needs_digest(file->path) || other_writers_find(file, WRITERS_WARN, &unused))
        closure_digest(file);

    const char *policy = query->policy_path, *key = match.near_key;
    if (reread.outcome == POLICY_ALLOWED)
        return text_of("rule %s in %s leads there by a link that has changed since the policy was "
                       "read" FIX "restart the process",
                       reread.rule, policy);
    if (by_link.outcome == POLICY_ALLOWED && by_link.by_name)
        return with_suggested_rule(file, text_of("rule %s in %s matches the link %s, but \"name\" "
                                                 "is about the file's real name, %s",
                                                 by_link.rule, policy, path_name(link),
                                                 path_name(file->path)));
    if (is_unknown(query, key) && query->jni)
        return text_of("rule %s in %s has a \"%s\", and the %s of this load is unknown" FIX
                       "give the file a rule without one, or tell jniguard check with --%s",
                       match.near_rule, policy, key, key, key);
    if (is_unknown(query, key))
        return with_suggested_rule(file, text_of("rule %s in %s has a \"%s\", and a dlopen by "
                                                 "native code, as of a plug-in, has none",
                                                 match.near_rule, policy, key));
    if (match.near_rule)
        return explain_rule(query, file, match);
    const char *kind = path_anonymous_file_glob(file->path);
    if (!kind)
        return with_suggested_rule(file, text_of("no rule in %s allows it", policy));
    kind = kind[0] == '#' ? "a temporary file with no name" : "a memfd, in no directory";
    return with_suggested_rule(file,
                               text_of("it is %s, and no rule in %s has its digest", kind, policy));
}

static struct text explain_writers(const struct judge_query *query, const char *evidence)
{
    if (policy_settings(query->policy)->other_writers == WRITERS_DENY)
        return text_of("%s, and \"other_writers\" in %s is \"deny\"" FIX
                       "let only root and user %u change the file and the directories above it",
                       evidence, query->policy_path, (unsigned)geteuid());
    struct text reason = text_of("%s, so any user could have changed the library" FIX, evidence);
    diagnose_public_remedy(&reason, evidence, query->policy_path);
    return reason;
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
    struct policy_match match = {POLICY_DENIED}; /* no rule can allow a file that was refused */
    if (!file->refused)
        match = match_as(query, file, file->path, false);
    struct judge_verdict verdict = verdict_of(query, closure, index, match);
    /* `jniguard check` gives a library in an APK the path that it will have on a device. */
    bool is_on_disk = !query->android || file->id.inode;
    AUTO_TEXT struct text evidence = {0};
    bool has_writers = !verdict.denied && writers != WRITERS_WARN && is_on_disk &&
                       other_writers_find(file, writers, &evidence);
    if (has_writers)
        verdict = (struct judge_verdict){.denied = true, .rule = "other_writers"};
    if (verdict.denied && moment == DENIED_IN_TIME && is_not_a_library(file))
        return (struct judge_verdict){.no_library = file};
    if (!verdict.denied || !denial)
        return verdict;

    const char *requested = index == 0 && query->alias ? query->alias : file->name;
    struct text reason;
    if (file->refused)
        reason = text_of("it is still mapped from a load that was refused after its constructors "
                         "had run" FIX "restart the process");
    else if (has_writers)
        reason = explain_writers(query, text_string(&evidence));
    else if (match.rule)
        reason = explain_rule(query, file, match);
    else
        reason = explain_missing_rule(query, file, requested, match);
    *denial = diagnose_denial(closure, index, query->requester, moment, reason);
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
    struct judge_verdict verdict = verdict_of(query, closure, 0, match);
    if (verdict.denied)
        *denial = diagnose_denial(closure, 0, query->requester, DENIED_IN_TIME,
                                  explain_rule(query, file, match));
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
        struct policy_match match = match_as(query, file, file->path, false);
        if (match.outcome == POLICY_ALLOWED && !match.pinned)
            finding_send(sink,
                         warning_of(file->path, "writable_directory",
                                    "%s, and rule %s admits %s from there with no digest" FIX
                                    "add \"sha256\" to the rule, or use a private directory",
                                    text_string(&evidence), match.rule, path_name(file->path)));
    }
}
