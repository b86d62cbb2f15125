/*
 * From facts to a cause, a message and a remedy, for the shim and the command alike. Each file of
 * this folder has one family of causes. Any thread, with no lock held: files may be read again.
 */
#pragma once

#include "lib/diagnosis/finding.h"
#include "lib/diagnosis/surroundings.h"
#include "lib/formats/jni_names.h"

/* failure.c: what the linker makes of a closure. */

/*
 * Why the load fails. `error` is the real dlerror text, and then the cause is at worst "unknown".
 * With NULL for it this predicts from the files alone.
 */
struct finding diagnose_failure(const struct closure *closure, const char *error,
                                const struct surroundings *around);

/*
 * The failure, or the warning, for the first file of the chain that may crash or hang the linker.
 */
struct finding diagnose_hazard(const struct closure *closure);
struct finding diagnose_hazard_ahead(const struct closure *closure);

/* The warnings that the new files show by themselves. Reads nothing. */
void diagnose_files(const struct closure *closure, struct finding_sink sink);

/* The resolver gave up with this errno. */
struct finding diagnose_unresolvable(const char *path, int error);

/* There was no memory to await the outcome of a call that the stub must make by a jump. */
struct finding diagnose_unfollowable(const char *name);

/* The warning for a file that asks for an executable stack. */
struct finding diagnose_executable_stack(const char *path);

/*
 * content.c: a file in an artefact that is no library, from its ELF facts, or else from its first
 * bytes. What an application may well unpack or follow by itself is only a note.
 */
struct finding diagnose_packed_content(const char *path, const struct elf_file *elf,
                                       const unsigned char *sample, size_t length);

/* symbols.c: imports of the new files outside the system's directories. */

/* Whether the linker could bind a symbol. `version` may be NULL. */
struct symbol_scope {
    bool (*defines)(void *context, const char *symbol, const char *version);
    void *context;
};

/* Warns of each file that binds functions lazily and imports one that the scope lacks. */
void diagnose_unresolved(const struct closure *closure, struct symbol_scope scope,
                         const struct surroundings *around, struct finding_sink sink);

/* Predicts the failure for an import that is bound at once, even under RTLD_LAZY. */
struct finding diagnose_undefined(const struct closure *closure, struct symbol_scope scope,
                                  const struct surroundings *around);

/* denial.c: the policy. The cause is "denied". */

enum denial_reason {
    DENIED_FOR_NO_RULE,
    DENIED_FOR_NAME,           /* rules cover its directory, but only for other names */
    DENIED_BY_RULE,            /* `detail` is "sha256" if the rule has a digest */
    DENIED_BY_RULE_FOR_ANYONE, /* who asks could not be read */
    DENIED_FOR_KEY,            /* `rule` would allow it but for the key in `detail` */
    DENIED_FOR_UNKNOWN_KEY,    /* likewise, and the class or loader is unknown */
    DENIED_AS_PLAIN,           /* likewise, because there is none */
    DENIED_FOR_REAL_NAME,      /* `rule` allows the name in `detail`, which is a link's */
    DENIED_FOR_MOVED_LINK,     /* `rule` would allow it if the policy were read now */
    DENIED_FOR_WRITERS,        /* `detail` is the evidence */
    DENIED_AS_PUBLIC,          /* likewise */
    DENIED_AS_LEFTOVER,
};

