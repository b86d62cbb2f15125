#include "lib/resolver/ldso_glibc.h"

#include <link.h>
#include <stdatomic.h>
#include <sys/auxv.h>

#include "lib/base/cleanup.h"
#include "lib/base/hash_table.h"
#include "lib/base/text_buffer.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"

/* A weak reference to _r_debug does not add ld.so to our DT_NEEDED. */
#pragma weak _r_debug

enum {
    /* ldconfig marks each entry of the cache with one of these codes for its architecture. */
    CACHE_PLAIN = 0x003,
    CACHE_X86_64 = 0x303,
    CACHE_ARM_HARD_FLOAT = 0x903,
    CACHE_AARCH64 = 0xa03,

    /* An entry of the cache for a legacy subdirectory has that subdirectory's bit set. */
    BIT_X86_64 = 1,
    BIT_AVX512_1 = 2,
    BIT_ATOMICS = 8,
    BIT_HASWELL = 50,
    BIT_XEON_PHI = 51,
    BIT_TLS = 63,

    MAX_ABSENT = 1024,
};

/* The CPU is examined here because <sys/platform/x86.h> would require glibc 2.33 at run time. */
#ifdef __x86_64__
#include <cpuid.h>

enum cpuid_register {
    LEAF_1_ECX,
    LEAF_7_EBX,
    EXTENDED_ECX,
    REGISTER_COUNT,
};

/* A CPU feature belongs to some of these sets. V2 to V4 are the levels x86-64-v2 to x86-64-v4. */
enum {
    V2 = 1,
    V3 = 2,
    V4 = 4,
    HASWELL = 8,
    XEON_PHI = 16,
    USES_YMM = 32,
    USES_ZMM = 64,
    MASKABLE = 128, /* GLIBC_TUNABLES can turn the feature off */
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

/* Returns whether GLIBC_TUNABLES contains "glibc.cpu.hwcaps=...,-NAME,...". */
static bool is_masked(const char *name)
{
    static const char key[] = "glibc.cpu.hwcaps=";
    const char *tunables = getenv("GLIBC_TUNABLES");
    const char *list = tunables ? strstr(tunables, key) : NULL;
    EACH_PIECE (item, list ? list + strlen(key) : NULL, ",:")
        if (item.at < list + strcspn(list, ":") && item.at[0] == '-' &&
            piece_is((struct piece){item.at + 1, item.length - 1}, name))
            return true;
    return false;
}

/* Returns the sets of which this CPU has every feature. The result is never 0. */
static unsigned complete_feature_sets(void)
{
    unsigned registers[REGISTER_COUNT] = {0}, highest, vendor, saved = 0, eax, ebx, ecx, edx;
    __cpuid(0, highest, vendor, ecx, edx);
    __cpuid(1, eax, ebx, registers[LEAF_1_ECX], edx);
    if (highest >= 7)
        __cpuid_count(7, 0, eax, registers[LEAF_7_EBX], ecx, edx);
    __cpuid(0x80000001, eax, ebx, registers[EXTENDED_ECX], edx);

    /* A feature counts only if the kernel saves its vector registers. */
    if (registers[LEAF_1_ECX] & bit_OSXSAVE)
        __asm__("xgetbv" : "=a"(saved), "=d"(edx) : "c"(0));
    unsigned unsaved = (~saved & 0x06 ? USES_YMM : 0) | (~saved & 0xe6 ? USES_ZMM : 0);
    unsigned incomplete = vendor == signature_INTEL_ebx ? 0 : HASWELL | XEON_PHI;
    for (size_t i = 0; i < COUNT_OF(features); i++) {
        unsigned sets = features[i].sets;
        if (!(registers[features[i].where] >> features[i].bit & 1) || sets & unsaved ||
            (sets & MASKABLE && is_masked(features[i].name)))
            incomplete |= sets;
    }
    return ~incomplete;
}

static void add_x86_64_level(struct ldso_hwcaps *hwcaps)
{
    /* The result is cached because each cpuid traps to the hypervisor in a virtual machine. */
    static _Atomic unsigned cached;
    if (!cached)
        cached = complete_feature_sets();
    unsigned sets = cached;

    static const char levels[] = "x86-64-v4:x86-64-v3:x86-64-v2";
    hwcaps->cache.isa_level = !(sets & V2) ? 0 : !(sets & V3) ? 1 : !(sets & V4) ? 2 : 3;
    if (hwcaps->cache.isa_level > 0)
        hwcaps->cache.levels = levels + (3 - hwcaps->cache.isa_level) * strlen("x86-64-vN:");
    if (sets & (HASWELL | XEON_PHI)) {
        hwcaps->platform = sets & XEON_PHI ? "xeon_phi" : "haswell";
        hwcaps->cache.legacy_bits |= UINT64_C(1) << (sets & XEON_PHI ? BIT_XEON_PHI : BIT_HASWELL);
    }
}
#endif

/* On x86-64, getauxval(AT_HWCAP) returns glibc's own bits instead of the kernel's. */
static void add_legacy(struct ldso_hwcaps *hwcaps, size_t *count, const char *name, unsigned bit)
{
    if (getauxval(AT_HWCAP) >> bit & 1) {
        hwcaps->legacy[(*count)++] = name;
        hwcaps->cache.legacy_bits |= UINT64_C(1) << bit;
    }
}

struct ldso_hwcaps ldso_hwcaps(void)
{
    struct ldso_hwcaps hwcaps = {
        .platform = (const char *)getauxval(AT_PLATFORM),
        .legacy = {"tls"},
        .cache = {.flags = CACHE_PLAIN, .legacy_bits = UINT64_C(1) << BIT_TLS, .levels = ""},
    };
#ifdef __x86_64__
    add_x86_64_level(&hwcaps);
#endif
    hwcaps.legacy[1] = hwcaps.platform;
    size_t count = hwcaps.platform ? 2 : 1;

