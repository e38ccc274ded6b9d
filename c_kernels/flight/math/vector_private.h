/* Hot loops are written once and compiled for each vector unit; the loader picks one. They do the same
 * operations in the same order on each, so results are identical. NEON is baseline on aarch64. */
#pragma once
#include <stdlib.h> /* for __GLIBC__ */

#if defined(__x86_64__) && defined(__GLIBC__) && defined(__GNUC__) && !defined(__clang__) && !defined(HM_BASELINE)
#define HM_VECTORISED __attribute__((flatten, target_clones("avx2", "default")))
#elif defined(__GNUC__)
#define HM_VECTORISED __attribute__((flatten))
#else
#define HM_VECTORISED
#endif

/* Four doubles, on whatever vector unit there is. */
typedef double hm_lanes __attribute__((vector_size(32), aligned(8), may_alias));

/* These two take lengths that are multiples of four. */
#if defined(__arm__)
/* 32-bit ARM has no vectors of doubles, and gcc would pass each through the stack. The sums are in the same order. */
static inline double lane_dot(const double *a, const double *b, int n)
{
    double sum[4] = {a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]};
    for (int i = 4; i < n; i += 4)
        for (int k = 0; k < 4; k++) sum[k] += a[i + k] * b[i + k];
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

static inline void lane_add_scaled(double *y, double scale, const double *x, int n)
{
    for (int i = 0; i < n; i += 4)
        for (int k = 0; k < 4; k++) y[i + k] += scale * x[i + k];
}
#else
static inline double lane_dot(const double *a, const double *b, int n)
{
    hm_lanes sum = *(const hm_lanes *)a * *(const hm_lanes *)b;
    for (int i = 4; i < n; i += 4) sum += *(const hm_lanes *)(a + i) * *(const hm_lanes *)(b + i);
    return (sum[0] + sum[2]) + (sum[1] + sum[3]);
}

static inline void lane_add_scaled(double *y, double scale, const double *x, int n)
{
    for (int i = 0; i < n; i += 4) *(hm_lanes *)(y + i) += scale * *(const hm_lanes *)(x + i);
}
#endif

/* Before a loop whose arrays do not overlap. */
#if defined(__clang__)
#define HM_INDEPENDENT _Pragma("clang loop vectorize(assume_safety)")
#elif defined(__GNUC__)
#define HM_INDEPENDENT _Pragma("GCC ivdep")
#else
#define HM_INDEPENDENT
#endif
