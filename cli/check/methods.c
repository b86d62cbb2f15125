/* Whether each native method has its function in each build of its library. */
#include "cli/check/artefact.h"
#include "cli/check/undecided.h"
#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/jar/search.h"
#include "lib/base/cleanup.h"
#include "lib/formats/json_out.h"

struct question {
    struct artefact *artefact;
    struct search *search;
    struct native *native;
    const char *symbols[2]; /* the short and the long one */
};

/* A build that does not export the method. */
struct gap {
    struct build *build; /* NULL once it has been told */
    struct nearest near;
    const struct build *registrar; /* one that may register it there, or NULL */
    bool counts;
};

/* A build that exports it: `build`, or another library for its platform. With NULL, any. */
static struct build *find_exporter(const struct question *question, const struct build *build)
{
    for (size_t i = 0; i < COUNT_OF(question->symbols); i++) {
        EACH_EXPORT (function, &question->artefact->functions, question->symbols[i]) {
            struct build *other = function->build;
            if (!build || other == build ||
                (platform_matches(&other->platform, &build->platform) &&
                 (other->family != build->family || !equals(other->stem, build->stem))))
                return other;
        }
    }
    return NULL;
}

/* A class that comes with its library takes only further platforms from an archive of builds. */
static bool is_meant(const struct question *question, const struct build *build)
{
    const struct source *holder = build->source->holder, *own = question->native->holder;
    EACH_SIBLING (other, own && holder && holder != own ? build->family : NULL)
        if (other->source->holder == own &&
            (holder->has_natives || platform_matches(&other->platform, &build->platform)))
            return false;
    return build->is_judged;
}

static bool names_method(struct build *build, const struct native *native)
{
    return build_has_string(build, native->name) && build_has_string(build, native->descriptor);
}

static bool serves_class(const struct question *question, const struct build *build)
{
    EACH_OF_CLASS (function, &question->artefact->functions, question->native->class_name)
        if (function->build == build)
            return true;
    return false;
}

/*
 * RegisterNatives takes the name and the descriptor as strings, and any function may call it. A
 * JNI_OnLoad has the benefit of the doubt even without them, unless the function is plainly there
 * under a wrong name.
 */
static const struct build *find_registrar(const struct question *question, const struct gap *gap)
{
    const struct native *native = question->native;
    enum method_match match = gap->near.match;
    bool is_misnamed = match != METHOD_NONE && match != METHOD_OVERLOAD &&
                       match != METHOD_MISSPELT && match != METHOD_SIBLING;
    if ((gap->build->has_onload && !is_misnamed) || names_method(gap->build, native))
        return gap->build;
    EACH_BUILD (other, &question->artefact->application) {
        if (!other->has_onload || other->family == gap->build->family ||
            !platform_matches(&other->platform, &gap->build->platform))
            continue;
        bool is_close = serves_class(question, other);
        EACH_STRING (name, gap->build->dependencies)
            is_close |= build_answers_to(other, name);
        if ((is_close && !is_misnamed) ||
            (build_names_class(other, native->class_name) && build_has_string(other, native->name)))
            return other;
    }
    return NULL;
}

/* C++ spells jlong differently with 32 and 64 bits. */
static bool are_one_function(const struct function *one, const struct function *other)
{
    return one->exported == other->exported &&
           (equals(one->symbol, other->symbol) ||
            (starts_with(one->symbol, "_Z") && starts_with(other->symbol, "_Z")));
}

static bool are_alike(const struct gap *one, const struct gap *other)
{
    return one->counts == other->counts && !one->registrar == !other->registrar &&
           one->near.match == other->near.match &&
           (one->near.match == METHOD_NONE || one->near.match == METHOD_SIBLING ||
            are_one_function(one->near.function, other->near.function));
}

/* Adds the platforms of the first gap and of those that are alike, which are then told. */
static void add_platforms(struct text *message, struct gap *gaps, size_t count)
{
    AUTO_TEXT struct text names = {0};
    for (struct gap *gap = gaps; gap < gaps + count; gap++) {
        if (!gap->build || !are_alike(gaps, gap))
            continue;
        platform_list(&names, &gap->build->platform);
        gap->build = NULL;
    }
    text_addf(message, " on %s: ", memory_text(&names));
}

static void add_evidence(struct text *message, const struct question *question,
                         const struct gap *gap)
{
    const struct native *native = question->native;
    const struct function *function = gap->near.function;
    const char *path = gap->build->source->path;
    const struct build *exporter = find_exporter(question, NULL);
    struct method_matcher matcher = {native->class_name, native->name, question->symbols[0]};
    if (exporter && gap->near.match >= METHOD_SIBLING)
        text_addf(message, "%s lacks %s, which %s has; build both from one release", path,
                  matcher.symbol, exporter->source->path);
    else if (gap->near.match == METHOD_SIBLING && gap->build->source->packed &&
             gap->build->source->holder == native->holder)
        text_addf(message,
                  "%s has other methods of this class, but no %s; build both from one release, or "
                  "remove the method if it was never implemented",
                  path, matcher.symbol);
    else if (function && method_match(&matcher, function->symbol) != METHOD_NONE)
        method_add_difference(
            message, &matcher,
            &(struct method_near){gap->near.match, function->symbol, function->exported, path},
            native->holder_path);
    else
        text_addf(message,
                  "%s has no %s or anything like it (a stripped file shows no hidden function); "
                  "define it with JNIEXPORT",
                  path, matcher.symbol);
    method_matcher_free(&matcher);
}

