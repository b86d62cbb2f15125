/* The x86-64 processor, as glibc grades it. Any thread. */
#pragma once

enum processor_platform {
    PROCESSOR_PLAIN,
    PROCESSOR_HASWELL,
    PROCESSOR_XEON_PHI,
};

struct processor {
    unsigned char level; /* the N of x86-64-vN; 0 on any other architecture */
    unsigned char platform;
};

struct processor processor_grade(void);
