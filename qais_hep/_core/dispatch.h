/* DISPATCHED compiles a function once for each instruction set; the loader picks one for the CPU at run time.
 * Helpers must be INLINED, or they stay on the baseline set. */
#ifndef QAIS_DISPATCH_H
#define QAIS_DISPATCH_H

#include <stdint.h>

#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12
#define DISPATCHED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#elif defined(__x86_64__) && defined(__GLIBC__) && (!defined(__clang__) || __clang_major__ >= 14)
#define DISPATCHED __attribute__((target_clones("avx512f", "avx2", "default")))
#else
#define DISPATCHED
#endif

#define INLINED static inline __attribute__((always_inline))

#endif
