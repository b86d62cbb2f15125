#include "lib/diagnosis/denial.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/string_util.h"
#include "lib/formats/rule_writer.h"

#define SEEN_AT_ONLOAD                                                                             \
    "this VM shows a JNI load only at JNI_OnLoad, after the constructors, and \"scope\": "         \
    "\"all\" refuses it sooner"

static void add_suggested_rule(struct text *message, const struct closure_file *file)
{
    text_add(message, FIX "if you trust it, add ");
    rule_add_narrowest(message, file->path, file->digest);
    text_add(message, " to \"allow\"");
}

static void add_no_rule(struct text *message, const char *policy, const struct closure_file *file)
{
    const char *kind = path_anonymous_file_glob(file->path);
    if (kind)
        text_addf(message, "it is %s, and no rule in %s has its digest",
                  kind[0] == '#' ? "a temporary file with no name" : "a memfd, in no directory",
                  policy);
    else
        text_addf(message, "no rule in %s allows it", policy);
    add_suggested_rule(message, file);
}

static void add_deny_rule(struct text *message, bool by_digest, const struct closure_file *file)
{
    if (!by_digest)
        text_add(message, "forbids it");
    else if (file->digest[0])
        text_addf(message, "forbids it by its content: this file's SHA-256 is %s", file->digest);
    else
        text_add(message,
                 "forbids some digests, and this file could not be read to compute its own");
    text_add(message, FIX "use another library, or take the rule out of \"deny\"");
}

static void add_mismatched_key(struct text *message, const char *key,
                               const struct closure_file *file)
{
    if (!equals(key, "sha256"))
        text_addf(message,
                  "does not match its \"%s\"" FIX
                  "load it from the class and loader that the rule names, or widen the rule",
                  key);
    else if (file->digest[0])
        text_addf(message,
                  "lists other digests than this file's, which is %s" FIX
                  "if you trust the file, add its digest to the rule's \"sha256\"",
                  file->digest);
    else
        text_add(message, "has a \"sha256\", and this file could not be read to compute its "
                          "own" FIX "check that it is still in place");
}

void diagnose_public_remedy(struct text *message, const char *evidence, const char *policy)
{
    text_addf(message,
              "%s. If only this application can reach the location, as with an emptyDir in "
              "Kubernetes, set \"other_writers\": \"warn\" in %s",
              starts_with(evidence, "anyone")
                  ? "remove that permission (chmod o-w) or, if it is a shared directory, make it "
                    "sticky (chmod +t)"
                  : "if you trust the library, copy it into a directory that this user owns",
              policy);
}

/* Adds the rule that forbids the file or comes closest to allowing it, and the remedy. */
static void add_rule(struct text *message, const struct denial *denial,
                     const struct closure_file *file)
{
    const char *detail = denial->detail;
    text_addf(message, "rule %s in %s ", denial->rule, denial->policy_path);
    if (denial->reason == DENIED_BY_RULE)
        add_deny_rule(message, detail != NULL, file);
    else if (denial->reason == DENIED_BY_RULE_FOR_ANYONE)
        text_add(message, "may forbid it, and who asks could not be read" FIX
                          "load it when the thread has more stack and the heap more room, and "
                          "without -XX:-StackTraceInThrowable");
    else if (denial->reason == DENIED_FOR_KEY)
        add_mismatched_key(message, detail, file);
    else if (denial->reason == DENIED_FOR_UNKNOWN_KEY)
        text_addf(message,
                  "has a \"%s\", and the %s of this load is unknown" FIX
                  "give the file a rule without one, or tell jniguard check with --%s",
                  detail, detail, detail);
    else if (denial->reason == DENIED_AS_PLAIN)
        text_addf(message, "has a \"%s\", and a dlopen by native code, as of a plug-in, has none",
                  detail);
    else if (denial->reason == DENIED_FOR_REAL_NAME)
        text_addf(message, "matches the link %s, but \"name\" is about the file's real name, %s",
                  detail, path_name(file->path));
    else
        text_add(message, "leads there by a link that has changed since the policy was read" FIX
                          "restart the process");
    if (denial->reason == DENIED_AS_PLAIN || denial->reason == DENIED_FOR_REAL_NAME)
        add_suggested_rule(message, file);
}

static void add_reason(struct text *message, const struct denial *denial,
                       const struct closure_file *file)
{
    const char *policy = denial->policy_path;
    if (denial->reason == DENIED_FOR_NO_RULE) {
        add_no_rule(message, policy, file);
    } else if (denial->reason == DENIED_AS_PUBLIC) {
        text_addf(message, "%s, so any user could have changed the library" FIX, denial->detail);
        diagnose_public_remedy(message, denial->detail, policy);
    } else if (denial->reason == DENIED_FOR_WRITERS) {
        text_addf(message,
                  "%s, and \"other_writers\" in %s is \"deny\"" FIX
                  "let only root and user %u change the file and the directories above it",
                  denial->detail, policy, (unsigned)geteuid());
    } else if (denial->reason == DENIED_AS_LEFTOVER) {
        text_add(message, "it is still mapped from a load that was refused after its constructors "
                          "had run" FIX "restart the process");
    } else {
        add_rule(message, denial, file);
    }
}

struct finding diagnose_denial(const struct denial *denial, const struct closure *closure,
                               size_t index)
{
    const struct closure_file *file = &closure->files[index];
    struct finding found =
        failure_of("denied", "denied %s%s%s: ", closure->files->path,
                   denial->requester ? " for " : "", denial->requester ? denial->requester : "");
    struct text *message = &found.message;
    if (index > 0) {
        AUTO_FREE char *directory = path_directory(file->path);
        finding_add_chain(message, closure, file);
        text_addf(message, ", found in %s, and ", directory ? directory : file->path);
    }
    add_reason(message, denial, file);
    if (denial->moment == DENIED_AS_CANDIDATE)
        finding_add_evidence(message,
                             "the linker may take another file of that name, but which one "
                             "cannot be known beforehand, so each must be allowed");
    else if (denial->moment == DENIED_UNFORESEEN)
        finding_add_evidence(
            message,
            "the linker's choice of this file was not foreseen, so its constructors have run");
    else if (denial->moment == DENIED_LATE)
        finding_add_evidence(message,
                             "it was found mapped, too late to refuse it, so its code has run");
    else if (denial->moment == DENIED_AT_ONLOAD)
        finding_add_evidence(message, SEEN_AT_ONLOAD);
    return found;
}

struct finding diagnose_swap(const char *asked_for, const char *mapped)
{
    if (!mapped)
        return failure_of(
            "denied", "denied %s: what is mapped is not the file that was checked; " SEEN_AT_ONLOAD,
            asked_for);
    return failure_of("denied",
                      "denied %s: the linker mapped %s, which is not the file that was checked, "
                      "and its constructors have run" FIX
                      "find what changes that file or its directory while it is being loaded",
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
    finding_add_evidence(&refusal->message,
                         "the caller has its handle already, but JNI_OnLoad will not run");
}

struct finding diagnose_broken_policy(const char *path, const char *error)
{
    return failure_of("denied",
                      "denied %s: the policy cannot be used: %s" FIX
                      "correct it, or unset JNIGUARD_POLICY",
                      path, error);
}

struct finding diagnose_writable_directory(const char *path, const char *evidence, const char *rule)
{
    return warning_of(path, "writable_directory",
                      "%s, and rule %s admits %s from there with no digest" FIX
                      "add \"sha256\" to the rule, or use a private directory",
                      evidence, rule, path_name(path));
}
