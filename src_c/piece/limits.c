/* Finds where a weight ends, or can no longer be evaluated. */
#include "survey.h"

/* These two are rises of the potential above its minimum. */
#define IN_THE_TAIL 10.0
#define LONG_PAST_MATTERING 1e12

#define SUBNORMAL 700.0 /* potentials of a weight that is losing its digits to underflow */
#define LAST_SUBNORMAL 746.0
#define SMOOTH_STEP 0.01 /* of the potential, between the last two points before it stops */
#define LAST_DIGIT 0.1   /* noise in the potential beyond these two leaves nothing of the weight */
#define RELATIVE_NOISE 1e-9
#define LAST_STEPS 1.5 /* a staircase's last steps are log 2, log 3/2, log 4/3 */
#define STEP_HEIGHT 0.2
enum { STAIR_SAMPLES = 256 };

/* Relative to the distance from the heaviest sample: */
#define AT_THE_END 1e-12 /* NaN this close to the support's end is the rounding of that end */
#define AT_A_ROOT 1e-6   /* samples crowd so only at a special point, */
#define WELL_INSIDE 1e3  /* which this far inside is no end */

#define AS_GOOD_AS_ZERO 1e-30 /* of where the search began, as a cliff at 0 has doubles before it without end */

/* The potential is finite at `good`, where it is `value`, and not at `bad`. `is_cut_off` says that a distribution's
 * implementation has given up in the middle of a smooth tail. */
typedef struct {
    double good, bad, value;
    bool is_cut_off;
} cliff;

static void drop_outermost(rh_samples *samples, int side, size_t count) {
    samples->count -= count;
    if (!side) samples->x += count, samples->values += count;
}

/* At the first or the last, where the weight may truly end. */
static bool is_at_outer_breakpoint(const rh_job *job, double x) {
    const rh_list points = job->piece.breakpoints;
    for (int side = 0; side < 2 && points.count; side++) {
        const double point = points.items[side ? points.count - 1 : 0];
        if (fabs(x - point) <= JUST_BESIDE * fabs(point)) return true;
    }
    return false;
}

/* Far out, a formula that cancels may give anything. It then counts as ending where it has a digit left. */
static void drop_noisy_tail(rh_job *job, rh_samples *samples, int side) {
    const size_t count = samples->count;
    const double *values = samples->values;
    size_t outermost = 0;
    while (outermost < count && !(values[inwards(samples, side, outermost)] < INFINITY)) outermost++;
    if (isfinite(job->piece.support[side])) return;
    if (outermost < count && values[inwards(samples, side, outermost)] >= NO_POWER) return;
    real *offsets = NEW(job, real, count);
    double *noise = NEW(job, double, count), lowest = INFINITY;
    bool *is_lost = NEW(job, bool, count);
    for (size_t i = 0; i < count; i++) offsets[i] = samples->x[i];
    rh_noise_at(job, points_about(&(double){0}, count, offsets), noise);
    size_t heaviest = 0; /* this and the rest count outwards, from the other end */
    for (size_t k = 0; k < count; k++) {
        const size_t i = inwards(samples, !side, k);
        is_lost[k] = isfinite(values[i]) && !(noise[i] < LAST_DIGIT + RELATIVE_NOISE * fabs(values[i]))
                     && !is_at_outer_breakpoint(job, samples->x[i]); /* a true zero has no digits either */
        if (isfinite(values[i]) && !is_lost[k] && values[i] < lowest) lowest = values[i], heaviest = k;
    }
    size_t first = heaviest, lost = 0, useless = 0;
    while (first < count && !is_lost[first]) first++;
    for (size_t k = first; k < count; k++)
        lost += is_lost[k], useless += is_lost[k] || !isfinite(values[inwards(samples, !side, k)]);
    if (lost < 2 || 2 * useless <= count - first || first == heaviest) return;
    drop_outermost(samples, side, count - first);
    samples->limits[side] = samples->x[inwards(samples, side, 0)], samples->goes_on[side] = true;
}

