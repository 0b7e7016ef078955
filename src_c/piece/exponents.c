/* Finds the exponent of an algebraic singularity from samples next to it. */
#include "job.h"

#define AGREEMENT 1e-9 /* a logarithm's apparent exponent drifts by a thousand times this between the samples */
#define LOOSE_AGREEMENT 1e-6 /* for a zero that is only within a rounding of its place */
#define LOOSE_DISTANCE 0x1p-24
#define CLEARLY_STEEPER 1.05 /* than the exponent -1, by more than a logarithm could make it look */
#define LARGEST_MEASURED 300 /* a zero of higher order is negligible long before it is reached */
enum { STEPS = 6, MOST_CONVERGENTS = 64 };

/* The second is for a function that underflows at the first. */
static const double TINY_OFFSETS[] = {0x1p-400, 0x1p-110};

/* A fraction within `doubt` of the value and too simple to be there by chance, or else the value. So close a fraction
 * is a convergent of the continued fraction. */
double rh_simplest(double value, double doubt) {
    if (fabs(value - rint(value)) <= doubt) return rint(value);
    const double largest = floor(0.3 / sqrt(doubt)) + 1;
    double above[2] = {0, 1}, below[2] = {1, 0};
    real rest = value;
    for (int step = 0; step < MOST_CONVERGENTS && isfinite(rest); step++) {
        const double whole = floor(rest), top = whole * above[1] + above[0], bottom = whole * below[1] + below[0];
        if (!(bottom <= largest)) break;
        above[0] = above[1], above[1] = top, below[0] = below[1], below[1] = bottom, rest = 1 / (rest - whole);
    }
    return fabs(above[1] / below[1] - value) <= doubt ? above[1] / below[1] : value;
}

/* From Q = -p log d + c0 + c1 d + c2 d^2 at distances in this ratio, by eliminating c0, c1 and c2 in turn. */
static double exponent_from(const real *precise, double ratio, double agreement) {
    const double log_ratio = log(ratio);
    double values[STEPS], slopes[STEPS - 1], size = 0;
    bool outgrows = true;
    for (int k = 0; k < STEPS; k++) values[k] = precise[k], size = most(size, fabs(values[k]));
    for (int k = 0; k < STEPS - 1; k++) {
        slopes[k] = (values[k] - values[k + 1]) / log_ratio;
        outgrows &= -slopes[k] > CLEARLY_STEEPER;
    }
    int count = STEPS - 1;
    for (double growth = ratio; count > STEPS - 3; growth *= ratio, count--)
        for (int k = 0; k < count - 1; k++) slopes[k] = (growth * slopes[k] - slopes[k + 1]) / (growth - 1);
    const double spread = most_of(count, slopes) - least_of(count, slopes), rounding = 4 * EPS * (1 + size) / log_ratio;
    if (spread / (1 + fabs(slopes[0])) <= agreement)
        return fabs(slopes[0]) <= agreement ? 0 : rh_simplest(slopes[0], 4 * spread + rounding);
    /* So close in, only a pole of some kind outgrows 1 / d. */
    const bool is_pole = ratio > 4 && (outgrows || values[0] < -1 / (EPS * EPS)) && least_of(STEPS, values) > -INFINITY;
    return is_pole ? -INFINITY : NAN;
}

/* At each place whose first offset is not 0. */
static void measure(rh_job *job, size_t count, const double *places, const double *firsts, double ratio,
                    double agreement, double *found) {
    double *origins = NEW(job, double, count);
    real *offsets = NEW(job, real, count * STEPS), *values = NEW(job, real, count * STEPS);
    size_t used = 0;
    for (size_t i = 0; i < count; i++) {
        if (!firsts[i]) continue;
        double offset = firsts[i];
        for (int k = 0; k < STEPS; k++, offset *= ratio) offsets[used * STEPS + k] = offset;
        origins[used++] = places[i];
    }
    rh_total_potential(job, (rh_points){used * STEPS, STEPS, origins, offsets}, values);
    for (size_t i = 0; i < count; i++)
        if (firsts[i]) found[i] = exponent_from(values, ratio, agreement), values += STEPS;
}

void rh_measured_exponents(rh_job *job, size_t count, const double *places, const double *directions, double *found) {
    double *firsts = NEW(job, double, count);
    const bool resolves = job->piece.resolves_offsets;
    for (size_t i = 0; i < count; i++)
        found[i] = NAN, firsts[i] = resolves || !places[i] ? 0 : directions[i] * spacing(places[i]);
    measure(job, count, places, firsts, 4, AGREEMENT, found);
    for (size_t k = 0; k < COUNT_OF(TINY_OFFSETS); k++) {
        for (size_t i = 0; i < count; i++)
            firsts[i] = (resolves || !places[i]) && isnan(found[i]) ? directions[i] * TINY_OFFSETS[k] : 0;
        measure(job, count, places, firsts, 0x1p8, AGREEMENT, found);
    }
}

/* From further off, where it does not matter that the true zero falls between two doubles. */
void rh_apparent_exponents(rh_job *job, size_t count, const double *places, const double *directions, double *found) {
    double *firsts = NEW(job, double, count);
    for (size_t i = 0; i < count; i++)
        found[i] = NAN, firsts[i] = directions[i] * exp2(floor(log2(fabs(places[i]) * LOOSE_DISTANCE)));
    measure(job, count, places, firsts, 4, LOOSE_AGREEMENT, found);
}

/* A direction of 0 leaves its place out of a measurement. */
void rh_exponents_at(rh_job *job, size_t count, const double *places, const double *directions, bool loosely,
                     double *found) {
    const rh_piece *piece = &job->piece;
    double *ways = NEW(job, double, count), *measured = NEW(job, double, count), *apparent = NEW(job, double, count);
    for (size_t i = 0; i < count; i++) {
        found[i] = 0;
        for (int side = 0; side < 2; side++) found[i] += places[i] == piece->support[side] ? piece->exponents[side] : 0;
        ways[i] = found[i] ? 0 : directions[i];
    }
    if (piece->hides_nothing) return;
    rh_measured_exponents(job, count, places, ways, measured);
    size_t pole = count;
    for (size_t i = 0; i < count; i++) {
        if (measured[i] <= -1 && (pole == count || fabs(places[i]) < fabs(places[pole]))) pole = i;
        if (!loosely || fabs(measured[i]) > 0 || !rh_holds(piece->breakpoints, places[i])) ways[i] = 0;
    }
    if (pole < count) REFUSE(job, strong_singularity, places[pole], measured[pole]);
    rh_apparent_exponents(job, count, places, ways, apparent);
    for (size_t i = 0; i < count; i++) {
        /* A whole power is smooth wherever its root lies. */
        const double loose = apparent[i] == rint(apparent[i]) ? 0 : apparent[i];
        const double exponent = ways[i] && places[i] ? loose : measured[i];
        if (!found[i] && exponent > -1 && exponent < LARGEST_MEASURED) found[i] = exponent;
    }
}
