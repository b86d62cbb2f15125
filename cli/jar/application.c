#include "cli/jar/application.h"

#include "cli/common/console.h"
#include "cli/common/memory.h"
#include "lib/base/cleanup.h"
#include "lib/base/path.h"
#include "lib/base/words.h"
#include "lib/diagnosis/diagnosis.h"
#include "lib/formats/elf_names.h"
#include "lib/formats/library_names.h"

/* In all. The refusals below and docs/archives.md repeat them. */
enum {
    MOST_BUILDS = 10000,
    MOST_NATIVE_BYTES = 128 << 20,
};

static const char *keep(struct application *application, const struct text *list)
{
    char *kept = memory_need(arena_allocate(&application->walk.arena, list->length + 1));
    application->native_bytes += list->length;
    return memcpy(kept, memory_text(list), list->length);
}

static void add_native(struct application *application, const struct native *native)
{
    if (application->native_count == application->native_room) {
        application->native_room = 2 * application->native_room + 64;
        application->natives =
            memory_need(realloc(application->natives, application->native_room * sizeof *native));
    }
    application->natives[application->native_count++] = *native;
    application->native_bytes += sizeof *native;
}

static const char *take_class(void *context, const struct source *source,
                              const unsigned char *bytes, size_t size)
{
    struct application *application = context;
    const struct class_file *class = &application->class;
    const char *fault = class_file_read(&application->class, bytes, size);
    if (fault || !*memory_text(&class->natives))
        return fault;
    if (application->native_bytes > MOST_NATIVE_BYTES) {
        walk_refuse(&application->walk, "native methods that take over 128 MiB");
        return NULL;
    }
    struct source *holder = source->holder ? source->holder : walk_keep(&application->walk, source);
    holder->has_natives = true;
    struct native native = {source->holder, holder->path, keep(application, &class->name),
                            .loads = keep(application, &class->loads)};
    EACH_STRING (string, keep(application, &class->natives)) {
        *(native.name ? &native.descriptor : &native.name) = string;
        if (native.descriptor) {
            add_native(application, &native);
            native.name = native.descriptor = NULL;
        }
    }
    return NULL;
}

/* Programs, object files and debug information are none, and whole as they are. */
static bool is_no_library(const struct elf_file *elf)
{
    return elf->status == ELF_NO_DYNAMIC || elf->type == ET_EXEC || elf->flags_1 & DF_1_PIE;
}

static void report_content(const struct application *application, const struct source *source,
                           const struct elf_file *elf, const struct sample *sample)
{
    struct finding found =
        diagnose_packed_content(source->path, elf, sample->bytes, sample->length);
    found.path = source->path;
    if (!source->holder)
        found.weight = FINDING_FAILURE;
    else if (elf && elf->status == ELF_OK)
        found.weight = FINDING_NOTE;
    finding_send(application->troubles, found);
}

static void take_binary(void *context, const struct source *source, const struct sample *sample,
                        const struct content *content)
{
    struct application *application = context;
    AUTO_ELF struct elf_file *elf =
        content ? elf_read(content->fd, content->start, content->size) : NULL;
    if (content && !elf)
        console_fail("cannot read %s: %s", source->path, strerror(errno));
    bool may_be_program = source->holder && !library_is_named_so(path_name(source->path));
    if (elf && is_no_library(elf) && may_be_program)
        return;
    struct platform platform =
        elf ? platform_of_elf(source->name, elf)
            : platform_of_sample(source->path, sample->bytes, sample->length);
    bool is_whole = elf && elf->status == ELF_OK && !is_no_library(elf);
    if (!platform.system || (platform_is_linux(&platform) && !is_whole)) {
        report_content(application, source, elf, sample);
        return;
    }
    if (application->build_count == MOST_BUILDS) {
        walk_refuse(&application->walk, "over 10,000 libraries");
        return;
    }
    struct arena *arena = &application->walk.arena;
    struct build *build = memory_need(arena_allocate(arena, sizeof *build));
    build->source = walk_keep(&application->walk, source);
    build->name = path_name(build->source->name);
    build->platform = platform;
    if (is_whole && platform_is_linux(&platform))
        build_read(build, elf, content, arena);
    if (build->has_main && !build_is_jni(build) && may_be_program)
        return;
    *application->end = build;
    application->end = &build->next;
    application->build_count++;
}

int application_compare_natives(const void *first, const void *second)
{
    const struct native *one = first, *other = second;
    int order = strcmp(one->class_name, other->class_name);
    order = order ? order : strcmp(one->holder_path, other->holder_path);
    order = order ? order : strcmp(one->name, other->name);
    return order ? order : strcmp(one->descriptor, other->descriptor);
}

/* A multi-release JAR has a class several times. */
static void sort_natives(struct application *application)
{
    struct native *natives = application->natives;
    size_t count = application->native_count;
    if (count == 0)
        return;
    qsort(natives, count, sizeof *natives, application_compare_natives);
    application->native_count = 1;
    for (size_t i = 1; i < count; i++)
        if (application_compare_natives(&natives[i], &natives[application->native_count - 1]) != 0)
            natives[application->native_count++] = natives[i];
}

void application_read(struct application *application, char *const *paths)
{
    application->walk = (struct walk){application->with_natives ? take_class : NULL, take_binary,
                                      application, application->troubles};
    application->end = &application->builds;
    for (; *paths; paths++)
        walk_path(&application->walk, *paths);
    sort_natives(application);
}

bool application_is_empty(const struct application *application)
{
    return application->walk.classes == 0 && application->build_count == 0;
}

struct build *application_provider(const struct application *application, const char *name,
                                   const struct platform *platform)
{
    EACH_BUILD (build, application)
        if (build_answers_to(build, name) &&
            (!platform || platform_matches(&build->platform, platform)))
            return build;
    return NULL;
}

void application_free(struct application *application)
{
    EACH_BUILD (build, application)
        free(build->strings);
    free(application->natives);
    class_file_free(&application->class);
    walk_free(&application->walk);
}
