#include "policy/judge.h"

#include <string.h>

#include "lib/base/android.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/resolver/candidate.h"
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

static const char *digest_of(void *file)
{
    return closure_pin(file);
}

static void explain_near_miss(const struct judge_case *load, const struct policy_match *match,
                              const struct closure_file *file, struct text *message)
{
    text_addf(message, "rule %s in %s does not match its \"%s\"", match->near_rule,
              load->policy_path, match->near_key);
    if (strcmp(match->near_key, "sha256") != 0)
        text_add(message, "; load it from the class and loader that the rule names, or widen it");
    else if (file->digest[0])
        text_addf(message, ", which is %s; if you trust this file, add that digest", file->digest);
    else
        text_add(message, ", as the file could not be read; check that it is still in place");
}

static void explain_rules(const struct judge_case *load, const struct closure_file *file,
                          const struct policy_match *match, struct text *why)
{
    AUTO_FREE char *directory = path_directory(file->path);
    if (match->outcome == POLICY_DENIED && (load->class_unreadable || load->loader_unreadable))
        text_addf(why,
                  "rule %s in %s may forbid it, and who asks could not be read; load it when the "
                  "thread has more stack and the heap more room",
                  match->rule, load->policy_path);
    else if (match->outcome == POLICY_DENIED)
        text_addf(why, "rule %s in %s forbids it; move the file, or take the rule out of \"deny\"",
                  match->rule, load->policy_path);
    else if (match->near_rule)
        explain_near_miss(load, match, file, why);
    else
        text_addf(why, "no rule in %s allows %s; add it to \"allow\"", load->policy_path,
                  directory ? directory : file->path);
}

static struct judge_verdict ask_rules(const struct judge_case *load, struct closure *closure,
                                      size_t index, struct text *why)
{
    struct closure_file *file = &closure->files[index];
    struct policy_subject subject = {
        .path = file->path,
        .class_name = load->class_name,
        .loader_name = load->loader_name,
        .loader_class = load->loader_class,
        .class_unreadable = load->class_unreadable,
        .loader_unreadable = load->loader_unreadable,
        .digest = digest_of,
        .context = file,
    };
    struct policy_match match = policy_match(load->policy, &subject);
    if (match.outcome == POLICY_ALLOWED)
        return (struct judge_verdict){.rule = match.rule, .by_rule = true, .pinned = match.pinned};
    if (match.outcome == POLICY_NO_RULE && !policy_settings(load->policy)->strict) {
        const char *builtin = judge_builtin_rule(load, closure, index);
        if (builtin)
            return (struct judge_verdict){.rule = builtin};
    }
    explain_rules(load, file, &match, why);
    return (struct judge_verdict){.denied = true, .rule = match.rule};
}

/* By the way that the linker goes to the file, which a link or an archive may be part of. */
static bool has_writers(const struct closure_file *file, enum writers_kind kind,
                        struct text *evidence)
{
    const char *spelling = file->found_as ? file->found_as : file->path;
    struct stat status;
    bool exists = stat(spelling, &status) == 0;
    if (!exists && errno == ENOENT && file->state == CLOSURE_MAPPED && !file->id.offset)
        return false;
    /* Behind /proc/self/fd, a deleted file or a memfd can be reached by its owner alone. */
    if (exists && status.st_nlink == 0 && (status.st_uid == 0 || status.st_uid == geteuid()))
        return false;
    AUTO_FREE char *path = candidate_absolute_path(spelling);
    char *entry = path && file->id.offset ? strstr(path, "!/") : NULL;
    if (entry)
        *entry = '\0';
    return path ? writers_find(path, kind, evidence) : kind == WRITERS_OTHER;
}

static struct judge_verdict decide(const struct judge_case *load, struct closure *closure,
                                   size_t index, struct text *why)
{
    const struct closure_file *file = &closure->files[index];
    if (file->refused) {
        text_add(why, "it is still mapped from a load that was refused after its constructors had "
                      "run; restart the process");
        return (struct judge_verdict){.denied = true};
    }
    struct judge_verdict verdict = ask_rules(load, closure, index, why);
    /* An APK that the command examines is not where a device has it. */
    if (verdict.denied || !policy_settings(load->policy)->denies_other_writers ||
        (load->android && !file->id.inode) || !has_writers(file, WRITERS_OTHER, why))
        return verdict;
    text_addf(why,
              ", and \"other_writers\" in %s is \"deny\"; let only root and user %u change the "
              "file and the directories above it",
              load->policy_path, (unsigned)geteuid());
    return (struct judge_verdict){.denied = true, .rule = "other_writers"};
}

static bool is_judged(const struct judge_case *load, const struct closure *closure, size_t index)
{
    return load->policy && judge_applies(load, closure, index) &&
           (load->jni || !policy_settings(load->policy)->jni_only);
}

struct judge_verdict judge_file(const struct judge_case *load, struct closure *closure,
                                size_t index, struct text *message)
{
    if (!is_judged(load, closure, index))
        return (struct judge_verdict){0};
    AUTO_TEXT struct text why = {0};
    struct judge_verdict verdict = decide(load, closure, index, &why);
    if (!verdict.denied)
        return verdict;
    text_addf(message, "denied %s", closure->files[0].path);
    if (load->requester)
        text_addf(message, " for %s", load->requester);
    text_add(message, ": ");
    if (index > 0) {
        AUTO_FREE char *directory = path_directory(closure->files[index].path);
        diagnose_chain(closure, index, message);
        text_addf(message, ", found in %s; ", directory ? directory : closure->files[index].path);
    }
    text_add(message, text_string(&why));
    return verdict;
}

struct judge_verdict judge_closure(const struct judge_case *load, struct closure *closure,
                                   struct text *message)
{
    struct judge_verdict first = {0};
    for (struct closure *link = closure; link; link = link->other) {
        for (size_t i = 0; i < link->count; i++) {
            struct judge_verdict verdict = judge_file(load, link, i, message);
            if (verdict.denied && link != closure)
                text_add(message, ". The linker may take another file of that name, but which "
                                  "one cannot be known beforehand, so each must be allowed");
            if (verdict.denied)
                return verdict;
            if (link == closure && i == 0)
                first = verdict;
        }
    }
    return first;
}

void judge_writable_directories(const struct judge_case *load, struct closure *closure,
                                diagnose_report *report, void *context)
{
    for (size_t i = 0; load->jni && i < closure->count; i++) {
        const struct closure_file *file = &closure->files[i];
        if (!is_judged(load, closure, i) || (i > 0 && file->system))
            continue;
        AUTO_TEXT struct text message = {0};
        struct judge_verdict verdict = ask_rules(load, closure, i, &message);
        if (!verdict.by_rule || verdict.pinned || !has_writers(file, WRITERS_STRANGER, &message))
            continue;
        text_addf(&message,
                  ", and rule %s admits %s from there with no digest; add \"sha256\" to the rule, "
                  "or use a private directory",
                  verdict.rule, path_name(file->path));
        report(context, "writable_directory", file->path, text_string(&message));
    }
}
