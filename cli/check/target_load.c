#include "cli/check/target_load.h"

void target_load_add(struct target_load *load, struct finding found)
{
    if (!found.cause || load->file->is_settled) {
        finding_free(&found);
        return;
    }
    /* A waiver may name the file with the fault, the dependency it lacks, or the loaded library. */
    struct subject subject = {load->file->source->path, .target = load->target->name, load->needed,
                              load->files[0]->source->path};
    found = finding_with_prefix(found, "%s ", subject.path);
    if (!load->check->android) /* whose ABI is in the path */
        found = finding_with_prefix(found, "on %s, ", subject.target);
    load->unwaived_count += findings_is_fault(load->check->findings, subject, &found);
    *MEMORY_APPEND(load->faults, load->fault_count) = (struct load_fault){subject, found};
}

void target_load_add_file(struct target_load *load, struct build *build)
{
    if (build->visit == load->number)
        return;
    build->visit = load->number;
    build->needed_by = load->file;
    build->needs_static_tls = build->has_static_tls;
    *MEMORY_APPEND(load->files, load->file_count) = build;
}

struct build *target_load_definition(const struct target_load *load,
                                     const struct link_import *import)
{
    for (size_t i = 1; i < load->file_count; i++) {
        struct build *build = load->files[(load->index + i) % load->file_count];
        if (build_defines(build, import->hash, load->target->is_musl ? NULL : import->version))
            return build;
    }
    return NULL;
}

static void simulate(struct target_load *load, const struct target_linker *linker,
                     struct build *build, bool skips_settled)
{
    static uint64_t loads;
    load->number = ++loads;
    target_load_add_file(load, build);
    for (load->index = 0; load->index < load->file_count; load->index++) {
        load->file = load->files[load->index];
        EACH_STRING (name,
                     skips_settled && load->file->is_settled ? NULL : load->file->dependencies) {
            load->needed = name;
            linker->add_dependency(load, name);
        }
    }
    load->needed = NULL;
    for (load->index = 0; load->index < load->file_count; load->index++) {
        load->file = load->files[load->index];
        if (!load->file->is_settled)
            linker->check_file(load);
    }
    if (linker->check_whole)
        linker->check_whole(load);
}

struct target_load target_load_run(struct app_check *check, const struct target *target,
                                   const struct target_linker *linker, struct build *build)
{
    /* Loads share dependencies, so look below a settled one only for a missing symbol. */
    struct target_load load = {check, target};
    simulate(&load, linker, build, true);
    if (load.lacks_symbol) {
        target_load_free(&load);
        load = (struct target_load){check, target};
        simulate(&load, linker, build, false);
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
