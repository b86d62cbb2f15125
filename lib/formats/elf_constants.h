/* Includes <elf.h>, and adds the constants that some C libraries omit from it. */
#pragma once

#include <elf.h>

#ifndef DF_1_PIE
#define DF_1_PIE 0x08000000
#endif
#ifndef DT_AUXILIARY
#define DT_AUXILIARY 0x7ffffffd
#endif
#ifndef DT_FILTER
#define DT_FILTER 0x7fffffff
#endif
#ifndef DT_RELR
#define DT_RELR 36
#endif
#ifndef DT_ANDROID_REL
#define DT_ANDROID_REL 0x6000000f
#define DT_ANDROID_RELA 0x60000011
#endif
#ifndef DT_ANDROID_RELR
#define DT_ANDROID_RELR 0x6fffe000
#endif
