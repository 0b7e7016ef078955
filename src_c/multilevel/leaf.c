/* The rows of the shortest block, by the Stieltjes procedure on M. */
#include "run.h"

#define GAIN 0.4 /* a whole correction of a frame at every leaf would drive a parametric resonance in the polynomials */
#define LARGEST_CORRECTION 1e-9 /* a frame that is further off has not merely drifted */

/* Brings the masses of all parts together. */
static rh_status lay_out(rh_run *run) {
    size_t count = 0;
    for (int i = 0; i < run->part_count; i++) count += run->parts[i].levels[0].m.count;
    if (count > run->leaf_room) {
        rh_free(run->leaf_panels), rh_free(run->leaf_masses);
        run->leaf_room = 2 * count;
        run->leaf_panels = rh_aligned(run->leaf_room * sizeof(rh_leaf_panel));
        run->leaf_masses = rh_aligned(run->leaf_room * sizeof(mass *));
        if (!run->leaf_panels || !run->leaf_masses) return RH_NO_MEMORY;
    }
    run->leaf_cells = 0;
    for (const part *p = run->parts; p < run->parts + run->part_count; p++)
        for (size_t j = 0; j < p->levels[0].m.count; j++)
            run->leaf_masses[run->leaf_cells++] = &p->levels[0].m.items[j];
    for (size_t j = 0; j < count; j++) {
        const mass *m = run->leaf_masses[j];
        rh_leaf_panel *p = &run->leaf_panels[j];
        const rh_root root = run->weight.roots[m->cell.root];
        double factor = power_of_two(m->exponent);
        EACH_POINT(i) p->x[i] = root.origin + root.length * (m->cell.near + m->cell.width * rh_tables.t[i]);
        memset(p->values, 0, sizeof p->values);
        for (int r = 0; r < 3; r++) EACH_POINT(i) p->m[r][i] = m->m[r][i] * (r == 1 ? 2 * factor : factor);
    }
    return RH_DONE;
}

/* Makes values[slot] the polynomial now p_m + before p_{m-1}, and finds its squared norm, and that times x. */
static void set_polynomial(rh_run *run, int slot, double now, double before, double *sums) {
    for (size_t j = 0; j < run->leaf_cells; j++) {
        frame f = run->frames[run->leaf_masses[j]->zone];
        rh_row *values = run->leaf_panels[j].values[slot];
        EACH_POINT(i) values[0][i] = now * f.cosine + before * f.sine, values[1][i] = before * f.cosine - now * f.sine;
    }
    rh_tables.loops.matrix_stieltjes_step(run->leaf_cells, run->leaf_panels, !slot, 0, 0, -1, sums);
}

/* The recurrence at a hard edge e gathers the rounding of all rows so far, which would blur the first zeros' distance
 * from it. But v2 / (x - e) is the kernel polynomial, so the integral D of v2^2 / (x - e) is stationary, and gives the
 * true frame: D root_b = -cosine sine ||p||^2. Turning the frame, and not the masses, changes the last row by a
 * rounding error in this zone alone. */
static void correct_frame(rh_run *run, int z, double root_b, double norm) {
    const int root = run->zones[z].hard_root;
    const rh_root own = run->weight.roots[root];
    frame *f = &run->frames[z];
    double integral = 0;
    for (size_t j = 0; j < run->leaf_cells; j++) {
        const mass *m = run->leaf_masses[j];
        const rh_row *masses = run->leaf_panels[j].m;
        const rh_root other = run->weight.roots[m->cell.root];
        frame g = run->frames[m->zone];
        double c = f->cosine * g.cosine + f->sine * g.sine, s = f->cosine * g.sine - f->sine * g.cosine, sum = 0;
        rh_row terms;
        EACH_POINT(i) {
            double gap = (other.origin - own.origin) + other.length * (m->cell.near + m->cell.width * rh_tables.t[i]);
            terms[i] = (s * (s * masses[0][i] + c * masses[1][i]) + c * c * masses[2][i]) / gap;
        }
        EACH_POINT(i) sum += terms[i];
        if (m->cell.root == root) sum += m->defect * power_of_two(m->exponent) / own.length;
        integral += sum;
    }
    const double error = integral * root_b / norm + f->cosine * f->sine;
    const double turn = GAIN * error;
    if (fabs(error) < LARGEST_CORRECTION) *f = (frame){f->cosine - turn * f->sine, f->sine + turn * f->cosine};
}

