/* Why the policy refuses a file, or should. */
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/formats/rule_text.h"

#define SEEN_AT_ONLOAD                                                                             \
    ". This VM shows a JNI load only at JNI_OnLoad, after the constructors; \"scope\": \"all\" "   \
    "refuses it sooner"

static struct finding with_rule(struct finding found, const struct closure_file *file)
{
    text_add(&found.message, "; if you trust it, add ");
    rule_add_narrowest(&found.message, file->path, file->digest);
    text_add(&found.message, " to \"allow\"");
    return found;
}

static struct finding of_no_rule(const char *policy, const struct closure_file *file)
{
    const char *kind = path_nameless_kind(file->path);
    if (!kind)
        return failure_of("denied", "no rule in %s allows it", policy);
    return failure_of("denied", "it is %s, and no rule in %s has its digest",
                      kind[0] == '#' ? "a temporary file with no name" : "a memfd, in no directory",
                      policy);
}

static struct finding of_deny_rule(const struct denial *denial, const struct closure_file *file)
{
    struct finding found =
        failure_of("denied", "rule %s in %s ", denial->rule, denial->policy_path);
    if (!denial->detail)
        text_add(&found.message, "forbids it");
    else if (file->digest[0])
        text_addf(&found.message, "forbids it by its content: this file's SHA-256 is %s",
                  file->digest);
    else
        text_add(&found.message,
                 "forbids some digests, and this file could not be read to compute its own");
    text_add(&found.message, "; use another library, or take the rule out of \"deny\"");
    return found;
}

static struct finding of_key(const struct denial *denial, const struct closure_file *file)
{
    struct finding found =
        failure_of("denied", "rule %s in %s ", denial->rule, denial->policy_path);
    if (!equals(denial->detail, "sha256"))
        text_addf(&found.message,
                  "does not match its \"%s\"; load it from the class and loader that the rule "
                  "names, or widen it",
                  denial->detail);
    else if (file->digest[0])
        text_addf(&found.message,
                  "lists other digests than this file's, which is %s; if you trust the file, add "
                  "its digest to the rule's \"sha256\"",
                  file->digest);
    else
        text_add(&found.message, "has a \"sha256\", and this file could not be read to compute its "
                                 "own; check that it is still in place");
    return found;
}

void diagnose_public_remedy(struct text *message, const char *evidence, const char *policy)
{
    text_addf(message,
              "%s. If only this application can reach the place, as with an emptyDir in "
              "Kubernetes, set \"other_writers\": \"warn\" in %s",
              starts_with(evidence, "anyone")
                  ? "take that right away (chmod o-w) or, if it is a shared directory, make it "
                    "sticky (chmod +t)"
                  : "if you trust the library, copy it into a directory of this user's",
              policy);
}

static struct finding of_public(const struct denial *denial)
{
    struct finding found =
        failure_of("denied", "%s, so any user could have changed the library; ", denial->detail);
    diagnose_public_remedy(&found.message, denial->detail, denial->policy_path);
    return found;
}

static struct finding of_reason(const struct denial *denial, const struct closure_file *file)
{
    const char *policy = denial->policy_path;
    switch (denial->reason) {
    case DENIED_BY_RULE:
        return of_deny_rule(denial, file);
    case DENIED_BY_RULE_FOR_ANYONE:
        return failure_of("denied",
                          "rule %s in %s may forbid it, and who asks could not be read; load it "
                          "when the thread has more stack and the heap more room",
                          denial->rule, policy);
    case DENIED_FOR_KEY:
        return of_key(denial, file);
    case DENIED_FOR_UNKNOWN_KEY:
        return failure_of(
            "denied",
            "rule %s in %s has a \"%s\", and that of this load is unknown; give the file a rule "
            "without one, or tell jniguard check with --%s",
            denial->rule, policy, denial->detail, denial->detail);
    case DENIED_AS_PLAIN:
        return with_rule(failure_of("denied",
                                    "rule %s in %s has a \"%s\", and a plain dlopen, as of a "
                                    "plug-in or by JNA, has none",
                                    denial->rule, policy, denial->detail),
                         file);
    case DENIED_FOR_REAL_NAME:
        return with_rule(
            failure_of(
                "denied",
                "rule %s in %s matches the link %s, but \"name\" is about the file's real name, %s",
                denial->rule, policy, denial->detail, path_name(file->path)),
            file);
    case DENIED_FOR_MOVED_LINK:
        return failure_of("denied",
                          "rule %s in %s leads there by a link that has changed since the policy "
                          "was read; restart the process",
                          denial->rule, policy);
    case DENIED_AS_PUBLIC:
        return of_public(denial);
    case DENIED_FOR_WRITERS:
        return failure_of("denied",
                          "%s, and \"other_writers\" in %s is \"deny\"; let only root and user %u "
                          "change the file and the directories above it",
                          denial->detail, policy, (unsigned)geteuid());
    case DENIED_AS_LEFTOVER:
        return failure_of("denied", "it is still mapped from a load that was refused after its "
                                    "constructors had run; restart the process");
    default:
        return with_rule(of_no_rule(policy, file), file);
    }
}

struct finding diagnose_denial(const struct denial *denial, const struct closure *closure,
                               size_t index)
{
    const struct closure_file *file = &closure->files[index];
    AUTO_FREE char *copy = path_directory(file->path);
    const char *directory = copy ? copy : file->path;
    struct finding found = of_reason(denial, file);
    if (index > 0)
        found = finding_after_chain(finding_after(found, "%s; ", directory), closure, index,
                                    ", found in ");
    if (denial->moment == DENIED_IN_DOUBT)
        text_add(&found.message, ". The linker may take another file of that name, but which one "
                                 "cannot be known beforehand, so each must be allowed");
    else if (denial->moment == DENIED_UNFORESEEN)
        text_add(&found.message, ". That the linker would take this file was not foreseen, so its "
                                 "constructors have run");
    else if (denial->moment == DENIED_LATE)
        text_add(&found.message,
                 ". It was found mapped, too late to refuse it, so its code has run");
    else if (denial->moment == DENIED_AT_ONLOAD)
        text_add(&found.message, SEEN_AT_ONLOAD);
    return finding_after(found, "denied %s%s%s: ", closure->files->path,
                         denial->requester ? " for " : "",
                         denial->requester ? denial->requester : "");
}

struct finding diagnose_swap(const char *asked_for, const char *mapped)
{
    if (!mapped)
        return failure_of(
            "denied", "denied %s: what is mapped is not the file that was checked" SEEN_AT_ONLOAD,
            asked_for);
    return failure_of("denied",
                      "denied %s: the linker mapped %s, which is not the file that was checked, "
                      "and its constructors have run; find what changes that file or its directory "
                      "while it is being loaded",
                      asked_for, mapped);
}

struct finding diagnose_unverifiable(const char *asked_for)
{
    return failure_of("denied",
                      "denied %s: what the linker mapped could not be checked: out of memory",
                      asked_for);
}

void diagnose_too_late(struct finding *refusal)
{
    text_add(&refusal->message, ". The caller has its handle already, but JNI_OnLoad will not run");
}

struct finding diagnose_broken_policy(const char *path, const char *error)
{
    return failure_of("denied",
                      "denied %s: the policy cannot be used: %s; mend it, or unset JNIGUARD_POLICY",
                      path, error);
}

struct finding diagnose_writable_directory(const char *path, const char *evidence, const char *rule)
{
    return warning_of(path, "writable_directory",
                      "%s, and rule %s admits %s from there with no digest; add \"sha256\" to the "
                      "rule, or use a private directory",
                      evidence, rule, path_name(path));
}
