#include "cli/jar/application.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "cli/jar/grouping.h"
#include "lib/base/path.h"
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

struct dex_scan {
    struct application *application;
    const struct source *source;
};

static void visit_dex_string(void *scan, struct piece string)
{
    android_contents_add_string(((struct dex_scan *)scan)->application->android, string);
}

static void visit_dex_class(void *context, const struct dex_class *class)
{
    const struct dex_scan *scan = context;
    struct application *application = scan->application;
    application->walk.classes++;
    android_contents_add_class(application->android, class);
    android_contents_add_loads(application->android, scan->source, class);
    if (*memory_text(&class->file.natives))
        add_methods(application, scan->source, &class->file);
}

static const char *visit_class(void *context, const struct source *source,
                               const unsigned char *bytes, size_t size)
{
    struct application *application = context;
    struct package_entry entry = walk_package_entry(application->walk.package, source);
    if (entry.role == ENTRY_DEX)
        return dex_read(bytes, size,
                        &(struct dex_visitor){visit_dex_string, visit_dex_class,
                                              &(struct dex_scan){application, source}});
    if (entry.role == ENTRY_WRAP_SCRIPT) {
        android_contents_add_script(application->android, &application->walk, source,
                                    (struct piece){(const char *)bytes, size});
        return NULL;
    }
    struct dex_class class = {.file.needs_all_loads = application->android};
    const char *defect = class_file_read(&class.file, bytes, size);
    if (!defect && application->android) {
        android_contents_add_constants(application->android,
                                       (struct piece){(const char *)bytes, size});
        android_contents_add_loads(application->android, source, &class);
    }
    if (!defect && *memory_text(&class.file.natives))
        add_methods(application, source, &class.file);
    class_file_free(&class.file);
    return defect;
}

/* Reports a file that should be a library but is damaged or of another format. */
static void report_bad_library(const struct walk *walk, const struct source *source,
                               const struct elf_file *elf, const struct file_head *head)
{
    struct finding found = diagnose_packed_content(source->path, elf, head->bytes, head->length);
    if (source->is_input)
        found.weight = FINDING_FAILURE;
    else if (elf && elf->status == ELF_OK)
        found.weight = FINDING_NOTE;
    walk_report(walk, source->path, found);
}

char *application_place(const struct build *build, const char *relative)
{
    const struct source *source = build->source;
    AUTO_FREE char *own =
        source->in_archive ? memory_format("/%s", source->name) : settings_absolute(source->path);
    AUTO_FREE char *joined = memory_format("%.*s%s", (int)(path_name(own) - own), own, relative);
    return memory_require(path_normalize(joined));
}

/* Lists a build under its name, its SONAME and its place. On disk, a link may have the SONAME. */
static void index_names(struct dict *index, struct build *build)
{
    AUTO_FREE char *place = application_place(build, build->name);
    AUTO_FREE char *link = build->soname && !build->source->in_archive
                               ? application_place(build, build->soname)
                               : NULL;
    const char *names[] = {build->name, build->soname, place, link};
    const char *architecture = build->platform.architecture;
    if (build->platform.abi) {
        build_index_add(index, (struct build_key){KEY_ABI, NULL, build->platform.abi}, build);
        build_index_add(index, (struct build_key){KEY_ABI}, build);
    }
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (!names[i])
            continue;
        build_index_add(index, (struct build_key){KEY_FILE, names[i]}, build);
        build_index_add(index, (struct build_key){KEY_FILE, names[i], NULL, architecture}, build);
        build_index_add(
            index, (struct build_key){KEY_FILE, names[i], build->source->container, architecture},
            build);
    }
}

