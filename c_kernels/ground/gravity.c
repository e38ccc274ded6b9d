#include "gravity.h"

#include "forces_private.h"

/* Cunningham's recursion. Within one order, V + iW is the sectoral harmonic times a real factor, so only
 * that factor is carried from degree to degree. */
void hm_gravity(const hm_gravity_field *field, const double position[3], double acceleration[3])
{
    const double scale = EARTH_RADIUS / dot(position, position), ratio2 = EARTH_RADIUS * scale;
    const double x = scale * position[0], y = scale * position[1], z = scale * position[2];
    const hm_gravity_term *term = field->terms;
    double v = sqrt(ratio2), w = 0, total[3] = {0};
    for (int m = 0; m <= field->order + 1; m++) {
        double sums[6] = {0}, factor = 1, last = 0;
        for (int n = m; n <= field->degree + 1; n++, term++) {
            for (int i = 0; i < 6; i++) sums[i] += factor * term->weights[i];
            const double next = term->from_last * z * factor - term->from_before_last * ratio2 * last;
            last = factor;
            factor = next;
        }
        for (int i = 0; i < 3; i++) total[i] += v * sums[i] + w * sums[3 + i];
        const double next_v = (2 * m + 1) * (x * v - y * w);
        w = (2 * m + 1) * (x * w + y * v);
        v = next_v;
    }
    for (int i = 0; i < 3; i++) acceleration[i] = total[i];
}
