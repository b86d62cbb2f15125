/* The hardware capabilities that select a subdirectory or an entry of the cache. */
#include "lib/resolver/host_glibc.h"

#include <elf.h>
#include <string.h>
#include <sys/auxv.h>

#include "lib/formats/elf.h"
#include "lib/resolver/processor.h"

enum {
    CACHE_PLAIN = 0x003,
    CACHE_X86_64 = 0x303,
    CACHE_ARM_HARD_FLOAT = 0x903,
    CACHE_AARCH64 = 0xa03,

    BIT_X86_64 = 1,
    BIT_AVX512_1 = 2,
    BIT_ATOMICS = 8,
    BIT_HASWELL = 50,
    BIT_XEON_PHI = 51,
    BIT_TLS = 63,
};

/* On x86-64, getauxval gives glibc's own bits in place of the kernel's. */
static void host_add_legacy(struct host_capabilities *host, const char *name, unsigned bit)
{
    if (getauxval(AT_HWCAP) >> bit & 1) {
        host->legacy[host->legacy_count++] = name;
        host->cache.legacy_bits |= UINT64_C(1) << bit;
    }
}

static void host_grade_x86_64(struct host_capabilities *host)
{
    static const char levels[] = "x86-64-v4:x86-64-v3:x86-64-v2";
    struct processor processor = processor_grade();
    host->cache.flags = CACHE_X86_64;
    host->cache.isa_level = processor.level - 1;
    if (processor.level >= 2)
        host->cache.levels = levels + (4 - processor.level) * strlen("x86-64-vN:");
    if (processor.platform != PROCESSOR_PLAIN) {
        bool haswell = processor.platform == PROCESSOR_HASWELL;
        host->platform = haswell ? "haswell" : "xeon_phi";
        host->cache.legacy_bits |= UINT64_C(1) << (haswell ? BIT_HASWELL : BIT_XEON_PHI);
    }
}

struct host_capabilities host_capabilities(void)
{
    struct host_capabilities host = {
        .platform = (const char *)getauxval(AT_PLATFORM),
        .cache = {.flags = CACHE_PLAIN, .legacy_bits = UINT64_C(1) << BIT_TLS, .levels = ""},
    };
    unsigned machine = elf_host().machine;
    if (machine == EM_X86_64)
        host_grade_x86_64(&host);
    else if (machine == EM_AARCH64)
        host.cache.flags = CACHE_AARCH64;
    else if (machine == EM_ARM)
        host.cache.flags = CACHE_ARM_HARD_FLOAT;

    host.legacy[host.legacy_count++] = "tls";
    if (host.platform)
        host.legacy[host.legacy_count++] = host.platform;
    if (machine == EM_X86_64) {
        host_add_legacy(&host, "avx512_1", BIT_AVX512_1);
        host_add_legacy(&host, "x86_64", BIT_X86_64);
    } else if (machine == EM_AARCH64) {
        host_add_legacy(&host, "atomics", BIT_ATOMICS);
    }
    return host;
}