/* It names the sample of the same kind whose size is nearest to 1. */
static _Noreturn void refuse_undefined(rh_job *job, const rh_samples *samples, size_t index) {
    const bool is_nan = isnan(samples->values[index]);
    double place = samples->x[index];
    for (size_t i = samples->count; i--;)
        if ((is_nan ? isnan(samples->values[i]) : samples->values[i] == -INFINITY)
            && fabs(log(fabs(samples->x[i]))) <= fabs(log(fabs(place))))
            place = samples->x[i];
    if (is_nan) REFUSE(job, not_a_number, place);
    REFUSE(job, overflow, place);
}

/* The outermost finite sample. NaN is let pass only where the weight has faded out before it. */
static size_t last_good(rh_job *job, const rh_samples *samples, size_t best, int side) {
    const ptrdiff_t way = side ? 1 : -1, count = side ? samples->count - best : best + 1;
    const double *x = samples->x + best, *values = samples->values + best;
    ptrdiff_t stop = 0;
    while (stop < count && values[way * stop] > -INFINITY) stop++;
    if (stop < count) {
        bool has_faded = values[way * (stop - 1)] - values[0] > FADED;
        for (ptrdiff_t k = stop; k < count; k++)
            has_faded &= !(isfinite(values[way * k]) && values[way * k] < values[0] + FADED);
        const double bad = x[way * stop], reach = fabs(bad - x[0]), to_the_end = fabs(job->piece.support[side] - bad);
        const bool is_at_a_root =
            fabs(bad - x[way * (stop - 1)]) < AT_A_ROOT * reach && reach < WELL_INSIDE * to_the_end;
        if (is_at_a_root || !(has_faded || to_the_end < AT_THE_END * reach))
            refuse_undefined(job, samples, best + way * stop);
    }
    while (values[way * (stop - 1)] == INFINITY) stop--;
    return best + way * (stop - 1);
}

/* Closes in on where the potential stops being finite, and adds the points at which it was. */
static cliff find_cliff(rh_job *job, rh_samples *samples, double good, double bad, bool may_be_cut_off) {
    const double smallest = AS_GOOD_AS_ZERO * fabs(good);
    double *seen = NEW(job, double, ZOOM_ROUNDS * ZOOM_POINTS), *x = seen, values[ZOOM_POINTS];
    cliff found = {good, bad};
    for (int round = 0; round < ZOOM_ROUNDS; round++) {
        for (int k = 0; k < ZOOM_POINTS; k++) x[k] = found.good + (found.bad - found.good) * k / (ZOOM_POINTS - 1);
        x[ZOOM_POINTS - 1] = found.bad;
        rh_sample_potential(job, ZOOM_POINTS, x, values);
        int count = 0;
        while (count < ZOOM_POINTS - 1 && isfinite(values[count])) count++;
        count += !count;
        const bool is_smooth = count > 1 && fabs(values[count - 1] - values[count - 2]) < SMOOTH_STEP;
        found = (cliff){x[count - 1], x[count], values[count - 1], may_be_cut_off && is_smooth && round};
        x += count;
        if (found.is_cut_off || fabs(found.bad - found.good) <= spacing(fmax(fabs(found.good), smallest))) break;
    }
    rh_add_samples(job, samples, x - seen, seen);
    return found;
}

