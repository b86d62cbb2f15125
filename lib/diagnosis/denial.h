/* The failures whose cause is "denied". policy/judge.c says which rule refuses a file, and why. */
#pragma once

#include "lib/diagnosis/finding.h"

/* When the file was judged. */
enum denial_moment {
    DENIED_IN_TIME,      /* before dlopen */
    DENIED_AS_CANDIDATE, /* before dlopen, as one of several files that the linker might take */
    DENIED_UNFORESEEN,   /* after dlopen, which mapped a file that the resolver did not predict */
    DENIED_AT_ONLOAD,    /* after dlopen, because the VM has no adapter that reveals a JNI load */
    DENIED_LATE,         /* when found mapped: no hook saw the load, or no policy applied yet */
};

/*
 * Makes the denial of the file at `index`, and takes ownership of `reason`, which ends in a remedy.
 * `requester` is a phrase such as "com.example.Foo (loader webapp#3)", or NULL.
 */
struct finding diagnose_denial(const struct closure *closure, size_t index, const char *requester,
                               enum denial_moment moment, struct text reason);
struct finding diagnose_broken_policy(const char *path, const char *error);

/* Adds the remedies for a file that anyone could change. `evidence` is from other_writers_find. */
void diagnose_public_remedy(struct text *message, const char *evidence, const char *policy);

/* Reports that the linker mapped an unchecked file. `mapped` is NULL if found out at JNI_OnLoad. */
struct finding diagnose_swap(const char *asked_for, const char *mapped);
struct finding diagnose_unverifiable(const char *asked_for);

/* Adds to a refusal that dlopen had already returned its handle. */
void diagnose_too_late(struct finding *refusal);