static void visit_binary(void *context, const struct source *source, const struct file_head *head,
                         const struct content *content)
{
    struct application *application = context;
    struct walk *walk = &application->walk;
    AUTO_ELF struct elf_file *elf =
        content ? elf_read(content->fd, content->start, content->size) : NULL;
    if (content && !elf)
        console_fail("cannot read %s: %s", source->path, strerror(errno));
    AUTO_TEXT struct text name = text_of("%s", path_name(source->name));
    if (source->is_gzipped && ends_with(memory_text(&name), ".gz"))
        name.data[name.length -= strlen(".gz")] = '\0';
    /* Programs, object files and debug information are skipped, unless named as libraries. */
    bool is_other_elf =
        elf && (elf->status == ELF_NO_DYNAMIC || elf->type == ET_EXEC || elf->flags_1 & DF_1_PIE);
    bool is_valid = elf && elf->status == ELF_OK && !is_other_elf;
    /* Android apps package programs among their libraries, to have them installed. */
    bool is_usable = is_valid || (walk->package && is_other_elf && elf->has_code);
    struct package_entry entry = walk_package_entry(walk->package, source);
    bool may_skip = !source->is_input && !library_is_named_so(memory_text(&name));
    if (!is_usable && ((is_other_elf && may_skip) || entry.role == ENTRY_RESOURCE))
        return;
    struct platform platform = walk->package ? platform_of_abi(is_valid ? entry.abi : NULL)
                               : elf         ? platform_of_elf(source->name, elf)
                                     : platform_of_head(source->path, head->bytes, head->length);
    if (!platform.system || ((platform_is_linux(&platform) || walk->package) && !is_usable)) {
        report_bad_library(walk, source, elf, head);
        return;
    }
    if (application->build_count == MAX_BUILDS) {
        walk_abandon(walk, "over 10,000 libraries");
        return;
    }
    struct build *build = memory_require(arena_allocate(&walk->arena, sizeof *build));
    *build = (struct build){.source = walk_keep_source(walk, source),
                            .name = walk_keep_text(walk, &name),
                            .platform = platform,
                            .elf = elf};
    elf = NULL;
    if (is_valid && (platform_is_linux(&platform) || platform.abi))
        build_read(build, content, application->with_facts, walk);
    if (build->has_main && !build_is_jni(build) && may_skip) {
        build_free(build);
        return;
    }
    if (build->is_judged || walk->package)
        index_names(&application->index, build);
    if (source->is_unselected) {
        build->next = application->unselected;
        application->unselected = build;
        return;
    }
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

struct name_ending application_ending(const char *symbol)
{
    struct name_ending ending = {0};
    for (size_t at = jni_short_length(symbol), count = 0; at-- > 0 && count < 3;)
        if (is_letter(symbol[at]))
            ending.letters[count++] = (char)lower_case(symbol[at]);
    return ending;
}

const struct source *application_scope_of(const struct build *build)
{
    const struct source *container = build->source->container;
    return container && container->has_methods ? container : NULL;
}

/* Indexes a build's JNI functions, and marks those whose method is in the set `declared`. */
static void index_functions(struct dict *index, struct build *build, const struct dict *declared)
{
    struct method_matcher matcher = {0};
    for (struct build_function *function = build->functions; function; function = function->next) {
        method_read_symbol(&matcher, function->symbol);
        const char *class = memory_text(&matcher.their_class);
        struct name_ending ending = application_ending(memory_text(&matcher.plain));
        AUTO_TEXT struct text method = text_of("%s.%s", class, matcher.their_method);
        function->declared = dict_find(declared, dict_key(&method));
        if (function->exported) {
            table_insert(&build->by_symbol, &function->by_symbol,
                         table_hash_string(function->symbol));
            build_index_add(index, (struct build_key){KEY_EXPORT, function->symbol}, build);
        }
        table_insert(&build->by_class, &function->by_class, table_hash_string(class));
        table_insert(&build->by_ending, &function->by_ending, table_hash_string(ending.letters));
        build_index_add(index, (struct build_key){KEY_CLASS, class}, build);
        build_index_add(index, (struct build_key){KEY_CLASS, class, build->source->container},
                        build);
        build_index_add(index,
                        (struct build_key){KEY_ENDING, ending.letters, application_scope_of(build)},
                        build);
    }
    method_matcher_free(&matcher);
    for (struct build_function *entry = build->registrations; entry; entry = entry->next) {
        table_insert(&build->by_symbol, &entry->by_symbol, table_hash_string(entry->symbol));
        build_index_add(index, (struct build_key){KEY_EXPORT, entry->symbol}, build);
    }
}

static void index_builds(struct application *application)
{
    struct dict declared = {sizeof(struct dict_entry)}, *index = &application->index;
    for (size_t i = 0; i < application->method_count; i++) {
        const struct declared_method *method = &application->methods[i];
        AUTO_TEXT struct text key = text_of("%s.%s", method->class_name, method->name);
        dict_use(&declared, dict_key(&key));
    }
    EACH_BUILD (build, application) {
        grouping_place(index, build, &application->walk);
        index_functions(index, build, &declared);
        build_index_add(
            index, (struct build_key){KEY_GROUP, NULL, application_scope_of(build), build->group},
            build);
        EACH_STRING (name, build->dependencies)
            build_index_add(index, (struct build_key){KEY_NEEDED, name}, build);
        if (!build->has_onload)
            continue;
        build_index_add(index, (struct build_key){KEY_ONLOAD, NULL, build->platform.architecture},
                        build);
        if (build->group->has_registrar)
            continue;
        build->group->has_registrar = true;
        build_index_add(index, (struct build_key){KEY_REGISTRAR}, build);
        build_index_add(index, (struct build_key){KEY_REGISTRAR, NULL, build->source->container},
                        build);
    }
    dict_clear(&declared);
}

void application_read(struct application *application, char *const *paths)
{
    application->walk =
        (struct walk){application->with_methods ? visit_class : NULL,
                      visit_binary,
                      application,
                      application->problems,
                      .package = application->android ? application->android->kind : PACKAGE_NONE,
                      .packages = application->packages};
    application->builds_end = &application->builds;
    application->index = BUILD_INDEX;
    for (; *paths; paths++)
        walk_path(&application->walk, *paths);
    walk_class_paths(&application->walk);
    if (!application->with_methods)
        return;
    sort_methods(application);
    index_builds(application);
}

bool application_is_empty(const struct application *application)
{
    return application->walk.classes == 0 && application->build_count == 0;
}

struct build *application_provider(const struct application *application, const char *name,
                                   const struct build *user, const struct platform *platform)
{
    const struct source *containers[] = {user ? user->source->container : NULL, NULL};
    for (size_t i = 0; i < COUNT_OF(containers); i++) {
        struct build_list named = build_index_recent(
            &application->index, (struct build_key){KEY_FILE, name, containers[i],
                                                    user ? platform->architecture : NULL});
        EACH_LISTED (build, named)
            if (!user || platform_matches(&build->platform, platform))
                return build;
    }
    return NULL;
}

static bool is_needed_as(const struct application *application, const struct build *build,
                         const char *name)
{
    struct build_list users =
        build_index_recent(&application->index, (struct build_key){KEY_NEEDED, name});
    EACH_LISTED (user, users)
        if (user->group != build->group)
            return true;
    return false;
}

bool application_loads_as_dependency(const struct application *application, struct build *group)
{
    bool is_needed = false;
    EACH_SIBLING (build, group) {
        if (build_is_jni(build))
            return false;
        is_needed |= is_needed_as(application, build, build->name) ||
                     is_needed_as(application, build, build->soname);
    }
    return is_needed;
}

void application_free(struct application *application)
{
    *application->builds_end = application->unselected;
    EACH_BUILD (build, application)
        build_free(build);
    free(application->methods);
    dict_clear(&application->index);
    walk_free(&application->walk);
}
