/* Implements SHA-256 with the ARMv8 SHA-2 instructions. Other architectures get only a stub. */
#include "lib/base/sha256.h"

#if defined(__aarch64__) && defined(__AARCH64EL__)

#include <arm_neon.h>
#include <sys/auxv.h>

enum {
    CAPABILITY_SHA2 = 1 << 6 /* the kernel's HWCAP_SHA2 */
};

/* Use assembly, since clang before 16 has the intrinsics only if the whole file targets SHA-2. */
#define SHA2(instruction) ".arch_extension sha2\n\t" instruction

static void compress(uint32_t state[8], const uint8_t *blocks, size_t count)
{
    uint32x4_t abcd = vld1q_u32(state);
    uint32x4_t efgh = vld1q_u32(state + 4);

    for (; count > 0; count--, blocks += SHA256_BLOCK) {
        uint32x4_t abcd_before = abcd, efgh_before = efgh;
        uint32x4_t words[4]; /* a ring buffer of the last 16 words of the message schedule */
#pragma GCC unroll 16
        for (size_t i = 0; i < 16; i++) {
            uint32x4_t next;
            if (i < 4) {
                next = vreinterpretq_u32_u8(vrev32q_u8(vld1q_u8(blocks + 16 * i)));
            } else {
                next = words[i % 4];
                __asm__(SHA2("sha256su0 %0.4s, %1.4s") : "+w"(next) : "w"(words[(i + 1) % 4]));
                __asm__(SHA2("sha256su1 %0.4s, %1.4s, %2.4s")
                        : "+w"(next)
                        : "w"(words[(i + 2) % 4]), "w"(words[(i + 3) % 4]));
            }
            words[i % 4] = next;
            next = vaddq_u32(next, vld1q_u32(sha256_constants + 4 * i));
            uint32x4_t old = abcd;
            __asm__(SHA2("sha256h %q0, %q1, %2.4s") : "+w"(abcd) : "w"(efgh), "w"(next));
            __asm__(SHA2("sha256h2 %q0, %q1, %2.4s") : "+w"(efgh) : "w"(old), "w"(next));
        }
        abcd = vaddq_u32(abcd, abcd_before);
        efgh = vaddq_u32(efgh, efgh_before);
    }
    vst1q_u32(state, abcd);
    vst1q_u32(state + 4, efgh);
}

sha256_compress *sha256_arm64(void)
{
    return getauxval(AT_HWCAP) & CAPABILITY_SHA2 ? compress : NULL;
}

#else

sha256_compress *sha256_arm64(void)
{
    return NULL;
}

#endif
