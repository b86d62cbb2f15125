/*
 * The x86-64 processor, as glibc grades it. glibc's own answer, <sys/platform/x86.h>, would tie the
 * shim to glibc 2.33 and later.
 */
#include "lib/base/cleanup.h"
#include "lib/resolver/host_glibc.h"

#ifdef __x86_64__

#include <cpuid.h>

enum {
    BIT_HASWELL = 50,
    BIT_XEON_PHI = 51,
};

enum processor_register {
    LEAF_1_ECX,
    LEAF_7_EBX,
    EXTENDED_ECX,
    REGISTER_COUNT,
};

/* The sets that a feature belongs to. */
enum {
    V2 = 1,
    V3 = 2,
    V4 = 4,
    HASWELL = 8,
    XEON_PHI = 16,
    USES_YMM = 32,
    USES_ZMM = 64,
    MASKABLE = 128, /* by GLIBC_TUNABLES */
};

static const struct {
    char name[11];
    unsigned char where, bit, sets;
} features[] = {
    {"SSE3", LEAF_1_ECX, 0, V2},
    {"SSSE3", LEAF_1_ECX, 9, V2 | MASKABLE},
    {"CMPXCHG16B", LEAF_1_ECX, 13, V2},
    {"SSE4_1", LEAF_1_ECX, 19, V2 | MASKABLE},
    {"SSE4_2", LEAF_1_ECX, 20, V2 | MASKABLE},
    {"POPCNT", LEAF_1_ECX, 23, V2 | HASWELL | MASKABLE},
    {"LAHF64", EXTENDED_ECX, 0, V2},
    {"FMA", LEAF_1_ECX, 12, V3 | HASWELL | USES_YMM | MASKABLE},
    {"MOVBE", LEAF_1_ECX, 22, V3 | HASWELL | MASKABLE},
    {"AVX", LEAF_1_ECX, 28, V3 | USES_YMM | MASKABLE},
    {"F16C", LEAF_1_ECX, 29, V3 | USES_YMM},
    {"BMI1", LEAF_7_EBX, 3, V3 | HASWELL | MASKABLE},
    {"AVX2", LEAF_7_EBX, 5, V3 | HASWELL | USES_YMM | MASKABLE},
    {"BMI2", LEAF_7_EBX, 8, V3 | HASWELL | MASKABLE},
    {"LZCNT", EXTENDED_ECX, 5, V3 | HASWELL | MASKABLE},
    {"AVX512F", LEAF_7_EBX, 16, V4 | USES_ZMM | MASKABLE},
    {"AVX512DQ", LEAF_7_EBX, 17, V4 | USES_ZMM | MASKABLE},
    {"AVX512PF", LEAF_7_EBX, 26, XEON_PHI | USES_ZMM | MASKABLE},
    {"AVX512ER", LEAF_7_EBX, 27, XEON_PHI | USES_ZMM | MASKABLE},
    {"AVX512CD", LEAF_7_EBX, 28, V4 | XEON_PHI | USES_ZMM | MASKABLE},
    {"AVX512BW", LEAF_7_EBX, 30, V4 | USES_ZMM | MASKABLE},
    {"AVX512VL", LEAF_7_EBX, 31, V4 | USES_ZMM | MASKABLE},
};

/* Whether GLIBC_TUNABLES has "glibc.cpu.hwcaps=...,-NAME,...". */
static bool processor_is_masked(const char *name)
{
    static const char key[] = "glibc.cpu.hwcaps=";
    const char *tunables = getenv("GLIBC_TUNABLES");
    const char *item = tunables ? strstr(tunables, key) : NULL;
    if (!item)
        return false;
    item += strlen(key);
    for (size_t length; *item && *item != ':'; item += length + (item[length] == ',')) {
        length = strcspn(item, ",:");
        if (*item == '-' && length - 1 == strlen(name) && memcmp(item + 1, name, length - 1) == 0)
            return true;
    }
    return false;
}

/* A feature is of no use unless the kernel saves its registers. */
static unsigned processor_unsaved_registers(unsigned leaf_1_ecx)
{
    unsigned saved = 0, high;
    if (leaf_1_ecx & bit_OSXSAVE)
        __asm__("xgetbv" : "=a"(saved), "=d"(high) : "c"(0));
    return ((saved & 0x06) == 0x06 ? 0 : USES_YMM) | ((saved & 0xe6) == 0xe6 ? 0 : USES_ZMM);
}

/* The sets of which it has every feature. Never 0. */
static unsigned processor_complete_sets(void)
{
    unsigned registers[REGISTER_COUNT] = {0}, highest, vendor, eax, ebx, ecx, edx;
    __cpuid(0, highest, vendor, ecx, edx);
    __cpuid(1, eax, ebx, registers[LEAF_1_ECX], edx);
    if (highest >= 7)
        __cpuid_count(7, 0, eax, registers[LEAF_7_EBX], ecx, edx);
    __cpuid(0x80000001, eax, ebx, registers[EXTENDED_ECX], edx);

    unsigned unsaved = processor_unsaved_registers(registers[LEAF_1_ECX]);
    unsigned incomplete = vendor == signature_INTEL_ebx ? 0 : HASWELL | XEON_PHI;
    for (size_t i = 0; i < COUNT_OF(features); i++) {
        unsigned sets = features[i].sets;
        if (!(registers[features[i].where] >> features[i].bit & 1) || sets & unsaved ||
            (sets & MASKABLE && processor_is_masked(features[i].name)))
            incomplete |= sets;
    }
    return ~incomplete;
}

void host_grade_x86_64(struct host_capabilities *host)
{
    /* Asked once: in a virtual machine each cpuid leaves the guest. */
    static _Atomic unsigned known;
    if (!known)
        known = processor_complete_sets();
    unsigned sets = known;

    static const char levels[] = "x86-64-v4:x86-64-v3:x86-64-v2";
    host->cache.isa_level = !(sets & V2) ? 0 : !(sets & V3) ? 1 : !(sets & V4) ? 2 : 3;
    if (host->cache.isa_level > 0)
        host->cache.levels = levels + (3 - host->cache.isa_level) * strlen("x86-64-vN:");
    if (sets & (HASWELL | XEON_PHI)) {
        host->platform = sets & XEON_PHI ? "xeon_phi" : "haswell";
        host->cache.legacy_bits |= UINT64_C(1) << (sets & XEON_PHI ? BIT_XEON_PHI : BIT_HASWELL);
    }
}

#else

void host_grade_x86_64(UNUSED struct host_capabilities *host)
{
}

#endif
