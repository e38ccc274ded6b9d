/* Hot loops are written once and compiled for each vector unit; the loader picks one. They do the same
 * operations in the same order on each, so results are identical. NEON is baseline on aarch64. */
#pragma once
#include <stdlib.h> /* for __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && !defined(HM_BASELINE)
#define HM_VECTORISED __attribute__((target_clones("avx2", "default")))
#else
#define HM_VECTORISED
#endif
