#include "cli/jar/application.h"

#include <sys/param.h>

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/path.h"
#include "lib/base/random_name.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/evidence/method_match.h"
#include "lib/formats/class_file.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/jni_names.h"
#include "lib/formats/library_names.h"

/* Limits for all inputs together. The messages below and docs/archives.md repeat the numbers. */
enum {
    MAX_BUILDS = 10000,
    MAX_METHOD_BYTES = 128 << 20,
};

static void add_methods(struct application *application, const struct source *source,
                        const struct class_file *class)
{
    struct walk *walk = &application->walk;
    if (application->method_bytes > MAX_METHOD_BYTES) {
        walk_abandon(walk, "native methods that take over 128 MiB");
        return;
    }
    application->method_bytes += class->name.length + class->loads.length + class->natives.length;
    struct source *container =
        source->container ? source->container : walk_keep_source(walk, source);
    container->has_methods = true;
    struct declared_method method = {source->container, container->path,
                                     walk_keep_text(walk, &class->name),
                                     .loads = walk_keep_text(walk, &class->loads)};
    for (method.name = walk_keep_text(walk, &class->natives); *method.name;
         method.name = strchr(method.descriptor, '\0') + 1) {
        method.descriptor = strchr(method.name, '\0') + 1;
        *MEMORY_APPEND(application->methods, application->method_count) = method;
        application->method_bytes += sizeof method;
    }
}

static const char *visit_class(void *application, const struct source *source,
                               const unsigned char *bytes, size_t size)
{
    struct class_file class = {0};
    const char *defect = class_file_read(&class, bytes, size);
    if (!defect && *memory_text(&class.natives))
        add_methods(application, source, &class);
    class_file_free(&class);
    return defect;
}

/* Reports a file that should be a library but is damaged or of another format. */
static void report_bad_library(const struct application *application, const struct source *source,
                               const struct elf_file *elf, const struct file_head *head)
{
    struct finding found = diagnose_packed_content(source->path, elf, head->bytes, head->length);
    found.path = source->path;
    if (!source->container)
        found.weight = FINDING_FAILURE;
    else if (elf && elf->status == ELF_OK)
        found.weight = FINDING_NOTE;
    finding_send(application->problems, found);
}

static void visit_binary(void *context, const struct source *source, const struct file_head *head,
                         const struct content *content)
{
    struct application *application = context;
    AUTO_ELF struct elf_file *elf =
        content ? elf_read(content->fd, content->start, content->size) : NULL;
    if (content && !elf)
        console_fail("cannot read %s: %s", source->path, strerror(errno));
    /* Programs, object files and debug information are skipped, unless named as libraries. */
    bool is_other_elf =
        elf && (elf->status == ELF_NO_DYNAMIC || elf->type == ET_EXEC || elf->flags_1 & DF_1_PIE);
    bool may_skip = source->container && !library_is_named_so(path_name(source->path));
    if (is_other_elf && may_skip)
        return;
    struct platform platform = elf ? platform_of_elf(source->name, elf)
                                   : platform_of_head(source->path, head->bytes, head->length);
    bool is_valid = elf && elf->status == ELF_OK && !is_other_elf;
    if (!platform.system || (platform_is_linux(&platform) && !is_valid)) {
        report_bad_library(application, source, elf, head);
        return;
    }
    if (application->build_count == MAX_BUILDS) {
        walk_abandon(&application->walk, "over 10,000 libraries");
        return;
    }
    struct build *build = memory_require(arena_allocate(&application->walk.arena, sizeof *build));
    build->source = walk_keep_source(&application->walk, source);
    build->name = path_name(build->source->name);
    build->platform = platform;
    if (is_valid && platform_is_linux(&platform))
        build_read(build, elf, content, &application->walk);
    if (build->has_main && !build_is_jni(build) && may_skip)
        return;
    *application->builds_end = build;
    application->builds_end = &build->next;
    application->build_count++;
}

int application_compare_methods(const void *first, const void *second)
{
    const struct declared_method *one = first, *other = second;
    int order = strcmp(one->class_name, other->class_name);
    order = order ? order : strcmp(one->container_path, other->container_path);
    order = order ? order : strcmp(one->name, other->name);
    return order ? order : strcmp(one->descriptor, other->descriptor);
}

/* Sorts the methods and drops duplicates, which arise when a multi-release JAR repeats a class. */
static void sort_methods(struct application *application)
{
    struct declared_method *methods = application->methods;
    size_t count = application->method_count;
    if (count == 0)
        return;
    qsort(methods, count, sizeof *methods, application_compare_methods);
    application->method_count = 1;
    for (size_t i = 1; i < count; i++)
        if (application_compare_methods(&methods[i], &methods[application->method_count - 1]) != 0)
            methods[application->method_count++] = methods[i];
}

bool application_next_class(const struct application *application, struct class_methods *class)
{
    if (application->method_count == 0)
        return false;
    const struct declared_method *last = application->methods + application->method_count;
    struct declared_method *first = class->end ? class->end : application->methods, *end = first;
    while (end < last && equals(end->class_name, first->class_name) &&
           equals(end->container_path, first->container_path))
        end++;
    *class = (struct class_methods){first, end};
    return first < last;
}

uint64_t application_hash_ending(const char *symbol)
{
    uint64_t letters = 0;
    for (size_t at = jni_short_length(symbol); at-- > 0 && letters >> 16 == 0;)
        if (is_letter(symbol[at]))
            letters = letters << 8 | (unsigned)lower_case(symbol[at]);
    return table_hash_number(letters);
}

