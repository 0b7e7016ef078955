/* Moves the weight onto the points of a top cell, as masses that integrate every polynomial which the cell resolves. */
#include "run.h"

/* A Gauss rule is exact to degree 63, of which the cell's polynomials take half. The other half resolves exp(-Q) if Q
 * is a short series, or is taken on a part of its panel, and if it varies by no more than this. */
#define LARGEST_VARIATION 12.0
#define SHORT_SERIES 6
#define LARGEST_PART 0.26
#define FAR_ABOVE 60.0 /* the least Q nearby, which v cannot make up for within one cell */
#define MOST_HALVINGS 60
#define MANY_PANELS 48 /* in one cell */
#define MANY_SHORT_PANELS 256 /* of a table: with half as many in a cell, nearly all are short enough for few points */

/* The Gauss rule on (0, 1) for a short segment of a table. Its error is 2e-18 times the 16th derivative on (-1, 1).
 * That is below rounding for a cubic times a function whose j-th derivative is about LARGEST_PHASE^j. */
enum { FEW_POINTS = 8, MOST_SHORT_CONTROLS = 4 };
#define LARGEST_PHASE 0.6
static const double FEW_T[FEW_POINTS] = {
    0.019855071751231884, 0.10166676129318664, 0.2372337950418355, 0.4082826787521751,
    0.591717321247825, 0.7627662049581645, 0.8983332387068134, 0.9801449282487681,
};
static const double FEW_WEIGHTS[FEW_POINTS] = {
    0.05061426814518813, 0.11119051722668724, 0.15685332293894363, 0.181341891689181,
    0.181341891689181, 0.15685332293894363, 0.11119051722668724, 0.05061426814518813,
};

/* POINTS points of the weight, at the fractions t of a cell, with the masses 2^exponent lengths exp(-potential). */
typedef struct {
    rh_row t, lengths, potential;
    double exponent, least, most, noise;
    bool has_potential; /* that is not 0 */
} chunk;

static size_t first_panel(const rh_weight *w, cell c) {
    size_t low = 0, high = w->panel_count;
    while (low < high) {
        const rh_weight_panel *p = &w->panels[(low + high) / 2];
        if (p->root < c.root || (p->root == c.root && p->high <= c.near)) low = (low + high) / 2 + 1;
        else high = (low + high) / 2;
    }
    return low;
}

static bool has_panel(const rh_weight *w, size_t i, cell c) {
    return i < w->panel_count && w->panels[i].root == c.root && w->panels[i].low < c.near + c.width;
}

static size_t first_atom(const rh_weight *w, int root, double fraction) {
    size_t low = 0, high = w->atom_count;
    while (low < high) {
        const rh_atom *atom = &w->atoms[(low + high) / 2];
        if (atom->root < root || (atom->root == root && atom->fraction < fraction)) low = (low + high) / 2 + 1;
        else high = (low + high) / 2;
    }
    return low;
}

/* De Casteljau's steps only add, so a curve that vanishes at an end keeps its relative accuracy there. */
static void times_curve(int count, const double *controls, const double *from_low, const double *from_high,
                        double *values) {
    rh_row partial[RH_MOST_CONTROLS];
    for (int k = 0; k < count; k++) EACH_POINT(i) partial[k][i] = controls[k];
    for (int left = count - 1; left; left--)
        for (int k = 0; k < left; k++)
            EACH_POINT(i) partial[k][i] = partial[k][i] * from_high[i] + partial[k + 1][i] * from_low[i];
    EACH_POINT(i) values[i] *= partial[0][i];
}

/* The part of a panel between two fractions of the root. */
static void sample(const rh_weight *w, const rh_weight_panel *p, double low, double high, cell c, chunk *out) {
    const double span = p->high - p->low, share = (high - low) / span, in_cell = (high - low) / c.width;
    const double before = (low - p->low) / span, after = (p->high - high) / span, start = (low - c.near) / c.width;
    rh_row from_low, from_high, values;
    EACH_POINT(i) {
        from_low[i] = before + share * rh_tables.t[i], from_high[i] = after + share * rh_tables.t[POINTS - 1 - i];
        out->t[i] = start + in_cell * rh_tables.t[i], out->lengths[i] = rh_tables.weights[i] * share;
    }
    out->exponent = p->exponent, out->noise = p->noise, out->least = out->most = 0;
    if (p->controls) times_curve(p->controls, w->series + p->control_start, from_low, from_high, out->lengths);
    if (!(out->has_potential = p->terms && !p->is_linear)) memset(out->potential, 0, sizeof out->potential);
    if (!p->terms) return;
    EACH_POINT(i) from_low[i] -= from_high[i];
    double *sum = p->is_linear ? values : out->potential;
    rh_loops()->chebyshev_sum(p->terms, w->series + p->start, POINTS, from_low, 0, 0, sum);
    if (p->is_linear) {
        EACH_POINT(i) out->lengths[i] *= larger(values[i], 0);
        return;
    }
    double least = INFINITY, most = -INFINITY;
    EACH_POINT(i) least = smaller(least, out->potential[i]), most = larger(most, out->potential[i]);
    out->least = least, out->most = most;
}

