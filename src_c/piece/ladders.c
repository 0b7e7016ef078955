/* Geometric sequences of offsets, on which a weight is sampled about a point before anything is known of it. */
#include "survey.h"

/* A function gives no hints, so where it counts it is sampled this often in each doubling of the distance. No point is
 * then more than a hundredth of its distance from a sample. */
enum { FINE_STEPS = 36 };
#define NEAREST_SAMPLE 0x1p-42 /* in widths of the weight: a bump of a hundredth of this holds a few roundings */

enum { TICKS = 32, OCTAVES = 480, ROOM = 2048 }; /* ticks to an octave */

typedef struct {
    int first, last, ticks; /* two octaves, and the step between them */
} stretch;

static const stretch FOR_A_FORMULA[] = {{-OCTAVES, OCTAVES, 20 * TICKS}, {-60, 60, 2 * TICKS}, {-8, 22, TICKS / 4}};
/* A distant Gaussian bump stands out from nothing for 27 widths, so two samples to an octave meet one of a hundredth.
 */
static const stretch FOR_A_FUNCTION[] = {
    {-OCTAVES, OCTAVES, 20 * TICKS}, {-60, 60, 2 * TICKS}, {22, 120, TICKS / 2}, {-8, 22, TICKS / 8}, {-4, 8, 1},
};

static double offsets[2][ROOM], fine_steps[FINE_STEPS];
static rh_list ladders[2];

static rh_list ladder_of(const stretch *stretches, size_t count, double *room) {
    bool is_rung[2 * OCTAVES * TICKS + 1] = {false};
    for (const stretch *s = stretches; s < stretches + count; s++)
        for (int tick = s->first * TICKS; tick <= s->last * TICKS; tick += s->ticks)
            is_rung[tick + OCTAVES * TICKS] = true;
    double *middle = room + ROOM / 2;
    ptrdiff_t rungs = 0;
    for (size_t i = 0; i < COUNT_OF(is_rung); i++)
        if (is_rung[i]) middle[rungs] = exp2((double)i / TICKS - OCTAVES), middle[-1 - rungs] = -middle[rungs], rungs++;
    return (rh_list){2 * rungs, middle - rungs};
}

void rh_start_ladders(void) {
    ladders[0] = ladder_of(FOR_A_FORMULA, COUNT_OF(FOR_A_FORMULA), offsets[0]);
    ladders[1] = ladder_of(FOR_A_FUNCTION, COUNT_OF(FOR_A_FUNCTION), offsets[1]);
    for (int k = 0; k < FINE_STEPS; k++) fine_steps[k] = exp2((double)k / FINE_STEPS);
}

rh_list rh_ladder(bool for_a_function) { return ladders[for_a_function]; }

/* The points of the window whose distances from the anchor are the nearest one times a power of the fine step. */
rh_list rh_fine_ladder(rh_job *job, double anchor, const double window[2]) {
    const double nearest = NEAREST_SAMPLE * job->survey->scale;
    const double octaves = log2(fmax(window[1] - anchor, anchor - window[0])) - log2(nearest);
    const size_t rungs = FINE_STEPS * (size_t)fmax(ceil(octaves), 0);
    double *x = NEW(job, double, 2 * rungs), size = nearest;
    for (size_t first = 0; first < rungs; first += FINE_STEPS, size *= 2)
        for (size_t k = 0; k < FINE_STEPS; k++) {
            x[rungs + first + k] = anchor + size * fine_steps[k];
            x[rungs - 1 - first - k] = anchor - size * fine_steps[k];
        }
    const rh_list all = {2 * rungs, x};
    const size_t first = rh_count_below(all, nextafter(window[0], INFINITY)), stop = rh_count_below(all, window[1]);
    return (rh_list){stop > first ? stop - first : 0, x + first};
}
