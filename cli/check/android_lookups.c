/* Finds what a library names in its tables, code or strings, but the app's classes lack. */
#include "cli/check/app_check.h"
#include "lib/base/android.h"

#define PLATFORM_PACKAGES "javax dalvik libcore sun com/android org/json org/w3c org/xml"

enum {
    MAX_KEPT = 32 /* names in one keep rule */
};

/* Tells whether a string has the form that FindClass takes for an app's class: "org/foo/Bar". */
static bool is_app_class(const char *name)
{
    const char *simple = name + strspn(name, "abcdefghijklmnopqrstuvwxyz0123456789_/");
    if (!is_letter(*name) || simple == name || simple[-1] != '/' || !is_letter(*simple) ||
        strlen(simple) < 3 || strstr(name, "java/"))
        return false;
    while (is_alphanumeric(*simple) || *simple == '_' || *simple == '$')
        simple++;
    EACH_PIECE (package, PLATFORM_PACKAGES, " ")
        if (strncmp(name, package.at, package.length) == 0 && name[package.length] == '/')
            return false;
    return !*simple && (!starts_with(name, "android/") || starts_with(name, "android/support/"));
}

/* Lists the classes among a library's strings that the app lacks, or whose members were renamed. */
static void find_classes(const struct android_app *app, struct build *build,
                         struct name_list *absent, struct name_list *changed)
{
    AUTO_DICT struct dict seen = {sizeof(struct dict_entry)};
    EACH_PIECE (word, build_strings(build), "\n ();[") {
        if (word.at[word.length] == ' ' || !memchr(word.at, '/', word.length))
            continue;
        size_t types = strspn(word.at, "BCDFIJLSZ"); /* in a descriptor */
        AUTO_FREE char *name = memory_require(strndup(word.at + types, word.length - types));
        if ((types > 0 && word.at[types - 1] != 'L') || !is_app_class(name) ||
            !dict_add(&seen, piece_of(name)))
            continue;
        replace_char(name, '/', '.');
        /* Text that does not end in NUL may run into the name. */
        const struct defined_class *class = NULL;
        for (const char *start = name; !class && *start != '.'; start++)
            class = dict_find(&app->contents.classes, piece_of(start));
        if (!class || class->has_renamed_member)
            name_list_add(class ? changed : absent, name);
    }
}

/* A string proves no lookup, so these are notes. */
static void report_classes(struct app_check *check, const struct build *build,
                           const struct name_list *classes, const char *what)
{
    if (classes->count > 0)
        app_check_report(check, (struct subject){build->source->path},
                         remark_of("missing_class",
                                   "%s names %zu %s %s, and so a lookup may fail" KEEP_CLASS,
                                   build->source->path, classes->count,
                                   plural(classes->count, "class", "classes"), what,
                                   memory_text(&classes->text)));
}

static void check_members(struct app_check *check, const struct build *build)
{
    AUTO_NAMES struct name_list absent = {MAX_KEPT};
    AUTO_DICT struct dict seen = {sizeof(struct dict_entry)};
    EACH_STRING (member, memory_text(&build->lookups))
        if (!android_app_has_string(check->android, (struct piece){member, strcspn(member, "(")}) &&
            dict_add(&seen, piece_of(member)))
            name_list_add(&absent, member);
    if (absent.count == 0)
        return;
    struct finding note =
        remark_of("missing_method",
                  "%s looks up %zu %s that the DEX lacks, which fails unless Android has %s" KEEP
                  "-keepclassmembers,includedescriptorclasses class * {",
                  build->source->path, absent.count, plural(absent.count, "member", "members"),
                  plural(absent.count, "it", "them"));
    EACH_PIECE (name, absent.text.data, ", ")
        text_addf(&note.message, " *** %.*s;", (int)name.length, name.at);
    text_add(&note.message, " }");
    app_check_report(check, (struct subject){build->source->path}, note);
}

/* Each native method is listed under "name(I)V", and under "name", or "(I)V" if it is renamed. */
static const struct declared_method *find_native(const struct dict *natives, const char *key)
{
    return *index_find(natives, piece_of(key), 1);
}

/* The entries of a library's tables that match no native method. */
struct stale_entries {
    struct name_list names;
    const struct build_function *first;
    const struct declared_method *neighbour; /* the method of an entry that is next to one */
    bool is_enclosed; /* one lies between two entries for a class, and so is for that class */
    bool is_used;     /* the app has some method that the tables seem to be for */
};