/* Whether its last values are a few roundings of something else, as those of 1 - tanh x are before 19. */
static bool is_staircase(rh_job *job, const rh_samples *samples, int side) {
    const size_t last = inwards(samples, side, 0);
    size_t k = 0;
    while (k < samples->count && !(samples->values[inwards(samples, side, k)] < samples->values[last] - LAST_STEPS))
        k++;
    const double before = samples->x[inwards(samples, side, k % samples->count)];
    double x[STAIR_SAMPLES], steps[STAIR_SAMPLES];
    for (int i = 0; i < STAIR_SAMPLES; i++) x[i] = before + (samples->x[last] - before) * i / (STAIR_SAMPLES - 1);
    x[STAIR_SAMPLES - 1] = samples->x[last];
    rh_sample_potential(job, STAIR_SAMPLES, x, steps);
    int high = 0;
    for (int i = 0; i < STAIR_SAMPLES - 1; i++) high += (steps[i] = fabs(steps[i + 1] - steps[i])) > STEP_HEIGHT;
    const double mean = sum_of(STAIR_SAMPLES - 1, steps) / (STAIR_SAMPLES - 1);
    return high >= 2 && rh_median(job, STAIR_SAMPLES - 1, steps) < mean / 4;
}

/* Sets the limit that lies between these two points. At the first, the potential has risen so far. */
static void end_at_cliff(rh_job *job, rh_samples *samples, int side, double good, double bad, double rise) {
    const rh_piece *piece = &job->piece;
    if (rise > LONG_PAST_MATTERING) { /* Q has overflowed */
        samples->limits[side] = bad;
        return;
    }
    const cliff found = find_cliff(job, samples, good, bad, piece->is_whole_law && rise > IN_THE_TAIL);
    const bool has_faded = found.value - least_of(samples->count, samples->values) > FADED || found.value > SUBNORMAL;
    const bool may_cancel = piece->is_opaque || (piece->is_formula && !is_at_outer_breakpoint(job, found.good));
    const bool has_cancelled = may_cancel && rise > IN_THE_TAIL && is_staircase(job, samples, side);
    samples->goes_on[side] = has_faded || found.is_cut_off || has_cancelled || fabs(found.good) > FAR_TAIL;
    samples->limits[side] = rh_holds(piece->breakpoints, found.bad) ? found.bad : found.good;
    if (!(SUBNORMAL < found.value && found.value < LAST_SUBNORMAL)) return;
    size_t subnormal = 0;
    while (subnormal < samples->count && !(samples->values[inwards(samples, side, subnormal)] < SUBNORMAL))
        subnormal++;
    if (subnormal == samples->count) return;
    drop_outermost(samples, side, subnormal);
    samples->limits[side] = samples->x[inwards(samples, side, 0)];
}

static void drop_infinite_ends(rh_job *job, rh_samples *samples) {
    const rh_samples all = *samples;
    size_t finite = 0, best = 0;
    bool is_zero_somewhere = false;
    for (size_t i = 0; i < all.count; i++) {
        if (isfinite(all.values[i]) && (!finite++ || all.values[i] < all.values[best])) best = i;
        is_zero_somewhere |= all.values[i] == INFINITY;
    }
    if (finite == all.count) return;
    if (!finite && is_zero_somewhere) REFUSE(job, zero_everywhere);
    if (!finite) refuse_undefined(job, samples, all.count / 2);
    const size_t last[2] = {last_good(job, samples, best, 0), last_good(job, samples, best, 1)};
    drop_outermost(samples, 1, all.count - 1 - last[1]), drop_outermost(samples, 0, last[0]);
    for (int side = 0; side < 2; side++)
        if (last[side] != inwards(&all, side, 0))
            end_at_cliff(job, samples, side, all.x[last[side]], all.x[side ? last[1] + 1 : last[0] - 1],
                         all.values[last[side]] - all.values[best]);
}

void rh_find_limits(rh_job *job, rh_samples *samples) {
    const rh_piece *piece = &job->piece;
    for (int side = 0; side < 2 && piece->is_formula && !piece->hides_nothing; side++)
        drop_noisy_tail(job, samples, side);
    if (piece->may_hide_wells) rh_add_dips(job, samples);
    drop_infinite_ends(job, samples);
    for (int side = 0; side < 2; side++) {
        const double last = samples->x[inwards(samples, side, 0)];
        if (isinf(samples->limits[side]) && (side ? last : -last) >= FAR_TAIL)
            samples->limits[side] = last, samples->goes_on[side] = true;
    }
}
