#include "atmosphere.h"

#include <math.h>

/* The base densities of the exponential model in Vallado (2013), table 8-4, joined by a cubic spline in
 * their logarithm; the scale heights are that spline's. Straight joins would leave corners, which a long
 * integration step crosses with an error that it cannot see. */
static const struct level {
    double altitude_m, density, scale_height_m;
} LEVELS[] = {
    {0, 1.225, 7735.6},            {25e3, 3.899e-2, 6445.7},      {30e3, 1.774e-2, 6368.1},
    {40e3, 3.972e-3, 7068.9},      {50e3, 1.057e-3, 8115.4},      {60e3, 3.206e-4, 8285.5},
    {70e3, 8.770e-5, 7102.8},      {80e3, 1.905e-5, 6131.6},      {90e3, 3.396e-6, 5487.0},
    {100e3, 5.297e-7, 5474.5},     {110e3, 9.661e-8, 6452.0},     {120e3, 2.438e-8, 8268.9},
    {130e3, 8.484e-9, 10986.4},    {140e3, 3.845e-9, 14476.6},    {150e3, 2.070e-9, 17901.6},
    {180e3, 5.464e-10, 27487.9},   {200e3, 2.789e-10, 32086.8},   {250e3, 7.248e-11, 41784.7},
    {300e3, 2.418e-11, 50440.3},   {350e3, 9.518e-12, 53839.5},   {400e3, 3.725e-12, 55226.5},
    {450e3, 1.585e-12, 60410.9},   {500e3, 6.967e-13, 61472.0},   {600e3, 1.454e-13, 66969.8},
    {700e3, 3.614e-14, 78292.5},   {800e3, 1.170e-14, 104445.2},  {900e3, 5.245e-15, 146337.1},
    {1000e3, 3.019e-15, 268000.0},
};
enum { TOP = sizeof LEVELS / sizeof LEVELS[0] - 1 };

double hm_air_density(double altitude_m)
{
    const struct level *low = &LEVELS[TOP];
    while (low > LEVELS && altitude_m < low->altitude_m) low--;
    const double above = altitude_m - low->altitude_m;
    if (low == &LEVELS[TOP] || above < 0) return low->density * exp(-above / low->scale_height_m);

    const struct level *high = low + 1;
    const double thickness = high->altitude_m - low->altitude_m, u = above / thickness;
    const double chord = log(high->density / low->density), linear = -thickness / low->scale_height_m;
    const double cubic = linear - thickness / high->scale_height_m - 2 * chord;
    return low->density * exp(u * (linear + u * (chord - linear - cubic + u * cubic)));
}
