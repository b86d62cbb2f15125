#include "cli/jar/application.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "cli/common/settings.h"
#include "lib/base/path.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/formats/elf_constants.h"
#include "lib/formats/library_names.h"

/* Limits for all inputs together. The messages below and docs/archives.md repeat the numbers. */
enum {
    MAX_BUILDS = 10000,
    MAX_METHOD_BYTES = 128 << 20,
};

/* Notes a class's native methods, and in an Android app its loads. */
static void add_class(struct application *application, const struct source *source,
                      const struct class_file *class, const char *unguarded)
{
    struct walk *walk = &application->walk;
    struct android_contents *android = application->android;
    EACH_STRING (name, android ? memory_text(&class->loads) : NULL) {
        bool is_unguarded = equals(name, unguarded); /* both lists are in the same order */
        unguarded += is_unguarded ? strlen(name) + 1 : 0;
        *MEMORY_APPEND(android->loads, android->load_count) =
            (struct library_load){source->container->path, walk_keep_text(walk, &class->name),
                                  walk_keep_string(walk, name), is_unguarded};
    }
    if (!*memory_text(&class->natives))
        return;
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

struct class_scan {
    struct application *application;
    const struct source *source;
};

static void add_string(void *scan, struct piece string)
{
    struct application *application = ((struct class_scan *)scan)->application;
    if (string.length == 0 || string.at[string.length - 1] == ';' ||
        memchr(string.at, ' ', string.length))
        return; /* a type or a message, which nobody asks for */
    struct table *strings = &application->android->strings;
    struct arena *arena = &application->walk.arena;
    uint64_t hash = table_hash_bytes(string.at, string.length);
    if (!table_first(strings, hash))
        table_insert(strings, memory_require(arena_allocate(arena, sizeof(struct table_node))),
                     hash);
}

static void add_dex_class(void *context, const struct dex_class *class)
{
    const struct class_scan *scan = context;
    struct application *application = scan->application;
    application->walk.classes++;
    struct defined_class *defined =
        dict_use(&application->android->classes, dict_key(&class->file.name));
    defined->has_renamed_member = class->has_renamed_member;
    add_class(application, scan->source, &class->file, memory_text(&class->unguarded_loads));
}

/* Returns why Android's shell could not start the app with a wrap.sh, or NULL. */
static const char *script_defect(const char *bytes, size_t size)
{
    AUTO_FREE char *text = memory_require(strndup(bytes, size));
    const char *shell = starts_with(text, "#!") ? text + 2 + strspn(text + 2, " ") : "/system/";
    if (strstr(text, "\r\n"))
        return "has CRLF line ends" FIX "save it with LF";
    if (!starts_with(shell, "/system/") && !starts_with(shell, "/bin/sh"))
        return "names an interpreter that Android lacks" FIX "start it with #!/system/bin/sh";
    return strchr(text, '$') ? NULL : "does not start the app" FIX "end it with exec \"$@\"";
}

static const char *visit_class(void *context, const struct source *source,
                               const unsigned char *bytes, size_t size)
{
    struct application *application = context;
    struct android_contents *android = application->android;
    struct class_scan scan = {application, source};
    if (source->packaged.role == ENTRY_DEX)
        return dex_read(bytes, size, &(struct dex_visitor){add_string, add_dex_class, &scan});
    if (android && source->packaged.role == ENTRY_WRAP_SCRIPT) {
        *MEMORY_APPEND(android->scripts, android->script_count) = (struct wrap_script){
            walk_keep_source(&application->walk, source), script_defect((const char *)bytes, size)};
        return NULL;
    }
    struct class_file class = {.needs_all_loads = android};
    const char *defect = class_file_read(&class, bytes, size);
    if (!defect)
        add_class(application, source, &class, "");
    /* A short string constant is the tag 1, a length of two bytes, and the text. */
    for (size_t at = 3; android && !defect && at < size; at++)
        if (bytes[at - 3] == 1 && bytes[at - 2] == 0 && bytes[at - 1] <= size - at)
            add_string(&scan, (struct piece){(const char *)bytes + at, bytes[at - 1]});
    class_file_free(&class);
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

static struct text encode(struct build_key key)
{
    const uint64_t numbers[] = {key.kind, (uintptr_t)key.first, (uintptr_t)key.second, key.number};
    struct text bytes = {0};
    text_add_bytes(&bytes, (const char *)numbers, sizeof numbers);
    dict_key_add(&bytes, key.text);
    return bytes;
}

void application_list(struct application *application, struct build_key key,
                      const struct build *build)
{
    AUTO_TEXT struct text bytes = encode(key);
    index_add(&application->index, dict_key(&bytes), build);
}

void **application_find(const struct application *application, struct build_key key, size_t limit)
{
    AUTO_TEXT struct text bytes = encode(key);
    return index_find(&application->index, dict_key(&bytes), limit);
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
static void index_names(struct application *application, struct build *build)
{
    AUTO_FREE char *place = application_place(build, build->name);
    AUTO_FREE char *link = build->soname && !build->source->in_archive
                               ? application_place(build, build->soname)
                               : NULL;
    const char *names[] = {build->name, build->soname, place, link};
    const char *architecture = build->platform.architecture;
    if (build->platform.abi) {
        builds_add(application, build, KEY_ABI, NULL, build->platform.abi);
        builds_add(application, build, KEY_ABI);
    }
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (!names[i])
            continue;
        builds_add(application, build, KEY_FILE, names[i]);
        builds_add(application, build, KEY_FILE, names[i], NULL, architecture);
        builds_add(application, build, KEY_FILE, names[i], build->source->container, architecture);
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
    struct package_entry entry = source->packaged;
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
        index_names(application, build);
    builds_add(application, build, KEY_ANY);
    if (source->is_unselected)
        return;
    *application->builds_end = build;
    application->builds_end = &build->next;
    application->build_count++;
}

static int compare_methods(const void *first, const void *second)
{
    const struct declared_method *one = first, *other = second;
    int order = strcmp(one->class_name, other->class_name);
    order = order ? order : strcmp(one->container_path, other->container_path);
    order = order ? order : strcmp(one->name, other->name);
    return order ? order : strcmp(one->descriptor, other->descriptor);
}

/* Sorts the methods into classes, without the duplicates that a multi-release JAR may have. */
static void sort_methods(struct application *application)
{
    struct declared_method *methods = application->methods, *end = methods;
    if (application->method_count == 0)
        return;
    qsort(methods, application->method_count, sizeof *methods, compare_methods);
    for (const struct declared_method *next = methods; next < methods + application->method_count;
         next++) {
        if (end == methods || !equals(next->class_name, end[-1].class_name) ||
            !equals(next->container_path, end[-1].container_path))
            MEMORY_APPEND(application->classes, application->class_count)->first = end;
        else if (compare_methods(next, end - 1) == 0)
            continue;
        *end++ = *next;
        application->classes[application->class_count - 1].end = end;
    }
    application->method_count = (size_t)(end - methods);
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
    application->index = EMPTY_INDEX;
    if (application->android)
        application->android->classes.entry_size = sizeof(struct defined_class);
    for (; *paths; paths++)
        walk_path(&application->walk, *paths);
    walk_class_paths(&application->walk);
    sort_methods(application);
}

bool application_is_empty(const struct application *application)
{
    return application->walk.classes == 0 && application->build_count == 0;
}

struct build *application_provider(const struct application *application, const char *name,
                                   const struct build *user, const struct platform *platform)
{
    const struct source *containers[] = {user->source->container, NULL};
    for (size_t i = 0; i < COUNT_OF(containers); i++) {
        void **named =
            builds_recent(application, KEY_FILE, name, containers[i], platform->architecture);
        EACH_LISTED (struct build, build, named)
            if (platform_matches(&build->platform, platform))
                return build;
    }
    return NULL;
}

void application_free(struct application *application)
{
    EACH_LISTED (struct build, build, builds_all(application, KEY_ANY))
        build_free(build);
    free(application->methods);
    free(application->classes);
    dict_clear(&application->index);
    if (application->android) {
        dict_clear(&application->android->classes);
        table_free(&application->android->strings);
        free(application->android->loads);
        free(application->android->scripts);
    }
    walk_free(&application->walk);
}
