/* Explains what went wrong in a library's JNI_OnLoad, or in a load that ends the process. */
#pragma once

#include "lib/diagnosis/finding.h"
#include "lib/evidence/method_match.h"
#include "lib/formats/jni_names.h"

/* The remedies for a load through reflection on Android, and for what R8 and D8 have done. */
#define LOAD_DIRECTLY "call System.load or System.loadLibrary directly, from a class of the app"
#define UNDO_DESUGARING                                                                            \
    FIX "update the library to a release that suits core library desugaring, or turn that off"
#define KEEP FIX "if R8 or ProGuard runs, add the rule: "
#define KEEP_CLASS KEEP "-keep,includedescriptorclasses class %s { *; }"
#define KEEP_NATIVE_NAMES                                                                          \
    KEEP "-keepclasseswithmembernames,includedescriptorclasses class * { native <methods>; }"

/* A failed lookup or registration inside JNI_OnLoad. Any member but `function` may be NULL. */
struct jni_failure {
    const char *function;
    const char *class_name; /* FindClass's argument; for other functions, a name with dots */
    const char *name;
    const char *signature;
    const char *exception; /* "CLASS: MESSAGE" */
    const char *cause;     /* the innermost cause of `exception` */
    const char *requester; /* the class that loads the library */
    const char *loader;
    const char *source;                  /* the JAR or directory that the class came from */
    const struct member_search *members; /* what the class has instead */
    bool on_android;
    bool is_reflective; /* the library was loaded through reflection, for Android's boot loader */
    bool is_minified;   /* R8 has processed the class that loads the library */
};

/* Adds what the call asked for, what the VM has instead, and the remedy. */
void diagnose_jni_failure(struct text *message, const struct jni_failure *failure);

/* What the shim saw while JNI_OnLoad ran. */
struct onload_evidence {
    bool watched;        /* the shim could see the library's JNI calls */
    bool called;         /* the library made at least one JNI call */
    const char *failure; /* the message about a call that failed, or NULL */
    bool recovered;      /* the library cleared that error, and went on with other lookups */
};

struct onload_outcome {
    const char *path;
    bool ran; /* false if JNI_OnLoad was skipped because a pinned file was written to */
    int32_t returned;
    const char *exception; /* the exception that was left pending, or NULL */
    bool on_android;
    struct jni_versions accepted;
    const char *cause; /* the innermost cause of `exception`, or NULL */
    struct onload_evidence evidence;
};

/* The finding's cause is the trace's `result`. It is "ok" for an exception that ART tolerates. */
struct finding diagnose_onload(const struct onload_outcome *outcome);
struct finding diagnose_failed_before(const char *path);

/* Warns that the VM runs, or with `predicted` will run, the JNI_OnLoad of a dependency. */
struct finding diagnose_dependency_onload(const char *path, const char *dependency, bool predicted);

/* A load that is still in progress when the process exits. */
struct ending {
    const char *path;
    bool in_onload;
    bool by_loading_thread;
    const char *fatal_error; /* FatalError's text; NULL for exit */
    const char *call;        /* the JNI call that the load is in, or NULL */
    struct onload_evidence evidence;
};

struct finding diagnose_ending(const struct ending *ending);
