#include "atmosphere.h"

#include <math.h>

/* The base densities of the exponential model in Vallado (2013), table 8-4. */
static const struct {
    double altitude_m, density;
} LEVELS[] = {
    {0, 1.225},         {25e3, 3.899e-2},   {30e3, 1.774e-2},   {40e3, 3.972e-3},    {50e3, 1.057e-3},
    {60e3, 3.206e-4},   {70e3, 8.770e-5},   {80e3, 1.905e-5},   {90e3, 3.396e-6},    {100e3, 5.297e-7},
    {110e3, 9.661e-8},  {120e3, 2.438e-8},  {130e3, 8.484e-9},  {140e3, 3.845e-9},   {150e3, 2.070e-9},
    {180e3, 5.464e-10}, {200e3, 2.789e-10}, {250e3, 7.248e-11}, {300e3, 2.418e-11},  {350e3, 9.518e-12},
    {400e3, 3.725e-12}, {450e3, 1.585e-12}, {500e3, 6.967e-13}, {600e3, 1.454e-13},  {700e3, 3.614e-14},
    {800e3, 1.170e-14}, {900e3, 5.245e-15}, {1000e3, 3.019e-15},
};
enum { TOP = sizeof LEVELS / sizeof LEVELS[0] - 1 };
static const double TOP_SCALE_HEIGHT_M = 268e3;

double hm_air_density(double altitude_m)
{
    int level = TOP;
    while (level > 0 && altitude_m < LEVELS[level].altitude_m) level--;
    const double above = altitude_m - LEVELS[level].altitude_m;
    if (level == TOP) return LEVELS[TOP].density * exp(-above / TOP_SCALE_HEIGHT_M);
    /* The table's rounded scale heights would leave a small jump at each level. */
    const double thickness = LEVELS[level + 1].altitude_m - LEVELS[level].altitude_m;
    return LEVELS[level].density * pow(LEVELS[level + 1].density / LEVELS[level].density, above / thickness);
}
