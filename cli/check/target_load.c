#include "cli/check/target_load.h"

#include "cli/common/memory.h"

void target_load_add_fault(struct target_load *load, const struct build *build, const char *needed,
                           struct finding found)
{
    found = finding_with_prefix(found, "%s ", build->source->path);
    if (!load->target->app) /* whose ABI is in the path */
        found = finding_with_prefix(found, "on %s, ", load->target->name);
    found.path = build->source->path;
    if (found.cause && !build->is_settled)
        *MEMORY_APPEND(load->faults, load->fault_count) = (struct load_fault){found, needed};
    else
        finding_free(&found);
}

static void receive_fault(void *context, const struct finding *found)
{
    struct target_load *load = context;
    target_load_add_fault(load, load->current, NULL,
                          (struct finding){found->cause, found->weight, NULL,
                                           text_of("%s", memory_text(&found->message))});
}

void target_load_add_file(struct target_load *load, struct build *build, size_t parent)
{
    if (build->visit == load->number)
        return;
    build->visit = load->number;
    build->needs_static_tls = build->link.has_static_tls;
    *MEMORY_APPEND(load->files, load->file_count) = (struct loaded_build){build, parent};
}

/* Dependencies follow their user in `files`. */
struct build *target_load_definition(const struct target_load *load, size_t index,
                                     const struct link_import *import)
{
    for (size_t i = 1; i < load->file_count; i++) {
        struct build *build = load->files[(index + i) % load->file_count].build;
        if (link_facts_define(&build->link, import->hash,
                              load->target->is_musl ? NULL : import->version))
            return build;
    }
    return NULL;
}

static void simulate(struct target_load *load, struct build *build)
{
    static uint64_t loads;
    load->number = ++loads;
    target_load_add_file(load, build, 0);
    for (size_t i = 0; i < load->file_count; i++) {
        const struct build *file = load->files[i].build;
        EACH_STRING (name, load->skips_settled && file->is_settled ? NULL : file->dependencies)
            load->linker->add_dependency(load, i, name);
    }
    for (size_t i = 0; i < load->file_count; i++) {
        if (load->files[i].build->is_settled)
            continue;
        load->current = load->files[i].build;
        load->linker->check_file(load, i, (struct finding_sink){receive_fault, load});
    }
    if (load->linker->check_whole)
        load->linker->check_whole(load);
}

struct target_load target_load_run(const struct application *application,
                                   const struct target *target, const struct target_linker *linker,
                                   struct build *build)
{
    /* Loads share dependencies, so look below a settled one only for a missing symbol. */
    struct target_load load = {application, target, .linker = linker, .skips_settled = true};
    simulate(&load, build);
    if (load.lacks_symbol) {
        target_load_free(&load);
        load = (struct target_load){application, target, .linker = linker};
        simulate(&load, build);
    }
    return load;
}

void target_load_free(struct target_load *load)
{
    for (size_t i = 0; i < load->fault_count; i++)
        finding_free(&load->faults[i].finding);
    free(load->faults);
    free(load->files);
    text_free(&load->system_libraries);
}