/* When the file was judged. */
enum denial_moment {
    DENIED_IN_TIME,
    DENIED_IN_DOUBT,   /* in time, as one of several that the linker may take */
    DENIED_UNFORESEEN, /* once it was mapped */
    DENIED_AT_ONLOAD,  /* likewise, as the VM has no adapter */
    DENIED_LATE,       /* likewise, as no hook saw it come, or the policy did not apply yet */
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

/* Adds the ways out for a file that any user could change. `evidence` is from writers_find. */
void diagnose_public_remedy(struct text *message, const char *evidence, const char *policy);
struct finding diagnose_broken_policy(const char *path, const char *error);
struct finding diagnose_writable_directory(const char *path, const char *evidence,
                                           const char *rule);

/* The linker took another file than was checked. `mapped` is NULL if that shows at JNI_OnLoad. */
struct finding diagnose_swap(const char *asked_for, const char *mapped);
struct finding diagnose_unverifiable(const char *asked_for);

/* Adds that a refusal has come after the dlopen returned. */
void diagnose_too_late(struct finding *refusal);

/* mapping.c: warnings that what is mapped is not the file on the disk, or was never checked. */

/* Whether `name` still leads to the file that was mapped from it, unwritten. */
struct finding diagnose_mapping(const char *name, const struct file_id *id,
                                const struct file_stamp *stamp);

struct finding diagnose_rewritten(const char *path, bool onload_ran);
struct finding diagnose_bridged(const char *path);

/* The warning that goes with a denial which came after the constructors. */
struct finding diagnose_unchecked(const char *path, const struct finding *denial);

/* ownership.c: class loaders, each named as in "webapp#3". */

struct ownership {
    const char *path;
    const char *owner;
    const char *class_name; /* or NULL */
    uint64_t loaded_at;     /* or 0 */
};

/* The cause is "conflict". */
struct finding diagnose_conflict(const char *path, const char *requester,
                                 const struct ownership *owned);

/* The library has an owner, and who asks could not be read, or else could not be registered. */
struct finding diagnose_unknown_requester(const char *path, bool was_read);

/* unbound.c: a native method that the VM could not bind. */

struct unbound_method {
    const char *class_name;
    const char *method;
    const char *loader;
    const char *source;       /* the JAR or directory that the class came from, or NULL */
    const char *unregistered; /* why RegisterNatives failed for the class, or NULL */
    const char *failed_load;  /* the last library that this loader failed to load, or NULL */
};

/* Its `path` is that of a library in `around` that some loader owns, or NULL. */
struct finding diagnose_unbound(const struct unbound_method *method,
                                const struct surroundings *around);

/* jni_calls.c: a look-up or a registration that failed inside JNI_OnLoad. */

/* Any but `function` may be NULL. */
struct jni_failure {
    const char *function;
    const char *class_name; /* as FindClass was given it, or else with dots */
    const char *name;
    const char *signature;
    const char *exception; /* "CLASS: MESSAGE" */
    const char *cause;     /* the innermost exception behind that */
    const char *requester; /* the class that loads the library */
    const char *loader;
    const char *source; /* the JAR or directory that the class came from */
    /*
     * The class's members of that name, back to back, then an empty one; NULL if they were not
     * read. Each is 's' or '-' for static, 'n' or '-' for native, and the signature.
     */
    const char *members;
};

/* Adds the fact, then the remedy. */
void diagnose_jni_failure(struct text *message, const struct jni_failure *failure);

/* onload.c: JNI_OnLoad. */

/* What was seen to fail inside it. */
struct onload_evidence {
    bool watched;        /* its JNI calls were seen */
    bool called;         /* it made one */
    const char *failure; /* the fact and the remedy, or NULL */
    bool recovered;      /* it cleared that error, and went on with its look-ups */
};

struct onload_outcome {
    const char *path;
    bool ran; /* else a pinned file was written to */
    int32_t returned;
    const char *exception; /* that it left pending, or NULL */
    bool on_android;
    struct jni_versions accepted;
    const char *cause; /* the innermost exception behind `exception`, or NULL */
    struct onload_evidence evidence;
};

/* The cause is the trace's `result`. With "ok" there is still something to say. */
struct finding diagnose_onload(const struct onload_outcome *outcome);
struct finding diagnose_failed_before(const char *path);

/* How the process ends inside a load. */
struct ending {
    const char *path;
    bool in_onload;
    bool by_loading_thread;
    const char *fatal_error; /* FatalError's text; NULL for exit */
    const char *call;        /* the JNI call that the load is in, or NULL */
    struct onload_evidence evidence;
};

struct finding diagnose_ending(const struct ending *ending);

/* The VM takes the JNI_OnLoad of `provider`, or with `predicted` is going to. */
struct finding diagnose_borrowed_onload(const char *path, const char *provider, bool predicted);

/* java_search.c: what a VM refuses before it asks the linker. */

/* System.loadLibrary. `tried` has the paths that HotSpot probed, back to back, then an empty one.
 */
struct finding diagnose_java_miss(const char *tried, const struct surroundings *around);

/* The end of that message: "; ", what there is in or near the directories, and the remedy. */
void diagnose_library_name(struct text *message, const char *file_name, const char *directories,
                           const struct surroundings *around);

/* System.load of a path that leads nowhere. */
struct finding diagnose_java_path(const char *path, const struct surroundings *around);

/* An argument that either refuses without a search. It is NULL if it could not be read. */
struct finding diagnose_java_argument(const char *argument, bool by_name,
                                      const struct surroundings *around);

/* `module` is NULL for an unnamed one. */
struct finding diagnose_native_access(const char *class_name, const char *module);

/* The VM has made an error about native code, and shows no stack that would say which. */
struct finding diagnose_hidden_error(void);

/* ART's own text for it. No finding for a conflict, which takes the registry to explain. */
struct finding diagnose_art_refusal(const char *path, const char *error);

/* aftermath.c: a load that succeeds, and may bring the process down later. */

/* `count` of the functions that `path` calls in itself, `example` among them, go to `captor`. */
struct finding diagnose_interposed(const char *path, const char *example, size_t count,
                                   const char *captor, const struct surroundings *around);

/* Whether the new handler passes signals on to the VM's. */
enum chaining {
    CHAINING_IMPOSSIBLE,
    CHAINING_POSSIBLE,
    CHAINING_LIKELY, /* its library has stored that address */
};

struct stolen_signals {
    const char *path;  /* of the library that was loaded */
    bool later;        /* no load did it; `path` is then `taker` */
    const char *names; /* "SIGSEGV, SIGBUS" */
    const char *taker; /* the file that has the handler; NULL if there is no handler */
    enum chaining chaining;
    const char *vm_directory;
};

struct finding diagnose_stolen_signals(const struct stolen_signals *stolen);

/* recorded.c: a stored trace. */

/* The message for a problem whose record has none. `kind` is as in the JSON of a report. */
const char *diagnose_recorded(const char *kind);

/* What the VM's log of a crash says. Any string but the first may be NULL. */
struct vm_crash {
    const char *log; /* its path */
    const char *fault;
    const char *frame;
    const char *look_up;   /* "NoSuchFieldError for Foo.bar I", just before */
    unsigned instruction;  /* on x86-64 its first two bytes; else 0 */
    const char *library;   /* the application's that is innermost on the stack */
    const char *rewritten; /* one that was written to between its load and the crash */
};

struct finding diagnose_crash(const struct vm_crash *crash);

struct unfinished_load {
    bool in_onload;
    bool is_second_copy;          /* the process had loaded that build from another path */
    const char *ending;           /* the message of its `exit`, or NULL */
    const char *failure;          /* that of its last `jni_failure`, or NULL */
    const struct vm_crash *crash; /* or NULL */
};

void diagnose_unfinished(struct text *message, const struct unfinished_load *load);

/* Whether a warning of this cause, which may be NULL, counts as a failure. */
bool diagnosis_is_grave(const char *cause);

/* Whether a warning of this cause may be why the process died. */
bool diagnosis_may_be_fatal(const char *cause);

/* settings.c */

/* A warning if JNIGUARD_TRACE, which may be NULL, names a file and was hardly meant to. */
struct finding diagnose_trace_name(const char *name);
const char *diagnose_trace_word(const char *name); /* what was meant then, or NULL */

/* apk.c: a library that an app lacks. */

/*
 * The file `name` was not in `places`, which is NULL if the class loader does not tell them. Says
 * what `archives`, and those that the places lie in, hold instead. Both are joined by ':'.
 */
struct finding diagnose_absent_from_app(const char *name, const char *places, const char *archives);

/* package.c: a library in an APK that is not installed yet. */

/* What keeps an entry from being mapped in place. `must_be`: the manifest forbids extracting it. */
struct zip_entry;
struct finding diagnose_packing(const struct zip_entry *entry, const struct elf_file *elf,
                                bool must_be);

/* What keeps it from loading on some or all devices. `elf` is NULL if its content cannot be had. */
void diagnose_packaged(const char *directory, const struct elf_file *elf,
                       const struct closure *closure, struct finding_sink sink);
