/* The Gauss-Jacobi rules on (0, 1) from which panels are built.
 *
 * In y = sqrt(t) the measure t^p dt is even, with the rows c_k = (j + p + 1)^2 / ((k + p) (k + p + 1)) for k = 2j + 1,
 * and j^2 on top for k = 2j. Its monic polynomials are E_j(t) and y O_j(t), where E_j is that of t^p dt, and
 *
 *     O_j = E_j - c_2j O_{j-1},    E_{j+1} = t O_j - c_{2j+1} E_j.
 *
 * Nothing is added to t there, so the nodes near 0 keep their relative accuracy. With E = E_m and O = O_{m-1},
 * (1 - t) E' = m^2 O / (2m + p) - m E, and the weights are in proportion to (1 - t) / (t O^2).
 */
#include "stieltjes.h"

#define PROBE 0x1p-48
#define CLOSE_ENOUGH 1e-4 /* a step of Halley's method, in gaps between nodes, that leaves less than 1e-10 of one */
enum { ROOM = 2 * RH_BLOCK, MOST_STEPS = 6 };

static const int SIZES[] = {CHECK_NODES, NODES, FEW_CHECK_NODES, FEW_NODES};
static panel_rule legendre[COUNT_OF(SIZES)];

/* The c_k are times `scale`, a power of two that keeps E and O in range. So must t be. */
typedef struct {
    int m;
    double p, scale, c[2 * NODES], c_low[2 * NODES];
} fraction;

static void scale_points(const fraction *f, const double *t, double *scaled) {
    for (int i = 0; i < ROOM; i++) scaled[i] = f->scale * t[i < f->m ? i : 0];
}

static inline double newton_step(const fraction *f, double t, double even, double odd) {
    return (t - 1) * even / (f->m * (f->m * f->scale / (2 * f->m + f->p) * odd - even));
}

/* E'' / E' at a zero, from Jacobi's differential equation. */
static inline double curvature(double p, double t) { return ((p + 2) * t - (p + 1)) / (t * (1 - t)); }

/* The first correction to evenly spaced angles, for t = sin^2(angle). */
static void guess_nodes(int m, double p, double *t) {
    const double rho = m + (p + 1) / 2, step = M_PI_2 / rho, turn[2] = {cos(step), sin(step)};
    double cosine = cos((0.75 + p / 2) * step), sine = sin((0.75 + p / 2) * step);
    for (int i = 0; i < m; i++) {
        const double shift = ((0.25 - p * p) * cosine * cosine - 0.25 * sine * sine) / (8 * rho * rho * sine);
        const double next = sine * turn[0] + cosine * turn[1];
        t[i] = (sine + shift) * (sine + shift), cosine = cosine * turn[0] - sine * turn[1], sine = next;
    }
}

/* False unless it has found m different zeros, which are then all. The guesses are too poor for a large p. */
static bool iterate_nodes(const fraction *f, double *t) {
    const int m = f->m;
    const double p = f->p;
    guess_nodes(m, p, t);
    for (int pass = 0; pass < MOST_STEPS; pass++) {
        double scaled[ROOM], even[ROOM], odd[ROOM], steps[ROOM];
        scale_points(f, t, scaled);
        for (int i = 0; i < m; i += RH_BLOCK) LOOPS.quotient_difference(m, f->c, scaled + i, even + i, odd + i);
        for (int i = 0; i < m; i++) {
            const double step = steps[i] = newton_step(f, t[i], even[i], odd[i]), x = t[i], ends = x * (1 - x);
            t[i] += step * ends / (ends + step / 2 * ((p + 2) * x - (p + 1) + m * (m + p + 1) * step));
        }
        bool is_done = true;
        for (int i = 0; i < m; i++) {
            const double bound = fabs(steps[i]) * (1 / CLOSE_ENOUGH);
            is_done &= (bound < t[i] - (i ? t[i - 1] : 0)) & (bound < (i + 1 < m ? t[i + 1] : 1) - t[i]);
        }
        if (is_done) return true;
    }
    return false;
}

static bool solve_for_nodes(const fraction *f, double *t) {
    double zeros[2 * NODES] = {0}, y[2 * NODES];
    y[f->m] = NAN;
    if (rh_solve_for_nodes(2 * f->m, zeros, f->c, f->m, 2 * f->m, y, NULL, NULL)) return false;
    for (int i = 0; i < f->m; i++) t[i] = y[f->m + i] * y[f->m + i] / f->scale;
    return true;
}

/* Rounding the c_k to doubles moves neighbouring weights alike, by ten rounding errors or more, which an integral would
 * inherit. So the last Newton step is taken in pairs of doubles, and O follows it to first order. The weights have unit
 * mass, and `odd` is O at the nodes, up to a factor. */