    unsigned machine = elf_host().machine;
    if (machine == EM_X86_64) {
        hwcaps.cache.flags = CACHE_X86_64;
        add_legacy(&hwcaps, &count, "avx512_1", BIT_AVX512_1);
        add_legacy(&hwcaps, &count, "x86_64", BIT_X86_64);
    } else if (machine == EM_AARCH64) {
        hwcaps.cache.flags = CACHE_AARCH64;
        add_legacy(&hwcaps, &count, "atomics", BIT_ATOMICS);
    } else if (machine == EM_ARM) {
        hwcaps.cache.flags = CACHE_ARM_HARD_FLOAT;
    }
    return hwcaps;
}

/* Calls `finds` on each read-only segment of ld.so, and returns whether any call returned true. */
static bool search_constants(bool (*finds)(const char *, const char *, void *), void *context)
{
    uintptr_t base = getauxval(AT_BASE);
    if (base == 0 && &_r_debug) /* AT_BASE is 0 after `ld.so PROGRAM` */
        base = _r_debug.r_ldbase;
    if (base == 0)
        return false;
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)base;
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)(base + header->e_phoff);
    /* Constants follow code, so going backwards avoids faulting in the pages of code. */
    for (size_t i = header->e_phnum; i-- > 0;) {
        const char *start = (const char *)(base + segments[i].p_vaddr);
        if (segments[i].p_type == PT_LOAD && (segments[i].p_flags & (PF_R | PF_W)) == PF_R &&
            finds(start, start + segments[i].p_filesz, context))
            return true;
    }
    return false;
}

static bool contains_text(const char *start, const char *end, void *text)
{
    return memmem(start, (size_t)(end - start), text, strlen(text));
}

bool ldso_probably(enum ldso_feature feature)
{
    static atomic_uint found; /* never 0 once set, since one kind of subdirectory is searched */
    if (!found) {
        bool hwcaps = search_constants(contains_text, (char[]){"glibc-hwcaps-prepend"});
        bool legacy = !hwcaps || search_constants(contains_text, (char[]){"Legacy HWCAP"});
        bool pie = search_constants(contains_text, (char[]){"position-independent exec"});
        found = hwcaps << SEARCHES_HWCAPS | legacy << SEARCHES_LEGACY | pie << REFUSES_PIE;
    }
    return found >> feature & 1;
}

/* Returns the length of `string` if it looks like "/usr/lib64/", and otherwise 0. */
static size_t directory_length(const char *string, const char *end)
{
    if (string == end || *string != '/')
        return 0;
    size_t length = 0;
    while (string + length < end && string[length] > ' ' && string[length] < 0x7f)
        length++;
    bool fits = string + length < end && string[length] == '\0' && string[length - 1] == '/' &&
                strstr(string, "/lib");
    return fits ? length : 0;
}

/*
 * Finds the default directories among ld.so's constants, where they are the only run of strings
 * like "/usr/lib64/". dlinfo lists them too, but does not say where in its list they begin.
 */
static bool find_directories(const char *start, const char *end, void *context)
{
    struct text *list = context;
    for (const char *at = start + 1; at < end && (at = memchr(at, '/', (size_t)(end - at))); at++) {
        if (at[-1] != '\0')
            continue;
        for (size_t length; (length = directory_length(at, end)); at += length + 1) {
            text_add(list, list->length > 0 ? ":" : "");
            text_add_bytes(list, at, length - 1);
        }
        if (list->length > 0 || list->failed)
            return true;
    }
    return false;
}

char *ldso_default_directories(void)
{
    struct text list = {0};
    if (!search_constants(find_directories, &list))
        text_add(&list, sizeof(void *) == 8 ? "/lib64:/usr/lib64" : "/lib:/usr/lib");
    return text_take(&list);
}

/* Returns whether a directory was ever absent. Once the table is full, every directory counts. */
static bool was_absent(const char *directory, bool is_absent)
{
    static _Atomic uint64_t hashes[MAX_ABSENT]; /* a hash set with open addressing */
    size_t length = strlen(directory);
    while (length > 0 && directory[length - 1] == '/')
        length--;
    uint64_t hash = table_hash_bytes(directory, length) | 1;
    for (size_t i = 0; i < MAX_ABSENT; i++) {
        _Atomic uint64_t *slot = &hashes[(hash / 2 + i) % MAX_ABSENT];
        uint64_t held = *slot;
        if (held == 0 && (!is_absent || atomic_compare_exchange_strong(slot, &held, hash)))
            return false;
        if (held == hash)
            break;
    }
    return true;
}

enum directory_state ldso_check_directory(const char *directory)
{
    /* glibc never caches a relative directory as absent, since the working directory may change. */
    if (directory[0] != '/')
        return DIRECTORY_PRESENT;
    if (candidate_is_directory(directory))
        return was_absent(directory, false) ? DIRECTORY_WAS_ABSENT : DIRECTORY_PRESENT;
    was_absent(directory, candidate_error_is_definite(errno));
    return DIRECTORY_ABSENT;
}
