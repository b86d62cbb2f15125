/*
 * Turns facts into a finding: a cause, and a message with the remedy. The shim and the command both
 * use these functions. Call them with no lock held, because they may read files and search through
 * lib/evidence. A function returns NO_FINDING where it sees nothing wrong.
 *
 * Start at diagnose_failure, which explains a failed dlopen. Each section below names the file that
 * implements it. Three larger subjects have headers of their own: denial.h for the policy's
 * refusals, onload.h for JNI_OnLoad, and stored_trace.h for the crashes that `report` finds.
 */
#pragma once

#include "lib/diagnosis/denial.h"
#include "lib/diagnosis/onload.h"
#include "lib/diagnosis/stored_trace.h"
#include "lib/evidence/method_match.h"
#include "lib/evidence/similar_file.h"

/* ---- load_failure.c: loads that the linker fails ---- */

/*
 * Explains a failed load from the dlerror text `error`, with the cause "unknown" if nothing fits.
 * If `error` is NULL, predicts from the files alone whether the load will fail.
 */
struct finding diagnose_failure(const struct closure *closure, const char *error,
                                const struct process_info *process);

/* These two report the first file that may crash or hang the linker, as a failure or a warning. */
struct finding diagnose_hazard(const struct closure *closure);
struct finding diagnose_hazard_warning(const struct closure *closure);

/* Sends the warnings that the ELF headers of the new files call for. Reads no file. */
void diagnose_files(const struct closure *closure, struct finding_sink sink);
struct finding diagnose_executable_stack(const char *path);

/* Reports that the resolver gave up with the errno `error`. */
struct finding diagnose_unresolvable(const char *path, int error);

/* Reports that the shim ran out of memory to record a dlopen that it must forward to the linker. */
struct finding diagnose_unfollowable(const char *name);

/* ---- missing_file.c: libraries that the VM does not find ---- */

/* The start of a message about a library that was asked for, and not found. */
#define ASKS_FOR "the program asks for %s, but "

/* Explains why System.loadLibrary found no file `name` in `directories`, joined by ':'. */
struct finding diagnose_java_search(const char *name, const char *directories,
                                    const struct process_info *process);

/*
 * Finishes a message that ends in ", but " with what a search for the missing file has found.
 * Returns false if all that it can say is that the file is absent.
 */
bool diagnose_add_search_result(struct text *message, const struct missing_file *missing,
                                const struct similar_file *file,
                                const struct process_info *process);

/* Explains why System.load found no file at `path`. */
struct finding diagnose_java_path(const char *path, const struct process_info *process);

/* Does the same for SymbolLookup.libraryLookup. `path` is NULL if it could not be read. */
struct finding diagnose_lookup_path(const char *path, bool is_in_archive,
                                    const struct process_info *process);

/* Says what an app's APKs hold instead. Lists are joined by ':'; `searched` is NULL if unknown. */
struct finding diagnose_absent_from_app(const char *name, const char *searched,
                                        const char *archives);

/* ---- missing_symbol.c: undefined imports of new files outside the system's directories ---- */

struct symbol_scope {
    /* Returns whether the linker could bind the symbol. `version` may be NULL. */
    bool (*defines)(void *context, const char *symbol, const char *version);
    void *context;
};

/* Warns of each file with a lazily bound import that `scope` lacks. */
void diagnose_unresolved(const struct closure *closure, struct symbol_scope scope,
                         const struct process_info *process, struct finding_sink sink);

/* Predicts the failure for a missing import that is bound at once, even under RTLD_LAZY. */
struct finding diagnose_undefined(const struct closure *closure, struct symbol_scope scope,
                                  const struct process_info *process);

/* ---- missing_function.c: functions that JNA, jffi or the foreign function API do not find ---- */

/* Adds the whole message. `path` is the loaded library, or NULL if unknown. */
void diagnose_missing_function(struct text *message, const char *name, const char *path,
                               bool is_optional, const struct process_info *process);

/* ---- vm_refusal.c: loads that the VM or the one-class-loader rule stops before dlopen ---- */

/* What keeps a class loader alive. Of several holders, the later kind tells the user more. */
struct holder {
    enum holder_kind {
        HOLDER_UNKNOWN, /* the heap was not searched */
        HOLDER_NONE,
        HOLDER_SOFT_REFERENCE,
        HOLDER_VM,
        HOLDER_LOADING_THREAD,
        HOLDER_GLOBAL_REFERENCE,
        HOLDER_STATIC_FIELD,
        HOLDER_THREAD,
    } kind;
    char name[252]; /* of the thread or the field, or else empty */
};

/* Adds the words that follow "a loader which", as in: the thread "timer" keeps alive. */
void diagnose_add_holder(struct text *message, const struct holder *holder);

