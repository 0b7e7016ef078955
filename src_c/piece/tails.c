/* The part of a weight that lies beyond where it can be evaluated. Two grids would both miss it. */
#include "stieltjes.h"

#define RATIO 0x1p8 /* between the three points at which a tail's power is read */
#define FAR 0x1p24  /* widths of the weight, from where its polynomials are all but pure powers */
#define STEADY 1e-3 /* how little the power may change between the points */
#define NEGLIGIBLE_LOSS (EPS / 64)

/* Of the way to the limit, where the last values are poor. */
static const double LAST_QUARTER[] = {0.75, 0.99};

/* Twice the length over which x^2n w falls by e, at the mean rate of its last quarter; infinite if it does not. */
static double decay_length(rh_job *job, double end, double centre, size_t n) {
    real offsets[2] = {end * LAST_QUARTER[0], end * LAST_QUARTER[1]}, values[2];
    rh_total_potential(job, points_about(&centre, 2, offsets), values);
    const double rate = (values[1] - values[0]) / (LAST_QUARTER[1] - LAST_QUARTER[0]) - 2 * n / LAST_QUARTER[0];
    return 0 < rate && rate < INFINITY ? 2 * fabs(end) / rate : INFINITY;
}

/* The tail's power over two stretches, the outer one last. */
static void find_powers(rh_job *job, double end, double centre, double powers[2]) {
    const double outer = end / sqrt(RATIO);
    real offsets[3] = {outer / (RATIO * RATIO), outer / RATIO, outer}, values[3];
    rh_total_potential(job, points_about(&centre, 3, offsets), values);
    for (int k = 0; k < 2; k++) powers[k] = (values[k + 1] - values[k]) / log(RATIO);
}

static size_t outermost_node(const attempt *made, bool is_upper) {
    size_t at = 0;
    for (size_t i = 0; i < made->check.count * CHECK_NODES; i++)
        if (is_upper ? made->y[i] > made->y[at] : made->y[i] < made->y[at]) at = i;
    return at;
}

/* Adds what a tail like |x|^-s holds beyond the last double. Any other tail there is an error, up to the limit.
 *
 * Only the last a_k can feel it: by the integral of x p_k^2 w from X on, which is X^2 p_k(X)^2 w(X) / (s - 2n). */
static bool add_tail(rh_job *job, const attempt *made, int side, rh_rows *rows, double limit) {
    const rh_piece *piece = &job->piece;
    const size_t n = rows->n, at = outermost_node(made, side || piece->is_even);
    const double x = made->y[at], length = made->check.items[at / CHECK_NODES].lengths[at % CHECK_NODES];
    const double reach = least(fabs(x), fabs(piece->support[side] - made->window[side])), scale = job->survey->scale;
    const double end = made->window[side] - rows->centre;
    double lost = made->shares.kernel[at] * (reach / length), powers[2] = {NAN, NAN};
    if (lost < n * NEGLIGIBLE_LOSS) return false;
    if (isinf(piece->support[side])) find_powers(job, end, rows->centre, powers);
    if (!(fabs(powers[1] - powers[0]) < STEADY && fabs(end) > FAR * scale)) {
        lost *= fmin(1, decay_length(job, end, rows->centre, n) / reach);
        if (!(lost < limit)) REFUSE(job, out_of_reach, made->window[side], n);
        rows->error += lost;
        return false;
    }
    const double spare = powers[1] - 2 * n;
    if (!(spare > POWER_NOISE)) REFUSE(job, too_few_moments, powers[1], n);
    const double local = made->shares.last[at] * made->shares.last[at] * (fabs(x) / length);
    const double moment = copysign(local * fabs(x) * pow(fabs(end / x), -spare) / spare, end);
    const double drift = fabs(powers[1] - powers[0]) * (1 + 1 / spare) + EPS * powers[1] * log(fabs(end));
    const double doubt = fabs(moment) * (drift / spare + n * scale / fabs(end)) / last_width(rows, scale);
    rows->a = memcpy(NEW(job, double, n), rows->a, n * sizeof(double));
    rows->a[n - 1] += piece->is_even ? 0 : moment, rows->error += (piece->is_even ? 0 : doubt) + local;
    return true;
}

bool rh_add_far_tails(rh_job *job, const attempt *made, rh_rows *rows, double limit) {
    const rh_samples *samples = &job->survey->samples;
    bool has_tail = false;
    for (int side = 0; side < 2; side++)
        if (samples->goes_on[side] && made->window[side] == samples->limits[side])
            has_tail |= add_tail(job, made, side, rows, limit);
    return has_tail;
}