/* p^2 w is densest at a soft edge, and the main axis of M there is the direction that v has. */
static void follow_soft_edges(const rh_run *run, int now, const double *scales, frame *frames) {
    double densest[MOST_ZONES];
    for (int z = 0; z < run->zone_count; z++) densest[z] = 0, frames[z] = run->frames[z];
    size_t panel[MOST_ZONES];
    int point[MOST_ZONES];
    for (size_t j = 0; j < run->leaf_cells; j++) {
        const mass *m = run->leaf_masses[j];
        const rh_leaf_panel *p = &run->leaf_panels[j];
        if (run->zones[m->zone].hard_root >= 0) continue;
        double width = m->cell.width * fabs(run->weight.roots[m->cell.root].length);
        EACH_POINT(i) {
            double trace = p->m[0][i] + p->m[2][i], length = width * rh_tables.weights[i];
            if (trace > densest[m->zone] * length)
                densest[m->zone] = trace / length, panel[m->zone] = j, point[m->zone] = i;
        }
    }
    for (int z = 0; z < run->zone_count; z++) {
        if (!densest[z]) continue;
        const rh_leaf_panel *p = &run->leaf_panels[panel[z]];
        const int i = point[z];
        double p1 = p->values[now][0][i] * scales[0], p2 = p->values[now][1][i] * scales[0];
        double q1 = p->values[!now][0][i] * scales[1], q2 = p->values[!now][1][i] * scales[1];
        double m11 = p->m[0][i], m12 = p->m[1][i] / 2, m22 = p->m[2][i];
        double left = m11 * p1 + m12 * p2, right = m12 * p1 + m22 * p2;
        double qq = (m11 * q1 + 2 * m12 * q2) * q1 + m22 * q2 * q2;
        double angle = atan2(2 * (left * q1 + right * q2), left * p1 + right * p2 - qq) / 2;
        frames[z] = (frame){cos(angle), sin(angle)};
    }
}

rh_status rh_leaf_rows(rh_run *run, size_t leaf) {
    const size_t first = run->starts[leaf];
    const int count = (int)(run->starts[leaf + 1] - first);
    double *a = run->a + first, *root_b = run->root_b + first, sums[2], before[2], both[2];
    TRY(lay_out(run));
    set_polynomial(run, 1, 0, 1, before);
    set_polynomial(run, 0, 1, 1, both);
    set_polynomial(run, 0, 1, 0, sums);
    if (run->wants_nodes) {
        for (int z = 0; z < run->zone_count; z++)
            if (run->zones[z].hard_root >= 0) correct_frame(run, z, root_b[0], before[0]);
    }
    run->norm = sums[0];
    if (!leaf) run->report.log_mass = log(sums[0]);
    /* What p_m has of p_{m-1} would pass on to every later pair, and add up. So each leaf's first a takes it out. */
    double overlap = (both[0] - sums[0] - before[0]) / (2 * sums[0]), shift = sums[1] / sums[0] - root_b[0] * overlap;
    if (run->weight.is_half) overlap = shift = 0;
    if (leaf) {
        double of_a = (fabs(shift - run->next_a[leaf - 1]) + root_b[0] * fabs(overlap)) / (fabs(shift) + root_b[0]);
        run->mismatch[leaf] = larger(fabs(sums[0] / before[0] - 1), of_a);
    }
    /* Each new polynomial is stored with the norm root_b, and is divided by that when it is used. */
    double scales[2] = {1 / sqrt(sums[0]), 1 / sqrt(sums[0])};
    for (int k = 0; k < count; k++) {
        a[k] = shift;
        rh_tables.loops.matrix_stieltjes_step(run->leaf_cells, run->leaf_panels, k % 2, shift, scales[0],
                                              root_b[k] * scales[1], sums);
        if (!(sums[0] > 0 && sums[0] < INFINITY)) return RH_TOO_COARSE;
        root_b[k + 1] = sqrt(sums[0]), shift = run->weight.is_half ? 0 : sums[1] / sums[0];
        scales[1] = scales[0], scales[0] = 1 / root_b[k + 1];
    }
    run->next_a[leaf] = shift;
    frame last_frames[MOST_ZONES];
    follow_soft_edges(run, count % 2, scales, last_frames);
    rh_leaf_steps(run, leaf, last_frames);
    return RH_DONE;
}
