/* Checks an application, such as a JAR or an APK, without comparing it with this machine. */
#pragma once

#include "cli/android/manifest.h"
#include "cli/check/load_check.h"
#include "cli/check/name_list.h"
#include "cli/common/console.h"
#include "cli/jar/application.h"
#include "lib/base/path.h"

/* A package, which becomes an app once its splits, or all the other AARs, have joined it. */
struct android_app {
    char *path;
    struct android_contents contents;
    char **paths; /* of all its packages, NULL-terminated; its own comes first */
    size_t path_count;
    struct android_manifest manifest; /* merged, and with both levels set */
    bool is_partial;                  /* the rest of the app may supply libraries and classes */
    bool has_4kb_splits;              /* a bundle asks for APKs that are aligned to 4 KB only */
    bool is_taken;                    /* it has become an app, or joined one */
};

/* Set the members up to `installed_as`, and zero the rest. */
struct app_check {
    struct findings *findings;
    struct load_check *loads; /* which applies the policy */
    bool wants_json;
    struct target *targets;
    size_t target_count;
    unsigned min_sdk, target_sdk; /* from the options, or 0 */
    const char *installed_as;     /* an APK's path on the device, or NULL */

    bool has_run;
    unsigned open_questions; /* files that were not read, and verdicts that are left open */
    struct app_count {
        uint64_t archives, classes, methods, libraries, judged_libraries;
        bool has_android;
        size_t bindings[BINDING_MISSING + 1]; /* the number of native methods in each state */
    } count;                                  /* for all applications so far */

    /* These describe the application that is being checked. */
    struct application application;
    struct android_app *android; /* or NULL */
};

/*
 * Checks the NULL-terminated `paths` as one application, except for the Android packages that are
 * in directories. It adds those to the NUL-separated `packages`.
 */
void app_check_run(struct app_check *check, char *const *paths, struct text *packages);

/* Checks each Android app that the NUL-separated `packages` make up. */
void app_check_run_android(struct app_check *check, const char *packages);

/* Print the last two lines. The total says "No faults" only if no question is open. */
void app_check_print_methods(const struct app_check *check);
void app_check_print_total(const struct app_check *check);

/* Adds a finding about `subject`. If it is only a note, it counts as an open question. */
static inline void app_check_report(struct app_check *check, struct subject subject,
                                    struct finding found)
{
    check->open_questions += found.weight == FINDING_NOTE;
    findings_add_about(check->findings, subject, found);
}

/* These are the steps of a check, in order. The second sets `is_targeted` on builds that count. */
void app_check_group(struct application *application);
void app_check_targets(struct app_check *check);
void app_check_packaging(struct app_check *check); /* this and the next two are for Android alone */
void app_check_renaming(struct app_check *check);
void app_check_lookups(struct app_check *check);
void app_check_builds(struct app_check *check);
void app_check_methods(struct app_check *check);
void app_check_versions(struct app_check *check);

/* Hashes the last three letters of the method's name in a symbol, to find near misses by. */
uint64_t app_check_name_ending(const char *symbol);

/* The rest is for Android. This sorts NUL-separated packages into apps, and calls `run` on each. */
void android_app_each(struct app_check *check, const char *paths,
                      void (*run)(struct app_check *, char *const *paths, struct text *packages));

/* Tells whether the app's code has a string, as a literal or as the name of a member. */
bool android_app_has_string(const struct android_app *app, struct piece string);

/* Tells whether the app's code has the string "foo", as it must to load libfoo.so by that name. */
bool android_app_mentions(const struct android_app *app, const char *file_name);

/* Apply Android's rules for packaging to one file. A message continues after the file's path. */
struct finding app_check_file_name(const struct android_app *app, const struct build *build);
struct finding app_check_entry(const struct android_app *app, const struct build *build);
struct finding app_check_pages(const struct build *build);

/* Most of an app's libraries are prebuilt. This is followed by the remedy for the others. */
#define UPDATE_OR FIX "update the dependency that brings it, or if you build it, "

/* Remedies for R8. The last takes a list of classes, or "*" for all that have a native method. */
#define KEEP_NATIVES                                                                               \
    KEEP "-keepclasseswithmembers,includedescriptorclasses class %s { native <methods>; }"
