/* How a weight's tails fall, and so which of its moments exist. */
#include "survey.h"

#define STEADY_POWER 0.01   /* the most by which a tail's power may change from one stretch to the next */
#define TAIL_STRETCH 0x1p18 /* the ratio of the two points between which a power is read */
enum { BEFORE_A_CLIFF = 11 }; /* points, each a quarter as far out as the last */

/* Of the outermost stretch on which it is steady. The last values before a cliff are often poor. */
static double power_before_cliff(rh_job *job, double cliff) {
    double x[BEFORE_A_CLIFF], values[BEFORE_A_CLIFF];
    for (int k = 0; k < BEFORE_A_CLIFF; k++) x[k] = cliff /= 4;
    rh_sample_potential(job, BEFORE_A_CLIFF, x, values);
    for (int k = 0; k + 2 < BEFORE_A_CLIFF; k++) {
        const double outer = (values[k] - values[k + 1]) / log(4), inner = (values[k + 1] - values[k + 2]) / log(4);
        if (fabs(inner - outer) < STEADY_POWER && inner > 1) return outer;
    }
    return INFINITY;
}

static double power_on(rh_job *job, const rh_samples *samples, int side) {
    const rh_piece *piece = &job->piece;
    const ptrdiff_t way = side ? -1 : 1, count = samples->count;
    const double *x = samples->x + inwards(samples, side, 0), *values = samples->values + inwards(samples, side, 0);
    if (isfinite(piece->support[side]) || (x[0] > 0) != side) return INFINITY;
    if (fabs(x[0]) < FAR_TAIL)
        return samples->goes_on[side] && (piece->is_whole_law || piece->is_formula) ? power_before_cliff(job, x[0])
                                                                                    : INFINITY;
    if (values[0] > NO_POWER) return INFINITY;
    ptrdiff_t inner = 0, lowest = 0;
    while (inner < count && !(fabs(x[way * inner]) < fabs(x[0]) / TAIL_STRETCH)) inner++;
    inner %= count;
    for (ptrdiff_t k = 0; k < count; k++)
        if (values[way * k] < values[way * lowest]) lowest = k;
    bool has_far_peak = lowest < inner;
    for (ptrdiff_t k = 1; k < inner; k++) has_far_peak |= values[way * k] < values[way * inner] - NEGLIGIBLE;
    if (has_far_peak || !inner) return lowest ? INFINITY : -INFINITY;
    return (values[0] - values[way * inner]) / log(fabs(x[0] / x[way * inner]));
}

/* The s for which the heavier tail is like |x|^-s. The samples are within their limits. */
double rh_tail_power(rh_job *job, const rh_samples *samples) {
    const double lower = power_on(job, samples, 0), upper = power_on(job, samples, 1);
    return upper < lower ? upper : lower;
}

/* Rows 0 to n - 1 need the moments up to 2n - 1, and so a power above 2n. The mass needs one above 1. */
bool rh_has_moments(double tail_power, double n) { return !(tail_power - POWER_NOISE <= fmax(2 * n, 1)); }