static void sample_atoms(const rh_atom *atoms, size_t count, cell c, chunk *out) {
    out->exponent = atoms[0].exponent, out->noise = 0, out->least = INFINITY, out->has_potential = true;
    EACH_POINT(i) {
        const rh_atom *atom = &atoms[(size_t)i < count ? i : 0];
        out->t[i] = (atom->fraction - c.near) / c.width, out->lengths[i] = (size_t)i < count;
        out->potential[i] = atom->potential - M_LN2 * (atom->exponent - out->exponent);
        out->least = smaller(out->least, out->potential[i]), out->noise = larger(out->noise, atom->noise);
    }
}

/* The masses of a chunk, over 2 to the exponent that it returns. */
static double masses_of(const chunk *points, double *masses) {
    if (!points->has_potential) return memcpy(masses, points->lengths, sizeof(rh_row)), points->exponent;
    double whole = rint(points->least / M_LN2);
    rh_row logs;
    EACH_POINT(i) masses[i] = points->lengths[i], logs[i] = (whole * M_LN2 - points->potential[i]) * M_LOG2E;
    rh_tables.loops.times_power_of_two(1, logs, (rh_row *)masses);
    return points->exponent - whole;
}

/* Chebyshev moments, kept apart for each point of a chunk until the end, and the mass with and without its noise. */
typedef struct {
    rh_row moments[POINTS], mass, noise;
    double exponent;
} sums;

static void add(sums *sum, const chunk *points) {
    rh_row masses, s;
    double exponent = masses_of(points, masses);
    if (exponent > sum->exponent) {
        double factor = power_of_two(sum->exponent - exponent);
        rh_tables.loops.scale_rows(POINTS, factor, sum->moments);
        EACH_POINT(i) sum->mass[i] *= factor, sum->noise[i] *= factor;
        sum->exponent = exponent;
    }
    double factor = power_of_two(exponent - sum->exponent);
    EACH_POINT(i) masses[i] *= factor, s[i] = 2 * points->t[i] - 1;
    EACH_POINT(i) sum->mass[i] += masses[i], sum->noise[i] += masses[i] * points->noise;
    rh_tables.loops.add_moments(s, masses, sum->moments);
}

/* Whether it is a curve of low degree times exp(-Q) with a linear Q, as in a table. */
static bool is_segment(const rh_weight_panel *p) {
    return p->controls && p->controls <= MOST_SHORT_CONTROLS && p->terms <= 2 && !p->is_linear;
}

/* Whether few points do for this part of it. At s in (-1, 1), T_k turns by k / sqrt(1 - s^2) radians per unit. */
static bool is_short(const rh_weight *w, const rh_weight_panel *p, double low, double high, cell c) {
    if (!is_segment(p)) return false;
    const double slope = p->terms == 2 ? fabs(w->series[p->start + 1]) : 0, phase = LARGEST_PHASE - slope;
    const double outer = smaller(low - c.near, c.near + c.width - high), turn = (POINTS - 1) * (high - low);
    return phase > 0 && turn * turn < phase * phase * 4 * outer * (c.width - outer);
}

