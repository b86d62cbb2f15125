/* Implements SHA-256 with the x86 SHA extensions. Other architectures get only a stub. */
#include "lib/base/sha256.h"

#if defined(__x86_64__) || defined(__i386__)

#include <cpuid.h>
#include <immintrin.h>

#define WITH_SHA __attribute__((target("sha,ssse3")))

/* The instructions keep the state as two vectors, with A and C in the highest lanes. */
WITH_SHA static void compress(uint32_t state[8], const uint8_t *blocks, size_t count)
{
    const __m128i big_endian = _mm_set_epi8(12, 13, 14, 15, 8, 9, 10, 11, 4, 5, 6, 7, 0, 1, 2, 3);
    __m128i dcba = _mm_shuffle_epi32(_mm_loadu_si128((const void *)state), 0x1b);
    __m128i hgfe = _mm_shuffle_epi32(_mm_loadu_si128((const void *)(state + 4)), 0x1b);
    __m128i abef = _mm_unpackhi_epi64(hgfe, dcba);
    __m128i cdgh = _mm_unpacklo_epi64(hgfe, dcba);

    for (; count > 0; count--, blocks += SHA256_BLOCK) {
        __m128i abef_before = abef, cdgh_before = cdgh;
        __m128i words[4]; /* a ring buffer of the last 16 words of the message schedule */
#pragma GCC unroll 16
        for (size_t i = 0; i < 16; i++) {
            __m128i next;
            if (i < 4) {
                next =
                    _mm_shuffle_epi8(_mm_loadu_si128((const void *)(blocks + 16 * i)), big_endian);
            } else {
                __m128i newest = words[(i + 3) % 4];
                next = _mm_sha256msg1_epu32(words[i % 4], words[(i + 1) % 4]);
                next = _mm_add_epi32(next, _mm_alignr_epi8(newest, words[(i + 2) % 4], 4));
                next = _mm_sha256msg2_epu32(next, newest);
            }
            words[i % 4] = next;
            next = _mm_add_epi32(next, _mm_loadu_si128((const void *)(sha256_constants + 4 * i)));
            /* Two rounds turn the old ABEF into the new CDGH, so the variables swap roles twice. */
            cdgh = _mm_sha256rnds2_epu32(cdgh, abef, next);
            abef = _mm_sha256rnds2_epu32(abef, cdgh, _mm_unpackhi_epi64(next, next));
        }
        abef = _mm_add_epi32(abef, abef_before);
        cdgh = _mm_add_epi32(cdgh, cdgh_before);
    }
    _mm_storeu_si128((void *)state, _mm_shuffle_epi32(_mm_unpackhi_epi64(cdgh, abef), 0x1b));
    _mm_storeu_si128((void *)(state + 4), _mm_shuffle_epi32(_mm_unpacklo_epi64(cdgh, abef), 0x1b));
}

sha256_compress *sha256_x86(void)
{
    unsigned eax, ebx, ecx, edx;
    /* Every CPU with the SHA extensions has SSSE3. */
    return __get_cpuid_count(7, 0, &eax, &ebx, &ecx, &edx) && (ebx & bit_SHA) ? compress : NULL;
}

#else

sha256_compress *sha256_x86(void)
{
    return NULL;
}

#endif
