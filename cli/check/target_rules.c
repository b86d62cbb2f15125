#include "cli/check/target_rules.h"

#include <inttypes.h>

#include "cli/check/base_system.h"
#include "lib/formats/elf_constants.h"

/* Linkers before glibc 2.36 and musl 1.2.4 skip DT_RELR, and leave the library's pointers wrong. */
static struct finding check_relr(const struct target *target, const struct build *build)
{
    const char *since = target->is_musl ? "1.2.4" : "2.36";
    bool names_libc = false, has_version = false;
    if (!build->elf->has_relr)
        return NO_FINDING;
    EACH_STRING (name, build->dependencies)
        names_libc |= starts_with(name, "libc.so.");
    EACH_STRING (name, build->link.needed_versions)
        has_version |= equals(name, "GLIBC_ABI_DT_RELR");
    if (!target->is_musl && names_libc && *build->link.needed_versions && !has_version)
        return failure_of("unsupported_relocation",
                          "has DT_RELR without the version GLIBC_ABI_DT_RELR, which glibc refuses "
                          "from 2.36 on and crashes on before" FIX
                          "link it without --pack-dyn-relocs=relr");
    if (has_version && !target->is_musl)
        return NO_FINDING;
    struct finding found =
        failure_of("unsupported_relocation",
                   "has DT_RELR, and so crashes before %s %s" FIX
                   "link it without -z pack-relative-relocs or --pack-dyn-relocs",
                   target->platform.libc, since);
    found.weight = *target->release ? FINDING_FAILURE : FINDING_NOTE;
    found.cause = !*target->release || base_system_is_before(target, since) ? found.cause : NULL;
    return found;
}

static void check_on_glibc(const struct target *target, const struct build *build,
                           struct finding_sink sink)
{
    const struct version_need *need = &build->glibc;
    if (build_glibc(build) && base_system_is_before(target, build_glibc(build)))
        finding_send(sink, failure_of("missing_version",
                                      "needs version %s%s%s, which came with glibc %s" FIX
                                      "build it on a system that is no newer than the target",
                                      need->version, need->symbol ? ", as for " : "",
                                      need->symbol ? need->symbol : "", build_glibc(build)));
    if (build->elf->executable_stack && *target->release && !base_system_is_before(target, "2.41"))
        finding_send(sink,
                     failure_of("executable_stack",
                                "asks for an executable stack, which glibc refuses from 2.41 on" FIX
                                "link it with -Wl,-z,noexecstack"));
    EACH_STRING (version, build->link.needed_versions)
        if (equals(version, "GLIBC_PRIVATE") && !base_system_is_libc(target, build->name))
            finding_send(sink, remark_of("cannot_tell",
                                         "uses GLIBC_PRIVATE, which each release may change"));
    if (build->elf->flags_1 & DF_1_NOOPEN)
        finding_send(sink,
                     failure_of("unknown", "forbids dlopen" FIX "link it without -z nodlopen"));
}

void target_rules_check(const struct target *target, const struct build *build,
                        struct finding_sink sink)
{
    unsigned page = platform_architecture(&build->platform)->large_page;
    if (!target->is_musl)
        check_on_glibc(target, build, sink);
    else if (build->link.has_ifunc)
        finding_send(sink,
                     failure_of("unsupported_relocation",
                                "has an indirect function (ifunc), which musl does not support" FIX
                                "add a build for musl"));
    finding_send(sink, check_relr(target, build));
    if (build->elf->load_alignment < page)
        finding_send(
            sink, warning_of(NULL, "page_alignment",
                             "has segments aligned to %" PRIu64 " bytes, and so fails on kernels "
                             "with pages of %u KB" FIX "link it with -Wl,-z,max-page-size=%u",
                             build->elf->load_alignment, page / 1024, page));
}