/* Gathers the points of short segments in a chunk. `count` of them are there already. */
static void append_short(const rh_weight *w, const rh_weight_panel *p, double low, double high, cell c, int count,
                         chunk *out) {
    if (!count) out->exponent = p->exponent, out->noise = 0, out->has_potential = false;
    if (p->exponent > out->exponent) {
        for (int i = 0; i < count; i++) out->lengths[i] *= power_of_two(out->exponent - p->exponent);
        out->exponent = p->exponent;
    }
    const double span = p->high - p->low, share = (high - low) / span, in_cell = (high - low) / c.width;
    const double before = (low - p->low) / span, after = (p->high - high) / span, start = (low - c.near) / c.width;
    const double scale = share * power_of_two(p->exponent - out->exponent), *series = w->series + p->start;
    double from_low[FEW_POINTS], from_high[FEW_POINTS], partial[MOST_SHORT_CONTROLS][FEW_POINTS];
    for (int i = 0; i < FEW_POINTS; i++)
        from_low[i] = before + share * FEW_T[i], from_high[i] = after + share * FEW_T[FEW_POINTS - 1 - i];
    for (int k = 0; k < p->controls; k++)
        for (int i = 0; i < FEW_POINTS; i++) partial[k][i] = w->series[p->control_start + k];
    for (int left = p->controls - 1; left; left--)
        for (int k = 0; k < left; k++)
            for (int i = 0; i < FEW_POINTS; i++)
                partial[k][i] = partial[k][i] * from_high[i] + partial[k + 1][i] * from_low[i];
    for (int i = 0; i < FEW_POINTS && p->terms; i++)
        partial[0][i] *= exp(-series[0] - (p->terms == 2 ? series[1] * (from_low[i] - from_high[i]) : 0));
    for (int i = 0; i < FEW_POINTS; i++) {
        out->t[count + i] = start + in_cell * FEW_T[i];
        out->lengths[count + i] = FEW_WEIGHTS[i] * scale * partial[0][i];
    }
    out->noise = larger(out->noise, p->noise);
}

static bool is_resolved(const rh_weight_panel *p, double length, const chunk *points) {
    return (p->terms <= SHORT_SERIES || length <= LARGEST_PART * (p->high - p->low))
           && points->most - points->least <= LARGEST_VARIATION;
}

static void add_part(sums *sum, const rh_weight *w, const rh_weight_panel *p, double low, double high, cell c,
                     double least, int halvings) {
    chunk points;
    sample(w, p, low, high, c, &points);
    if (points.least > least + FAR_ABOVE) return;
    double middle = (low + high) / 2;
    if (is_resolved(p, high - low, &points) || halvings == MOST_HALVINGS || !(low < middle && middle < high))
        return add(sum, &points);
    add_part(sum, w, p, low, middle, c, smaller(least, points.least), halvings + 1);
    add_part(sum, w, p, middle, high, c, smaller(least, points.least), halvings + 1);
}

static size_t count_panels(const rh_weight *w, cell c) {
    return first_panel(w, (cell){c.root, c.near + c.width}) - first_panel(w, c);
}

static bool has_many_panels(const rh_weight *w, cell c) {
    const size_t count = count_panels(w, c);
    return count >= MANY_PANELS && (count >= MANY_SHORT_PANELS || !is_segment(&w->panels[first_panel(w, c)]));
}

static void integrate(const rh_weight *w, cell c, summary *out) {
    const double far = c.near + c.width;
    sums sum = {.exponent = -0x1p60};
    chunk points;
    int gathered = 0;
    for (size_t i = first_panel(w, c); has_panel(w, i, c); i++) {
        const rh_weight_panel *p = &w->panels[i];
        const double low = larger(p->low, c.near), high = smaller(p->high, far);
        if (!is_short(w, p, low, high, c)) add_part(&sum, w, p, low, high, c, INFINITY, 0);
        else append_short(w, p, low, high, c, gathered, &points), gathered += FEW_POINTS;
        if (gathered == POINTS) add(&sum, &points), gathered = 0;
    }
    for (int i = gathered; gathered && i < POINTS; i++) points.t[i] = points.lengths[i] = 0;
    if (gathered) add(&sum, &points);
    for (size_t i = first_atom(w, c.root, c.near), stop = first_atom(w, c.root, far); i < stop; i += POINTS)
        sample_atoms(w->atoms + i, stop - i, c, &points), add(&sum, &points);
    rh_row moments = {0};
    *out = (summary){.exponent = sum.exponent};
    EACH_POINT(j) {
        out->mass += sum.mass[j], out->noise += sum.noise[j];
        EACH_POINT(k) moments[k] += sum.moments[k][j];
    }
    rh_tables.loops.times_matrix(moments, rh_tables.from_moments, out->masses);
}

/* Many panels are integrated only once, on short cells, and joined from there on up. */
static rh_status summarise(const rh_weight *w, cell c, summary *out) {
    if (!has_many_panels(w, c) || !can_be_halved(c)) return integrate(w, c, out), RH_DONE;
    summary *halves = rh_zeroed(2, sizeof(summary));
    *out = (summary){.halves = halves};
    if (!halves) return RH_NO_MEMORY;
    for (int side = 0; side < 2; side++) TRY(summarise(w, half_of(c, side), &halves[side]));
    rh_row rows[3][2] = {{{0}}};
    out->exponent = larger(halves[0].exponent, halves[1].exponent);
    for (int side = 0; side < 2; side++) {
        const double factor = power_of_two(halves[side].exponent - out->exponent);
        EACH_POINT(i) rows[side][0][i] = factor * halves[side].masses[i];
        out->mass += factor * halves[side].mass, out->noise += factor * halves[side].noise;
    }
    rh_tables.loops.join_halves(2, rows[0], rows[1], rh_tables.from_halves, rows[2]);
    memcpy(out->masses, rows[2][0], sizeof out->masses);
    return RH_DONE;
}