static int compare_name(const void *name, const void *method)
{
    return strcmp(name, ((const struct declared_method *)method)->name);
}

/* Fills the three tables of JNI functions, and marks those whose method some class declares. */
static void index_functions(struct application *application)
{
    struct method_matcher matcher = {0};
    EACH_BUILD (build, application) {
        for (struct build_function *function = build->functions; function;
             function = function->next) {
            method_read_symbol(&matcher, function->symbol);
            if (function->exported)
                table_insert(&application->by_symbol, &function->by_symbol,
                             table_hash_string(function->symbol));
            table_insert(&application->by_class, &function->by_class,
                         table_hash_string(memory_text(&matcher.their_class)));
            table_insert(&application->by_ending, &function->by_ending,
                         application_hash_ending(memory_text(&matcher.plain)));
        }
    }
    for (struct class_methods class = {0}; application_next_class(application, &class);)
        EACH_OF_CLASS (function, application, class.first->class_name)
            if (!function->declared && method_read_symbol(&matcher, function->symbol))
                function->declared =
                    bsearch(matcher.their_method, class.first, (size_t)(class.end - class.first),
                            sizeof *class.first, compare_name);
    method_matcher_free(&matcher);
}

/* Tells whether a word of a file name is a version, a platform or a suffix. */
static bool is_variant_word(struct piece word)
{
    size_t digits = strspn(word.at + (word.at[0] == 'v'), "0123456789");
    if (digits > 0 && (digits + (word.at[0] == 'v') == word.length || digits > 2))
        return true;
    return library_is_platform_word(word) ||
           piece_is_in_list_any_case(word, "so dll dylib jnilib tmp system snapshot debug");
}

/* Returns the part of a name that all builds share: "foo bar " for libfoo_bar64-1.2-linux.so.3. */
static const char *stem_of(const struct build *build, struct walk *walk)
{
    const char *name = build->name;
    if (build->soname && !library_has_suffix(name))
        name = path_name(build->soname);
    AUTO_TEXT struct text shape = {0};
    random_name_add_glob(&shape, name, text_add_bytes);
    AUTO_TEXT struct text stem = {0};
    EACH_PIECE (piece, memory_text(&shape), "-_.*") {
        struct piece word = piece;
        while (stem.length == 0 && word.length > 3 && starts_with(word.at, "lib"))
            word = (struct piece){word.at + 3, word.length - 3};
        const char *bits = word.length > 2 ? word.at + word.length - 2 : "";
        if (starts_with(bits, "64") && is_letter(bits[-1]))
            word.length -= 2;
        if (stem.length == 0 || !is_variant_word(word))
            text_addf(&stem, "%.*s ", (int)word.length, word.at);
    }
    for (size_t i = 0; i < stem.length; i++)
        stem.data[i] = (char)lower_case(stem.data[i]);
    return walk_keep_text(walk, &stem);
}

/*
 * Tells whether `group` already has a build for this platform, where either has JNI functions. The
 * two are then different libraries that share a name, such as libnative.so.
 */
static bool covers_platform(struct build *group, const struct build *build)
{
    EACH_SIBLING (other, group)
        if ((other->functions || build->functions) &&
            platform_matches(&other->platform, &build->platform))
            return true;
    return false;
}

/* Returns the group that `build` joins, by shared JNI functions or else by name; or `build`. */
static struct build *find_group(const struct application *application, struct build *build)
{
    struct build *by_name = NULL, *rejected = NULL;
    for (struct build *other = application->builds; other != build; other = other->next) {
        bool same_stem = equals(other->stem, build->stem);
        if (other->shared > (same_stem ? 0 : MAX(other->function_count, build->function_count) / 2))
            return other->group;
        if (!same_stem || by_name || other->group == rejected ||
            (other->source->container != build->source->container && other->functions &&
             build->functions))
            continue;
        *(covers_platform(other->group, build) ? &rejected : &by_name) = other->group;
    }
    return by_name ? by_name : build;
}

/* Links the builds of each library into a group, by setting `stem`, `group` and `sibling`. */
static void group_builds(struct application *application)
{
    EACH_BUILD (build, application) {
        build->stem = stem_of(build, &application->walk);
        EACH_BUILD (other, application)
            other->shared = 0;
        for (const struct build_function *own = build->functions; own; own = own->next)
            EACH_EXPORT (function, application, own->symbol)
                function->build->shared++;
        build->group = find_group(application, build);
        struct build **end = &build->group->sibling;
        while (*end)
            end = &(*end)->sibling;
        *end = build->group == build ? NULL : build;
    }
}

void application_read(struct application *application, char *const *paths)
{
    application->walk = (struct walk){application->with_methods ? visit_class : NULL, visit_binary,
                                      application, application->problems};
    application->builds_end = &application->builds;
    for (; *paths; paths++)
        walk_path(&application->walk, *paths);
    if (!application->with_methods)
        return;
    sort_methods(application);
    index_functions(application);
    group_builds(application);
}

bool application_is_empty(const struct application *application)
{
    return application->walk.classes == 0 && application->build_count == 0;
}

struct build *application_provider(const struct application *application, const char *name,
                                   const struct platform *platform)
{
    EACH_BUILD (build, application)
        if (build_satisfies(build, name) &&
            (!platform || platform_matches(&build->platform, platform)))
            return build;
    return NULL;
}

void application_free(struct application *application)
{
    EACH_BUILD (build, application)
        free(build->strings);
    free(application->methods);
    table_free(&application->by_symbol);
    table_free(&application->by_class);
    table_free(&application->by_ending);
    walk_free(&application->walk);
}
