#include "policy/judge.h"

#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/formats/elf.h"
#include "lib/formats/elf_names.h"
#include "policy/writers.h"

bool judge_applies(const struct judge_case *load, const struct closure *closure, size_t index)
{
    const struct closure_file *file = &closure->files[index];
    if (file->repeated)
        return false;
    if (file->state == CLOSURE_MAPPED && !file->refused)
        return load->jni && index == 0 && file->path;
    return file->path != NULL;
}

const char *judge_builtin_rule(const struct judge_case *load, const struct closure *closure,
                               size_t index)
{
    const struct closure_file *file = &closure->files[index];
    if (!file->path)
        return NULL;
    if (load->android && android_is_platform_path(file->path))
        return "builtin platform";
    if (load->by_art && !load->jni && index == 0 && android_is_compiled_code(file->path))
        return "builtin oat";
    if (load->vm_directory && path_is_under(file->path, load->vm_directory))
        return "builtin vm";
    if (file->system && index > 0)
        return "builtin dependency";
    if (file->system && load->by_vm)
        return "builtin system";
    return NULL;
}

/* A damaged library, or one for another processor, is a library still. */
static bool is_no_library(const struct closure_file *file)
{
    const struct elf_file *elf = file->elf;
    if (file->state != CLOSURE_UNUSABLE || file->optional || (file->error && S_ISREG(file->mode)))
        return false;
    return elf->status == ELF_NOT_ELF ||
           (elf_matches_host(elf) &&
            (elf->status == ELF_NO_DYNAMIC || elf->type != ET_DYN || elf->flags_1 & DF_1_PIE));
}

bool judge_needs_rule(const struct judge_case *load, const struct closure *closure, size_t index)
{
    return judge_applies(load, closure, index) && !is_no_library(&closure->files[index]) &&
           !judge_builtin_rule(load, closure, index);
}

static const char *digest_of(void *file)
{
    return closure_pin(file);
}

static struct policy_match match_as(const struct judge_case *load, struct closure_file *file,
                                    const char *path)
{
    struct policy_subject subject = {
        .path = path,
        .class_name = load->class_name,
        .loader_name = load->loader_name,
        .loader_class = load->loader_class,
        .class_unreadable = load->class_unreadable,
        .loader_unreadable = load->loader_unreadable,
        .digest = digest_of,
        .context = file,
    };
    return policy_match(load->policy, &subject);
}

static struct judge_verdict ask_rules(const struct judge_case *load, struct closure *closure,
                                      size_t index, struct denial *why)
{
    struct policy_match match = match_as(load, &closure->files[index], closure->files[index].path);
    if (match.outcome == POLICY_ALLOWED)
        return (struct judge_verdict){.rule = match.rule, .by_rule = true, .pinned = match.pinned};
    if (match.outcome == POLICY_NO_RULE && !policy_settings(load->policy)->strict) {
        const char *builtin = judge_builtin_rule(load, closure, index);
        if (builtin)
            return (struct judge_verdict){.rule = builtin};
    }
    if (match.outcome == POLICY_DENIED)
        why->reason = load->class_unreadable || load->loader_unreadable ? DENIED_BY_RULE_FOR_ANYONE
                                                                        : DENIED_BY_RULE;
    else
        why->reason = match.near_rule     ? DENIED_FOR_KEY
                      : match.other_names ? DENIED_FOR_NAME
                                          : DENIED_FOR_NO_RULE;
    why->rule = match.outcome == POLICY_DENIED ? match.rule : match.near_rule;
    why->detail = match.near_key;
    return (struct judge_verdict){.denied = true, .rule = match.rule};
}

/* The rule that would allow the file if it were at `path`, which may be NULL. */
static const char *rule_at(const struct judge_case *load, struct closure_file *file,
                           const char *path)
{
    struct policy_match match = path ? match_as(load, file, path) : (struct policy_match){0};
    return match.outcome == POLICY_ALLOWED ? match.rule : NULL;
}

static bool is_unknown(const struct judge_case *load, const char *key)
{
    if (equals(key, "class"))
        return !load->class_name && !load->class_unreadable;
    return equals(key, "loader") && !load->loader_name && !load->loader_class &&
           !load->loader_unreadable;
}