void rh_free_summary(summary *s) {
    if (s->halves) rh_free_summary(&s->halves[0]), rh_free_summary(&s->halves[1]), rh_free(s->halves);
}

/* NULL if the cell is shorter than any that has been summarised. */
static const summary *summary_of(const summary *s, cell whole, cell c) {
    for (; s && whole.width > c.width;) {
        const int side = c.near >= whole.near + whole.width / 2;
        s = s->halves ? &s->halves[side] : NULL, whole = half_of(whole, side);
    }
    return s;
}

rh_status rh_summarise(part *p) {
    const rh_weight *w = &p->run->weight;
    return has_many_panels(w, p->cell) ? summarise(w, p->cell, &p->summary) : RH_DONE;
}

void rh_find_masses(const part *own, top_panel *panel) {
    const rh_weight *w = &own->run->weight;
    const cell c = panel->shape.cell;
    const double far = c.near + c.width;
    const size_t i = first_panel(w, c);
    panel->has_masses = true;
    if (has_panel(w, i, c) && w->panels[i].low <= c.near && w->panels[i].high >= far
        && first_atom(w, c.root, c.near) == first_atom(w, c.root, far)) {
        chunk points;
        sample(w, &w->panels[i], c.near, far, c, &points);
        if ((panel->is_smooth = is_resolved(&w->panels[i], c.width, &points))) {
            panel->mass_exponent = masses_of(&points, panel->logs), panel->noise = points.noise;
            return;
        }
    }
    summary direct;
    const summary *s = own->summary.halves ? summary_of(&own->summary, own->cell, c) : NULL;
    if (!s) integrate(w, c, &direct), s = &direct;
    memcpy(panel->logs, s->masses, sizeof panel->logs);
    panel->is_smooth = false, panel->mass_exponent = s->exponent, panel->noise = s->mass ? s->noise / s->mass : 0;
}

/* The arguments of rh_may_count. */
typedef struct {
    const rh_weight *weight;
    const top_panel *top;
    const forecast *forecast;
    double least;
} question;

static double size_at(const question *q, double fraction) {
    const shape *s = &q->top->shape;
    return 2 * (rh_size_at(s, q->top->logs, fraction) + rh_forecast_size_at(q->forecast, s->cell.root, fraction));
}

static bool chunk_counts(const question *q, cell c, const chunk *points) {
    EACH_POINT(i) {
        double mass = points->exponent + rough_log2(POINTS * points->lengths[i]) - points->potential[i] / M_LN2;
        if (points->lengths[i] && mass + size_at(q, c.near + c.width * points->t[i]) > q->least) return true;
    }
    return false;
}

static bool cell_counts(const question *q, cell c, const summary *sum) {
    const rh_weight *w = q->weight;
    const double far = c.near + c.width;
    if (sum && sum->halves)
        return cell_counts(q, half_of(c, 0), &sum->halves[0]) || cell_counts(q, half_of(c, 1), &sum->halves[1]);
    if (sum) { /* its whole mass at each point is a quick bound */
        chunk whole = {.exponent = sum->exponent};
        EACH_POINT(i) whole.t[i] = (i + 0x1p-10) / (POINTS - 1 + 0x1p-9), whole.lengths[i] = sum->mass;
        if (!chunk_counts(q, c, &whole)) return false;
    }
    chunk points;
    for (size_t i = first_panel(w, c); has_panel(w, i, c); i++) {
        sample(w, &w->panels[i], larger(w->panels[i].low, c.near), smaller(w->panels[i].high, far), c, &points);
        if (chunk_counts(q, c, &points)) return true;
    }
    for (size_t i = first_atom(w, c.root, c.near), stop = first_atom(w, c.root, far); i < stop; i += POINTS) {
        sample_atoms(w->atoms + i, stop - i, c, &points);
        if (chunk_counts(q, c, &points)) return true;
    }
    return false;
}

bool rh_may_count(const part *own, const top_panel *p, const forecast *f, double least) {
    const summary *sum = own->summary.halves ? summary_of(&own->summary, own->cell, p->shape.cell) : NULL;
    return cell_counts(&(question){&own->run->weight, p, f, least}, p->shape.cell, sum);
}
