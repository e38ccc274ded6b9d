/* Small dense algebra shared by the flight kernels. */
#pragma once
#include <math.h>
#include <string.h>

#define HM_PI 3.14159265358979323846
#define HM_MU 3.986004418e14
#define HM_EARTH_RADIUS 6378137.0

/* Unlike fmin and fmax, these compile to one instruction; they do not promise to skip a NaN. */
static inline double smaller(double a, double b) { return a < b ? a : b; }
static inline double larger(double a, double b) { return a > b ? a : b; }
static inline double clamp(double x, double low, double high) { return smaller(larger(x, low), high); }
static inline double square(double x) { return x * x; }

/* The same as != 0, in fewer instructions. */
static inline int is_set(const double *x)
{
    unsigned long long bits;
    memcpy(&bits, x, sizeof bits);
    return bits << 1 != 0;
}

/* The C library's hypot rounds differently from one processor to the next. */
static inline double norm2(double a, double b) { return sqrt(a * a + b * b); }

static inline double dot(const double *a, const double *b, int n)
{
    double sum = 0;
    for (int i = 0; i < n; i++) sum += a[i] * b[i];
    return sum;
}

static inline double norm3(const double a[3]) { return sqrt(dot(a, a, 3)); }

static inline void cross(const double a[3], const double b[3], double out[3])
{
    out[0] = a[1] * b[2] - a[2] * b[1];
    out[1] = a[2] * b[0] - a[0] * b[2];
    out[2] = a[0] * b[1] - a[1] * b[0];
}

/* y += scale x */
static inline void add_scaled(double *restrict y, double scale, const double *restrict x, int n)
{
    for (int i = 0; i < n; i++) y[i] += scale * x[i];
}

static inline void apply6(double matrix[6][6], const double x[6], double out[6])
{
    for (int i = 0; i < 6; i++) out[i] = dot(matrix[i], x, 6);
}

/* The matrix's rows, weighted by x. */
static inline void combine6(const double matrix[6][6], const double x[6], double out[restrict 6])
{
    for (int j = 0; j < 6; j++)
        out[j] = x[0] * matrix[0][j] + x[1] * matrix[1][j] + x[2] * matrix[2][j] + x[3] * matrix[3][j] +
                 x[4] * matrix[4][j] + x[5] * matrix[5][j];
}

static inline void multiply6(double a[6][6], double b[6][6], double out[6][6])
{
    for (int i = 0; i < 6; i++) combine6(b, a[i], out[i]);
}

static inline int all_finite(const double *x, int n)
{
    for (int i = 0; i < n; i++)
        if (!isfinite(x[i])) return 0;
    return 1;
}