struct ownership {
    const char *path;
    const char *owner;      /* the class loader: "webapp#3" */
    const char *class_name; /* the class that loaded the library, or NULL */
    uint64_t loaded_at;     /* nanoseconds since 1970, or 0 */
    struct holder holder;
};

/* Reports that the loader `requester` wants a library that another loader owns. */
struct finding diagnose_conflict(const char *path, const char *requester,
                                 const struct ownership *owned);

/*
 * Explains a refusal of an owned library to an unknown loader. `was_read` means that the loader was
 * identified, but memory ran out.
 */
struct finding diagnose_unknown_requester(const char *path, bool was_read);

/* Explains a bad argument (NULL if unreadable) of System.load, or loadLibrary with `by_name`. */
struct finding diagnose_java_argument(const char *argument, bool by_name,
                                      const struct process_info *process);

/* Warns that the VM denied native access to a class. `module` is NULL for an unnamed module. */
struct finding diagnose_native_access(const char *class_name, const char *module);

/* Warns that the VM threw an error about native code with no stack trace to identify it by. */
struct finding diagnose_hidden_error(void);

/* Explains a load through reflection on Android, which has failed unless `has_loaded`. */
struct finding diagnose_reflective_load(const char *name, bool has_loaded);

/* Explains an error that Android's System.load, or loadLibrary with `by_name`, throws by itself. */
struct finding diagnose_android_argument(bool by_name);

/* Classifies ART's error text. Returns no finding for a conflict, which the registry explains. */
struct finding diagnose_art_refusal(const char *path, const char *error);

/* ---- post_load_warnings.c: loads that succeed, but may do harm later ---- */

/* Warns if the file at `name` was replaced or rewritten since it was mapped. */
struct finding diagnose_mapping(const char *name, const struct file_id *id,
                                const struct file_stamp *stamp);

/* These three warn of mapped code that the policy did not check, or denied only after the load. */
struct finding diagnose_rewritten(const char *path, bool onload_ran);
struct finding diagnose_native_bridge(const char *path);
struct finding diagnose_unchecked(const char *path, const struct finding *denial);

/* Warns that `count` of the library's own symbols, such as `example`, bind to `interposer`. */
struct finding diagnose_interposed(const char *path, const char *example, size_t count,
                                   const char *interposer, const struct process_info *process);

/* How likely a library's signal handler is to pass signals on to the VM's handler. */
enum chaining {
    CHAINING_IMPOSSIBLE,
    CHAINING_POSSIBLE,
    CHAINING_LIKELY, /* the library has stored the address of the VM's handler */
};

struct replaced_handlers {
    const char *path;  /* the library that was loaded; with `later`, the same as `handler_path` */
    bool later;        /* a native method replaced the handlers, and not a load */
    const char *names; /* "SIGSEGV, SIGBUS" */
    const char *handler_path; /* the library with the new handler; NULL for SIG_DFL or SIG_IGN */
    enum chaining chaining;
    const char *vm_directory;
};

struct finding diagnose_replaced_handlers(const struct replaced_handlers *replaced);

/* ---- unbound_method.c: native methods that the VM cannot bind ---- */

struct unbound_method {
    const char *class_name;
    const char *method;
    const char *loader;
    const char *source;       /* the JAR or directory that the class came from, or NULL */
    const char *unregistered; /* why RegisterNatives failed for the class, or NULL */
    const char *failed_loads; /* the loader's, newest first: "CLASS LIBRARY", NUL-separated */
    bool on_android;
    bool is_minified; /* R8 has processed the class */
};

/* The finding's `path` is that of a library in `process` that has an owner, or NULL. */
struct finding diagnose_unbound(const struct unbound_method *method,
                                const struct process_info *process);

/* Adds how `near` differs from the wanted symbol, and the remedy. `source` is the class's JAR. */
void diagnose_method_difference(struct text *message, const struct method_matcher *matcher,
                                const struct method_near *near, const char *source);

/* ---- unusable_file.c and android_linker.c: libraries inside archives ---- */

/*
 * Says what an entry is instead of a library, from `elf` if it is not NULL, or else from its first
 * bytes. The finding is only a note if the application may unpack or follow the entry itself.
 */
struct finding diagnose_packed_content(const char *path, const struct elf_file *elf,
                                       const unsigned char *sample, size_t length);

/* Explains why bionic skipped "a.apk!/libx.so". `cause` is used unless another fits better. */
struct finding diagnose_skipped_entry(const char *path, const char *cause);

/* ---- trace_setting.c: JNIGUARD_TRACE values, such as "yes", not meant as file names ---- */

/* Returns advice on what to write instead, or NULL for a sensible or NULL name. Never allocates. */
const char *diagnose_trace_advice(const char *name);
struct finding diagnose_trace_name(const char *name);
