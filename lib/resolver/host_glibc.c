#include "lib/resolver/host_glibc.h"

#include <errno.h>
#include <link.h>
#include <stdatomic.h>
#include <sys/auxv.h>

#include "lib/base/table.h"
#include "lib/formats/elf.h"
#include "lib/resolver/candidate.h"

/* Weak, so that it does not add the linker to our DT_NEEDED. */
#pragma weak _r_debug

enum {
    CACHE_PLAIN = 0x003,
    CACHE_X86_64 = 0x303,
    CACHE_ARM_HARD_FLOAT = 0x903,
    CACHE_AARCH64 = 0xa03,

    BIT_X86_64 = 1,
    BIT_AVX512_1 = 2,
    BIT_ATOMICS = 8,
    BIT_TLS = 63,

    MAX_ABSENT = 1024,
};

/* On x86-64, getauxval gives glibc's own bits in place of the kernel's. */
static void host_add_legacy(struct host_capabilities *host, const char *name, unsigned bit)
{
    if (getauxval(AT_HWCAP) >> bit & 1) {
        host->legacy[host->legacy_count++] = name;
        host->cache.legacy_bits |= UINT64_C(1) << bit;
    }
}

struct host_capabilities host_capabilities(void)
{
    struct host_capabilities host = {
        .platform = (const char *)getauxval(AT_PLATFORM),
        .cache = {.flags = CACHE_PLAIN, .legacy_bits = UINT64_C(1) << BIT_TLS, .levels = ""},
    };
    host_grade_x86_64(&host);
    host.legacy[host.legacy_count++] = "tls";
    if (host.platform)
        host.legacy[host.legacy_count++] = host.platform;

    unsigned machine = elf_host().machine;
    if (machine == EM_X86_64) {
        host.cache.flags = CACHE_X86_64;
        host_add_legacy(&host, "avx512_1", BIT_AVX512_1);
        host_add_legacy(&host, "x86_64", BIT_X86_64);
    } else if (machine == EM_AARCH64) {
        host.cache.flags = CACHE_AARCH64;
        host_add_legacy(&host, "atomics", BIT_ATOMICS);
    } else if (machine == EM_ARM) {
        host.cache.flags = CACHE_ARM_HARD_FLOAT;
    }
    return host;
}

/* The length of the directory that starts here, or 0. */
static size_t directories_measure(const char *string, const char *end)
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
 * dlinfo lists the default directories, but does not say where they begin. Among the linker's
 * mapped constants they are the only strings like "/usr/lib64/", side by side.
 */
static bool directories_scan(const char *start, const char *end, void *list_to_fill)
{
    struct text *list = list_to_fill;
    for (const char *at = start + 1; at < end && (at = memchr(at, '/', (size_t)(end - at))); at++) {
        if (at[-1] != '\0')
            continue;
        for (size_t length; (length = directories_measure(at, end)); at += length + 1) {
            text_add(list, list->length > 0 ? ":" : "");
            text_add_bytes(list, at, length - 1);
        }
        if (list->length > 0 || list->failed)
            return true;
    }
    return false;
}

/* Whether `finds` is true of one of the linker's read-only segments. */
static bool constants_search(bool (*finds)(const char *, const char *, void *), void *context)
{
    uintptr_t base = getauxval(AT_BASE);
    if (base == 0 && &_r_debug) /* the linker was run as a command */
        base = _r_debug.r_ldbase;
    if (base == 0)
        return false;
    const ElfW(Ehdr) *header = (const ElfW(Ehdr) *)base;
    const ElfW(Phdr) *segments = (const ElfW(Phdr) *)(base + header->e_phoff);
    /* Backwards, since constants follow code: this leaves the code's pages untouched. */
    for (size_t i = header->e_phnum; i-- > 0;) {
        const char *start = (const char *)(base + segments[i].p_vaddr);
        if (segments[i].p_type == PT_LOAD && (segments[i].p_flags & (PF_R | PF_W)) == PF_R &&
            finds(start, start + segments[i].p_filesz, context))
            return true;
    }
    return false;
}

static bool constants_hold(const char *start, const char *end, void *words)
{
    return memmem(start, (size_t)(end - start), words, strlen(words));
}

bool host_seems_to(enum host_trait trait)
{
    enum {
        KNOWN = 1 << 8
    };
    static atomic_uint traits;
    if (!traits) {
        bool levels = constants_search(constants_hold, (char[]){"glibc-hwcaps-prepend"});
        bool legacy = !levels || constants_search(constants_hold, (char[]){"Legacy HWCAP"});
        bool programs = constants_search(constants_hold, (char[]){"position-independent exec"});
        traits = KNOWN | levels << HOST_SEARCHES_LEVELS | legacy << HOST_SEARCHES_LEGACY |
                 programs << HOST_REFUSES_PROGRAMS;
    }
    return traits >> trait & 1;
}

char *host_find_directories(void)
{
    struct text list = {0};
    if (!constants_search(directories_scan, &list))
        text_add(&list, sizeof(void *) == 8 ? "/lib64:/usr/lib64" : "/lib:/usr/lib");
    return text_take(&list);
}

/* The first directory from its last "lib" on: "lib64", "lib" or "lib/x86_64-linux-gnu". */
void host_add_lib(const char *list, struct text *out)
{
    const char *end = list + strcspn(list, ":"), *start = list;
    for (const char *at = list; (at = strstr(at, "/lib")) && at < end; at++)
        start = at;
    text_add_bytes(out, start + 1, (size_t)(end - start - 1));
}

/* A full table has lost some, and so has every one. */
static bool absent_find(const char *directory, bool add)
{
    static _Atomic uint64_t noted[MAX_ABSENT]; /* hashes of the directories, by open addressing */
    size_t length = strlen(directory);
    uint64_t hash = table_hash_bytes(directory, length - (directory[length - 1] == '/')) | 1;
    for (size_t i = 0; i < MAX_ABSENT; i++) {
        _Atomic uint64_t *slot = &noted[(hash / 2 + i) % MAX_ABSENT];
        uint64_t held = *slot;
        if (held == 0 && (!add || atomic_compare_exchange_strong(slot, &held, hash)))
            return false;
        if (held == hash)
            break;
    }
    return true;
}

enum absent_state host_check_absent(const char *directory)
{
    /* The linker takes a relative directory to exist, as the working directory may change. */
    if (directory[0] != '/')
        return ABSENT_NEVER;
    if (candidate_is_directory(directory))
        return absent_find(directory, false) ? ABSENT_ONCE : ABSENT_NEVER;
    if (!candidate_error_is_answer(errno))
        return ABSENT_UNKNOWN;
    absent_find(directory, true);
    return ABSENT_NOW;
}
