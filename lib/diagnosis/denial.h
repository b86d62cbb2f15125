/* Explains why the policy refuses a file. The cause of each failure is "denied". */
#pragma once

#include "lib/diagnosis/finding.h"

enum denial_reason {
    DENIED_FOR_NO_RULE,
    DENIED_BY_RULE,            /* `rule` forbids the file; `detail` is "sha256" if by its digest */
    DENIED_BY_RULE_FOR_ANYONE, /* `rule` names a class or loader, and the load's is unreadable */
    DENIED_FOR_KEY,            /* `rule` would allow the file, except for the key in `detail` */
    DENIED_FOR_UNKNOWN_KEY,    /* `rule` names a class or loader, and the load's is unknown */
    DENIED_AS_PLAIN,           /* `rule` names a class or loader, and a plain dlopen has neither */
    DENIED_FOR_REAL_NAME,      /* `rule` allows the link's name in `detail`, but not the target's */
    DENIED_FOR_MOVED_LINK,     /* `rule` would allow the file if the policy were read again */
    DENIED_FOR_WRITERS,        /* another user can change the file, as `detail` describes */
    DENIED_AS_PUBLIC,          /* every user can change the file, as `detail` describes */
    DENIED_AS_LEFTOVER,        /* the file is still mapped from an earlier, refused load */
};

/* When the file was judged. */
enum denial_moment {
    DENIED_IN_TIME,      /* before dlopen */
    DENIED_AS_CANDIDATE, /* before dlopen, as one of several files that the linker might take */
    DENIED_UNFORESEEN,   /* after dlopen, which mapped a file that the resolver did not predict */
    DENIED_AT_ONLOAD,    /* after dlopen, because the VM has no adapter that reveals a JNI load */
    DENIED_LATE,         /* when found mapped: no hook saw the load, or no policy applied yet */
};

struct denial {
    enum denial_reason reason;
    enum denial_moment moment;
    const char *policy_path;
    const char *rule;
    const char *detail;
    const char *requester; /* "com.example.Foo (loader webapp#3)", or NULL */
};

struct finding diagnose_denial(const struct denial *denial, const struct closure *closure,
                               size_t index);
struct finding diagnose_broken_policy(const char *path, const char *error);

/*
 * Adds the remedies for a file that any user could change. `evidence` is from other_writers_find.
 */
void diagnose_public_remedy(struct text *message, const char *evidence, const char *policy);
struct finding diagnose_writable_directory(const char *path, const char *evidence,
                                           const char *rule);

/* Reports that the linker mapped an unchecked file. `mapped` is NULL if found out at JNI_OnLoad. */
struct finding diagnose_swap(const char *asked_for, const char *mapped);
struct finding diagnose_unverifiable(const char *asked_for);

/* Adds to a refusal that dlopen had already returned its handle. */
void diagnose_too_late(struct finding *refusal);