/* The tables do not say which class they are for, and two of them may lie end to end. */
static struct stale_entries find_stale_entries(const struct dict *natives, struct build *build)
{
    struct stale_entries stale = {{NAME_LIST_LENGTH}};
    const struct declared_method *before = NULL;
    bool is_after_gap = false;
    for (const struct build_function *entry = build->registrations; entry; entry = entry->next) {
        const struct declared_method *method = find_native(natives, entry->symbol);
        stale.is_used |= method || find_native(natives, strchr(entry->symbol, '('));
        if (method && android_looks_renamed(method->class_name) &&
            !build_names_class(build, method->class_name))
            method = NULL;
        before = entry->starts_array ? NULL : before;
        is_after_gap &= !entry->starts_array;
        if (!method) {
            name_list_add(&stale.names, entry->symbol);
            stale.first = stale.first ? stale.first : entry;
        }
        if (!stale.neighbour && (!method || is_after_gap))
            stale.neighbour = method ? method : before;
        stale.is_enclosed |=
            method && is_after_gap && before && equals(before->class_name, method->class_name);
        is_after_gap = !method;
        before = method ? method : before;
    }
    for (const struct build_function *own = build->functions; own; own = own->next)
        stale.is_used |= own->declared;
    return stale;
}

/* RegisterNatives fails as a whole if the class lacks one method. */
static void check_tables(struct app_check *check, const struct dict *natives, struct build *build,
                         const struct name_list *absent_classes)
{
    const struct android_app *app = check->android;
    struct stale_entries stale = find_stale_entries(natives, build);
    if (!stale.first)
        return;
    AUTO_FREE char *name =
        memory_require(strndup(stale.first->symbol, strcspn(stale.first->symbol, "(")));
    const struct declared_method *namesake = find_native(natives, name);
    namesake = namesake && build_names_class(build, namesake->class_name) ? namesake : NULL;
    const struct declared_method *owner = namesake ? namesake : stale.neighbour;
    bool is_sure = stale.is_enclosed || namesake;
    struct finding found = failure_of(
        "missing_method",
        "%s lists %s for RegisterNatives, but no class that it names has such a native method",
        build->source->path, name_list_end(&stale.names));
    /* R8 leaves the libraries of code that it removes, and those are never loaded. */
    if (!is_sure && (app->is_partial || !build->has_onload ||
                     !(stale.is_used || android_app_mentions(app, build->name))))
        found.weight = FINDING_NOTE;
    if (namesake)
        text_addf(&found.message, "; %s has %s%s", namesake->class_name, name,
                  namesake->descriptor);
    if (namesake && strstr(namesake->descriptor, "Lj$/"))
        text_add(&found.message, UNDO_DESUGARING);
    else if (app->contents.kind == PACKAGE_AAR)
        text_add(&found.message, FIX "use the classes that it was built for");
    else
        text_addf(&found.message, KEEP_NATIVES,
                  owner && stale.names.count == 1 && (is_sure || absent_classes->count == 0)
                      ? owner->class_name
                      : "*");
    app_check_report(check,
                     (struct subject){build->source->path, owner ? owner->class_name : NULL, name},
                     found);
    name_list_free(&stale.names);
}

void app_check_lookups(struct app_check *check)
{
    struct application *application = &check->application;
    AUTO_DICT struct dict natives = EMPTY_INDEX;
    for (size_t index = 0; index < application->method_count; index++) {
        const struct declared_method *method = &application->methods[index];
        AUTO_FREE char *both = memory_format("%s%s", method->name, method->descriptor);
        index_add(&natives, piece_of(both), method);
        const char *kept = android_looks_renamed(method->name) ? method->descriptor : method->name;
        index_add(&natives, piece_of(kept), method);
    }
    EACH_BUILD (build, application) {
        /* One build speaks for the library, and only the code for arm64-v8a is searched. */
        const struct platform arm64 = platform_of_abi(android_abi_named("arm64-v8a"));
        bool speaks = build->group->platforms & platform_bits(&arm64)
                          ? build->platform.abi == arm64.abi
                          : build == build->group;
        bool may_look_up = build_is_jni(build) && !check->android->is_partial;
        AUTO_NAMES struct name_list absent = {MAX_KEPT}, changed = {MAX_KEPT};
        if (may_look_up && (speaks || build->registrations))
            find_classes(check->android, build, &absent, &changed);
        check_tables(check, &natives, build, &absent);
        if (may_look_up && speaks) {
            report_classes(check, build, &absent, "that the DEX lacks");
            report_classes(check, build, &changed, "whose members seem to be renamed");
            check_members(check, build);
        }
    }
}