/* Finds out why no rule matched, where the policy's author may have thought that one would. */
static void look_closer(const struct judge_case *load, struct closure *closure, size_t index,
                        struct denial *why)
{
    struct closure_file *file = &closure->files[index];
    const char *spelling = index == 0 && load->alias ? load->alias : file->name;
    AUTO_FREE char *former = policy_former_path(load->policy, file->path);
    AUTO_FREE char *directory =
        why->reason == DENIED_FOR_NAME && spelling ? path_directory(file->path) : NULL;
    AUTO_FREE char *renamed = directory ? path_join(directory, path_name(spelling)) : NULL;
    const char *rule;
    if ((rule = rule_at(load, file, former))) {
        why->reason = DENIED_FOR_MOVED_LINK;
        why->rule = rule;
    } else if ((rule = rule_at(load, file, renamed))) {
        why->reason = DENIED_FOR_REAL_NAME;
        why->rule = rule;
        why->detail = path_name(spelling);
    } else if (is_unknown(load, why->detail)) {
        why->reason = load->jni ? DENIED_FOR_UNKNOWN_KEY : DENIED_AS_PLAIN;
    }
    if (path_nameless_kind(file->path))
        closure_digest(file);
}

static bool is_judged(const struct judge_case *load, const struct closure *closure, size_t index)
{
    return load->policy && judge_applies(load, closure, index) &&
           (load->jni || !policy_settings(load->policy)->jni_only);
}

struct judge_verdict judge_file(const struct judge_case *load, struct closure *closure,
                                size_t index, enum denial_moment moment, struct finding *denial)
{
    if (!is_judged(load, closure, index))
        return (struct judge_verdict){0};
    const struct closure_file *file = &closure->files[index];
    struct denial why = {DENIED_AS_LEFTOVER, moment, load->policy_path,
                         .requester = load->requester};
    struct judge_verdict verdict = file->refused ? (struct judge_verdict){.denied = true}
                                                 : ask_rules(load, closure, index, &why);
    AUTO_TEXT struct text evidence = {0};
    /* An APK that the command examines is not where a device has it. */
    if (!verdict.denied && policy_settings(load->policy)->denies_other_writers &&
        (!load->android || file->id.inode) && writers_find_other(file, &evidence)) {
        verdict = (struct judge_verdict){.denied = true, .rule = "other_writers"};
        why.reason = DENIED_FOR_WRITERS;
        why.detail = text_string(&evidence);
    }
    if (verdict.denied && moment == DENIED_IN_TIME && is_no_library(file))
        return (struct judge_verdict){.no_library = file};
    if (verdict.denied && denial && !verdict.rule && !file->refused)
        look_closer(load, closure, index, &why);
    if (verdict.denied && denial)
        *denial = diagnose_denial(&why, closure, index);
    return verdict;
}

struct judge_verdict judge_closure(const struct judge_case *load, struct closure *closure,
                                   struct finding *denial)
{
    struct judge_verdict first = {0};
    for (struct closure *link = closure; link; link = link->other) {
        for (size_t i = 0; i < link->count; i++) {
            struct judge_verdict verdict = judge_file(
                load, link, i, link == closure ? DENIED_IN_TIME : DENIED_IN_DOUBT, denial);
            if (verdict.denied)
                return verdict;
            if (link == closure && i == 0)
                first = verdict;
            else if (!first.no_library)
                first.no_library = verdict.no_library;
        }
    }
    return first;
}

void judge_writable_directories(const struct judge_case *load, struct closure *closure,
                                struct finding_sink sink)
{
    const struct closure_file *last_safe = NULL;
    for (size_t i = 0; load->jni && i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (!is_judged(load, closure, i) || (i > 0 && file->system))
            continue;
        AUTO_TEXT struct text evidence = {0};
        struct judge_verdict verdict = ask_rules(load, closure, i, &(struct denial){0});
        if (verdict.by_rule && !verdict.pinned &&
            writers_find_stranger(file, &last_safe, &evidence))
            finding_send(sink, diagnose_writable_directory(file->path, text_string(&evidence),
                                                           verdict.rule));
    }
}
