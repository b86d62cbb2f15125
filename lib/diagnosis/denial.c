#include "lib/diagnosis/denial.h"

#include "lib/base/cleanup.h"
#include "lib/base/path.h"

#define SEEN_AT_ONLOAD                                                                             \
    "this VM shows a JNI load only at JNI_OnLoad, after the constructors, and \"scope\": "         \
    "\"all\" refuses it sooner"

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

struct finding diagnose_denial(const struct closure *closure, size_t index, const char *requester,
                               enum denial_moment moment, struct text reason)
{
    const struct closure_file *file = &closure->files[index];
    struct text start = text_of("denied %s%s%s: ", closure->files->path, requester ? " for " : "",
                                requester ? requester : "");
    if (index > 0) {
        AUTO_FREE char *directory = path_directory(file->path);
        finding_add_chain(&start, closure, file);
        text_addf(&start, ", found in %s, and ", directory ? directory : file->path);
    }
    if (moment == DENIED_AS_CANDIDATE)
        finding_add_evidence(&reason, "the linker may take another file of that name, but which "
                                      "one cannot be known beforehand, so each must be allowed");
    else if (moment == DENIED_UNFORESEEN)
        finding_add_evidence(&reason, "the linker's choice of this file was not foreseen, so its "
                                      "constructors have run");
    else if (moment == DENIED_LATE)
        finding_add_evidence(&reason,
                             "it was found mapped, too late to refuse it, so its code has run");
    else if (moment == DENIED_AT_ONLOAD)
        finding_add_evidence(&reason, SEEN_AT_ONLOAD);
    return finding_prepend(start, (struct finding){"denied", .message = reason});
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
