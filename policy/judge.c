#include "policy/judge.h"

#include <string.h>

#include "base/android.h"
#include "base/cleanup.h"
#include "base/path.h"
#include "resolver/diagnose.h"

bool judge_applies(const struct judge_case *load, const struct closure *closure, size_t index)
{
    const struct closure_file *file = &closure->files[index];
    if (file->state == CLOSURE_MAPPED)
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
    return closure_digest(file);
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

static void explain_denial(const struct judge_case *load, const struct closure *closure,
                           size_t index, const struct policy_match *match, struct text *message)
{
    const struct closure_file *file = &closure->files[index];
    AUTO_FREE char *directory = path_directory(file->path);
    const char *place = directory ? directory : file->path;

    text_addf(message, "denied %s", closure->files[0].path);
    if (load->requester)
        text_addf(message, " for %s", load->requester);
    text_add(message, ": ");
    if (index > 0) {
        diagnose_chain(closure, index, message);
        text_addf(message, ", found in %s; ", place);
    }
    if (match->outcome == POLICY_DENIED)
        text_addf(message,
                  "rule %s in %s forbids it; move the file, or take the rule out of \"deny\"",
                  match->rule, load->policy_path);
    else if (match->near_rule)
        explain_near_miss(load, match, file, message);
    else
        text_addf(message, "no rule in %s allows %s; add it to \"allow\"", load->policy_path,
                  place);
}

struct judge_verdict judge_file(const struct judge_case *load, struct closure *closure,
                                size_t index, struct text *message)
{
    if (!load->policy || !judge_applies(load, closure, index))
        return (struct judge_verdict){0};
    const struct policy_settings *settings = policy_settings(load->policy);
    if (settings->jni_only && !load->jni)
        return (struct judge_verdict){0};

    struct closure_file *file = &closure->files[index];
    struct policy_subject subject = {
        .path = file->path,
        .class_name = load->class_name,
        .loader_name = load->loader_name,
        .loader_class = load->loader_class,
        .digest = digest_of,
        .context = file,
    };
    struct policy_match match = policy_match(load->policy, &subject);
    if (match.outcome == POLICY_ALLOWED)
        return (struct judge_verdict){.rule = match.rule, .by_rule = true, .pinned = match.pinned};
    if (match.outcome == POLICY_NO_RULE && !settings->strict) {
        const char *builtin = judge_builtin_rule(load, closure, index);
        if (builtin)
            return (struct judge_verdict){.rule = builtin};
    }
    explain_denial(load, closure, index, &match, message);
    return (struct judge_verdict){.denied = true, .rule = match.rule};
}

struct judge_verdict judge_closure(const struct judge_case *load, struct closure *closure,
                                   struct text *message)
{
    struct judge_verdict first = {0};
    for (size_t i = 0; i < closure->count; i++) {
        struct judge_verdict verdict = judge_file(load, closure, i, message);
        if (verdict.denied)
            return verdict;
        if (i == 0)
            first = verdict;
    }
    return first;
}

bool judge_writable_directory(const struct judge_case *load, const struct judge_verdict *verdict,
                              const char *path, struct text *message)
{
    if (!load->jni || !verdict->by_rule || verdict->pinned)
        return false;
    AUTO_FREE char *directory = path_directory(path);
    struct stat status;
    if (!directory || stat(directory, &status) != 0 || !(status.st_mode & S_IWOTH))
        return false;
    text_addf(message,
              "anyone can write to %s, and rule %s admits %s from there with no digest; "
              "add \"sha256\" to the rule, or use a private directory",
              directory, verdict->rule, path_name(path));
    return true;
}