static void tell(const struct question *question, struct gap *gaps, size_t count)
{
    struct findings *findings = question->artefact->findings;
    const struct native *native = question->native;
    struct gap gap = *gaps;
    struct finding found =
        gap.registrar ? remark_of("cannot_tell", "cannot tell if native method %s.%s%s is bound",
                                  native->class_name, native->name, native->descriptor)
                      : failure_of("unbound_method", "native method %s.%s%s is not bound",
                                   native->class_name, native->name, native->descriptor);
    found.weight = gap.counts ? found.weight : FINDING_NOTE;
    add_platforms(&found.message, gaps, count);
    if (gap.registrar)
        text_addf(&found.message, "%s may register it. If not: ", gap.registrar->source->path);
    add_evidence(&found.message, question, &gap);
    findings->subject = (struct subject){gap.build->source->path, native->class_name, native->name,
                                         native->descriptor};
    findings_add(findings, found);
    findings->subject = (struct subject){0};
}

/* The library that exports it, which for a class with several need not be the class's. */
static struct build *family_for(const struct question *question, struct build *owner)
{
    struct build *exporter = find_exporter(question, NULL);
    EACH_SIBLING (build, exporter && exporter->family != owner ? owner : NULL)
        if (find_exporter(question, build) == build)
            return owner;
    return exporter ? exporter->family : owner;
}

static void check_method(const struct question *question, struct build *owner, struct gap *gaps)
{
    struct native *native = question->native;
    size_t count = 0;
    EACH_SIBLING (build, family_for(question, owner)) {
        if (!is_meant(question, build))
            continue;
        if (find_exporter(question, build)) {
            native->binding = native->binding ? native->binding : BINDING_BOUND;
            continue;
        }
        struct gap gap = {build,
                          search_nearest(question->search, native, question->symbols[0], build),
                          .counts = targets_concern(question->artefact, build)};
        gap.registrar = find_registrar(question, &gap);
        if (!gap.registrar || native->binding != BINDING_MISSING)
            native->binding = gap.registrar ? BINDING_UNKNOWN : BINDING_MISSING;
        if (!gap.registrar || gap.near.match < METHOD_SIBLING)
            gaps[count++] = gap;
        else if (!native->registrar)
            native->registrar = gap.registrar;
    }
    for (size_t i = 0; i < count; i++)
        if (gaps[i].build)
            tell(question, &gaps[i], count - i);
}

static void add_json(struct text *json, const struct native *native)
{
    static const char *const states[] = {[BINDING_NO_LIBRARY] = "no_library",
                                         [BINDING_BOUND] = "bound",
                                         [BINDING_UNKNOWN] = "cannot_tell",
                                         [BINDING_MISSING] = "missing"};
    json_out_open(json, NULL, "{");
    json_out_string(json, "class", native->class_name);
    json_out_string(json, "method", native->name);
    json_out_string(json, "descriptor", native->descriptor);
    json_out_path(json, native->holder_path);
    json_out_string(json, "state", states[native->binding]);
    text_add(json, "}");
}

void methods_check(struct artefact *artefact)
{
    struct application *application = &artefact->application;
    if (application->native_count == 0)
        return;
    console_line(STYLE_STRONG, "native methods");
    struct search search = search_begin(application, &artefact->functions);
    AUTO_FREE struct gap *gaps = memory_new((application->build_count + 1) * sizeof *gaps);
    size_t counts[BINDING_MISSING + 1] = {0};
    for (struct native_class class = {0}; search_next_class(application, &class);) {
        struct build *owner = search_owner(&search, class);
        EACH_NATIVE (native, class) {
            AUTO_FREE char *symbol = memory_need(jni_symbol(native->class_name, native->name));
            AUTO_FREE char *long_symbol = memory_need(jni_long_symbol(symbol, native->descriptor));
            check_method(&(struct question){artefact, &search, native, {symbol, long_symbol}},
                         owner, gaps);
        }
        if (!owner)
            undecided_weigh(application, class);
        EACH_NATIVE (native, class) {
            counts[native->binding]++;
            if (artefact->wants_json)
                add_json(&artefact->methods_json, native);
        }
    }
    undecided_tell(application, artefact->findings);
    console_print(STYLE_PLAIN, "  %zu bound", counts[BINDING_BOUND]);
    if (counts[BINDING_MISSING])
        console_print(STYLE_PLAIN, ", %zu not bound", counts[BINDING_MISSING]);
    if (counts[BINDING_UNKNOWN])
        console_print(STYLE_PLAIN, ", %zu that may be registered", counts[BINDING_UNKNOWN]);
    if (counts[BINDING_NO_LIBRARY])
        console_print(STYLE_PLAIN, ", %zu with no library", counts[BINDING_NO_LIBRARY]);
    console_end_line();
}