static void polish(const fraction *f, const double *t, panel_rule *rule, double *odd) {
    const int m = f->m;
    double scaled[ROOM], even[ROOM], odd_low[ROOM], steps[ROOM];
    scale_points(f, t, scaled);
    for (int i = 0; i < m; i += RH_BLOCK)
        LOOPS.precise_quotient_difference(m, f->c, f->c_low, scaled + i, even + i, odd + i, odd_low + i);
    const double unit = ldexp(1, -ilogb(odd[m / 2]));
    for (int i = 0; i < m; i++) {
        steps[i] = newton_step(f, t[i], even[i], odd[i]), odd[i] *= unit;
        odd_low[i] = odd_low[i] * unit + odd[i] * steps[i] * (curvature(f->p, t[i]) + (m - 1) / (1 - t[i]));
    }
    real weights[NODES], total = 0;
    for (int i = 0; i < m; i++) {
        const real value = (real)odd[i] + odd_low[i];
        total += weights[i] = ((1 - (real)t[i]) - steps[i]) / (((real)t[i] + steps[i]) * value * value);
        rule->samples[i] = t[i] + steps[i], odd[i] = value;
        rule->barycentric[i] = ((1 - t[i]) - steps[i]) / odd[i];
    }
    const real inverse = 1 / total;
    for (int i = 0; i < m; i++) rule->weights[i] = weights[i] * inverse;
}

/* At the nodes E_{m-1} is in proportion to t O, and E_{m-2} to that times t - a_{m-1}. The rule normalises both. */
static void find_tails(const fraction *f, const double *odd, panel_rule *rule) {
    const int m = f->m;
    const double *t = rule->samples, last_a = (f->c[2 * m - 2] + f->c[2 * m - 1]) / f->scale;
    double roots[NODES];
    for (int i = 0; i < m; i++) {
        roots[i] = sqrt(rule->weights[i]);
        rule->tail[1][i] = t[i] * odd[i] * roots[i], rule->tail[0][i] = rule->tail[1][i] * (t[i] - last_a);
    }
    for (int j = 0; j < 2; j++) {
        const double factor = 1 / sqrt(dot(m, rule->tail[j], rule->tail[j]));
        for (int i = 0; i < m; i++) rule->roughness[j][i] = (rule->tail[j][i] *= factor) * roots[i];
    }
}

/* The interpolant at a probe less the value there, relative to the size that the orthonormal polynomials have at it.
 * At t = 1, and at 0 if p is 0, the largest of them is sqrt((2m - 1 + p) / (1 + p)). */
static void find_misfit(int probe, panel_rule *rule) {
    const int m = rule->m;
    const double t = rule->samples[m + probe], size = 1 + sqrt((2 * m - 1 + rule->exponent) / (1 + rule->exponent));
    double *row = rule->roughness[2 + probe];
    if (t == rule->samples[0]) return;
    for (int i = 0; i < m; i++) row[i] = rule->barycentric[i] / (t - rule->samples[i]);
    const double factor = 1 / (sum_of(m, row) * size);
    for (int i = 0; i < m; i++) row[i] *= factor;
    row[m + probe] = -1 / size;
}

static bool make_rule(int m, double p, panel_rule *rule) {
    fraction f;
    f.m = m, f.p = p, f.scale = ldexp(4, ilogb(1 + fmax(p, 0) / m));
    LOOPS.jacobi_fraction(2 * m, p, f.scale, f.c, f.c_low);
    double t[ROOM], odd[ROOM];
    if (!iterate_nodes(&f, t) && !solve_for_nodes(&f, t)) return false;
    *rule = (panel_rule){.m = m, .exponent = p};
    polish(&f, t, rule, odd);
    for (int i = 0; i < m / 2 && !p; i++)
        rule->samples[m - 1 - i] = 1 - rule->samples[i], rule->weights[m - 1 - i] = rule->weights[i];
    /* A singular factor cannot be divided out accurately next to its own end, so there the first node stands in. */
    rule->samples[m] = p ? rule->samples[0] : PROBE, rule->samples[m + 1] = 1 - PROBE;
    find_tails(&f, odd, rule);
    for (int i = 0; i < m; i++) rule->weights[i] /= p + 1;
    for (int probe = 0; probe < PROBES; probe++) find_misfit(probe, rule);
    return isfinite(sum_of(m, rule->weights));
}

void rh_start_legendre_rules(void) {
    for (size_t k = 0; k < COUNT_OF(SIZES); k++) make_rule(SIZES[k], 0, &legendre[k]);
}

const panel_rule *rh_panel_rule(rh_job *job, int m, double exponent) {
    for (size_t k = 0; k < COUNT_OF(SIZES) && !exponent; k++)
        if (legendre[k].m == m) return &legendre[k];
    for (const panel_rule *rule = job->rules; rule; rule = rule->next)
        if (rule->m == m && rule->exponent == exponent) return rule;
    panel_rule *rule = malloc(sizeof *rule);
    if (!rule) REFUSE(job, no_memory);
    if (!make_rule(m, exponent, rule)) free(rule), REFUSE(job, too_narrow);
    rule->next = job->rules;
    return job->rules = rule;
}

void rh_drop_rules(rh_job *job, int kept) {
    panel_rule **link = &job->rules;
    while (kept-- && *link) link = &(*link)->next;
    for (panel_rule *rule; (rule = *link); free(rule)) *link = rule->next;
}

const double *rh_legendre_nodes(rh_job *job, int m) { return rh_panel_rule(job, m, 0)->samples; }
