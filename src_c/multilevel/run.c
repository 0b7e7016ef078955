/* A run from start to end. Its outermost loop takes one block at a time, and longer ones as the degree grows. */
#include "run.h"

#define SHARE_OF_DEGREE 2 /* a block has at most half the rows before it, so that the last one says what to expect */
#define SHARE_OF_ALL 12   /* longer blocks would save no time, and their levels would take most of the memory */
#define LONG_ENOUGH 32    /* leaves, that a block may have in any case */
#define MANY_ROOTS 8
#define MOST_ATTEMPTS 5
#define MOST_REHEARSALS 2 /* of the first leaf */
#define LEAVES_OF_ONE_LENGTH 12 /* on average */

static rh_status list_top(rh_run *run) {
    run->top.count = 0;
    for (part *p = run->parts; p < run->parts + run->part_count; p++)
        for (size_t j = 0; j < p->top.count; j++) {
            RESERVE(&run->top);
            run->top.items[run->top.count++] = p->top.items[j];
        }
    if (run->top.count > run->report.most_panels) run->report.most_panels = run->top.count;
    return RH_DONE;
}

/* They were chosen with rows that were only a guess. */
static rh_status check_first_cells(rh_run *run, const block *b) {
    const size_t count = run->top.count;
    TRY(rh_for_each_part(run, rh_prepare_top, b));
    TRY(list_top(run));
    return run->top.count > count ? RH_TOO_COARSE : RH_DONE;
}

static rh_status top_block(rh_run *run, block b) {
    const size_t stop = b.first + b.count;
    for (int i = 0; i < run->part_count; i++) run->parts[i].surprises.count = 0;
    for (bool is_first = true; b.attempt < MOST_ATTEMPTS; is_first = false) {
        const size_t known = rh_count_surprises(run);
        TRY(rh_for_each_part(run, rh_prepare_top, &b));
        TRY(list_top(run));
        if (b.first && is_first) TRY(rh_rezone(run, run->starts[b.first]));
        if (run->zone_count > 2) run->report.last_gap = run->starts[stop];
        double noise = 0;
        for (int i = 0; i < run->part_count; i++) noise += run->parts[i].noise;
        run->report.noise = larger(run->report.noise, noise);
        frame frames[MOST_ZONES];
        memcpy(frames, run->frames, sizeof frames);
        rh_status status = rh_block(run, b);
        if (!status) status = rh_for_each_part(run, rh_check_left_out, &b);
        if (!status && !b.first && b.attempt < MOST_REHEARSALS) status = check_first_cells(run, &b);
        if (!status && stop == run->leaves && !run->wants_nodes) return RH_DONE;
        if (!status) return rh_for_each_part(run, rh_advance_top, &b);
        if (status != RH_TOO_COARSE) return status;
        b.attempt += rh_count_surprises(run) == known;
        TRY(rh_rewind(run, &b, frames));
    }
    return RH_TOO_COARSE;
}

/* The rows that are given serve only for the first forecast: the polynomials stay bounded on a narrow band only with
 * rows that have been made from those very values. */
static rh_status all_blocks(rh_run *run) {
    run->zone_count = 1, run->zones[0] = (zone){0, -1}, run->frames[0] = (frame){1, 0};
    TRY(rh_for_each_part(run, rh_start_top, NULL));
    TRY(rh_known_block(run, (block){.count = 1}));
    const double longest = larger(run->leaves / SHARE_OF_ALL, LONG_ENOUGH);
    for (size_t first = 0, left; (left = run->leaves - first);) {
        int level = 0;
        while (level + 1 < MOST_LEVELS && run->parts->levels[level].latest && leaves_at(level) < left
               && leaves_at(level + 1) <= first / SHARE_OF_DEGREE && leaves_at(level + 1) <= longest) level++;
        const size_t count = leaves_at(level) < left ? leaves_at(level) : left;
        TRY(top_block(run, (block){.level = level, .is_top = true, .first = first, .count = count}));
        first += count;
    }
    if (run->wants_nodes && run->leaves == 1) { /* the edges have not been looked for yet */
        TRY(rh_for_each_part(run, rh_prepare_top, NULL));
        TRY(list_top(run));
        TRY(rh_rezone(run, run->n));
    }
    for (int z = 0; z < run->zone_count && run->wants_nodes; z++)
        if (run->zones[z].hard_root >= 0) { /* polishing its nodes takes the masses of p_n^2 w */
            TRY(rh_for_each_part(run, rh_prepare_top, NULL));
            break;
        }
    return list_top(run);
}

static void free_levels(part *p) {
    for (level *l = p->levels; l < p->levels + MOST_LEVELS; l++) {
        l->latest = NULL;
        rh_shed_level(l), rh_free(l->surprises.items);
        *l = (level){0};
    }
}

rh_status rh_run_rows(rh_run *run, int workers, rh_report *report) {
    rh_status status = rh_start_team(run, workers);
    if (!status) status = all_blocks(run);
    rh_end_team(run);
    for (int i = 0; i < run->part_count; i++) free_levels(&run->parts[i]);
    for (size_t j = 1; j < run->leaves; j++) run->report.mismatch = larger(run->report.mismatch, run->mismatch[j]);
    *report = run->report;
    return status;
}

/* Leaves of one length would round alike. That acts as a periodic change of the rows, with which the polynomials
 * resonate at a few x. So the length changes by one row now and then, which no forecast notices. */
static void divide_into_leaves(rh_run *run) {
    uint32_t random = 0;
    for (size_t shortened = 0, *start = run->starts; *start < run->n; start++, run->leaves++) {
        start[1] = start[0] + RH_LEAF - shortened < run->n ? start[0] + RH_LEAF - shortened : run->n;
        random = 1664525 * random + 1013904223;
        shortened ^= random < UINT32_MAX / LEAVES_OF_ONE_LENGTH;
    }
}

/* A few roots are cut, for the threads to share. The zeros crowd towards the origin, and where the weight fades out
 * they stop about half way. */
static bool divide_into_parts(rh_run *run) {
    static const double whole[] = {1}, halves[] = {0.5, 1}, at_an_end[] = {0.125, 0.25, 0.5, 0.75, 1},
                        fading[] = {0.125, 0.25, 0.375, 0.5, 1};
    const int roots = (int)run->weight.root_count;
    if (!(run->parts = rh_aligned(roots * sizeof fading / sizeof *fading * sizeof(part)))) return false;
    for (int root = 0; root < roots; root++) {
        const double *far = roots >= MANY_ROOTS ? whole : 2 * roots >= MANY_ROOTS ? halves
                            : run->weight.roots[root].is_end ? at_an_end : fading;
        for (double near = 0; near < 1; near = *far++) {
            part *p = &run->parts[run->part_count++];
            *p = (part){.run = run, .cell = {root, near, *far - near}, .paths = {rh_new_path(), rh_new_path()}};
            if (!p->paths[0] || !p->paths[1]) return false;
        }
    }
    return true;
}

rh_run *rh_run_new(const rh_weight *weight, size_t n, double *a, double *root_b, int wants_nodes,
                   int (*poll)(void *, size_t), void *context) {
    rh_run *run = rh_zeroed(1, sizeof *run);
    if (!run) return NULL;
    run->weight = *weight, run->n = n, run->a = a, run->root_b = root_b, run->wants_nodes = wants_nodes;
    run->poll = poll, run->context = context;
    const size_t room = n / (RH_LEAF - 1) + 2;
    run->next_a = rh_zeroed(room, sizeof(double)), run->mismatch = rh_zeroed(room, sizeof(double));
    if ((run->starts = rh_zeroed(room, sizeof(size_t)))) divide_into_leaves(run);
    if (run->starts && run->next_a && run->mismatch && divide_into_parts(run)) return run;
    rh_run_free(run);
    return NULL;
}

void rh_run_free(rh_run *run) {
    if (!run) return;
    for (int i = 0; i < run->part_count; i++) {
        part *p = &run->parts[i];
        rh_free_store(&p->store);
        rh_free(p->top.items), rh_free(p->trunks.items), rh_free(p->hints.shapes.items), rh_free(p->surprises.items);
        rh_free(p->paths[0]), rh_free(p->paths[1]), rh_free_summary(&p->summary);
    }
    rh_free(run->parts), rh_free(run->top.items), rh_free(run->leaf_panels), rh_free(run->leaf_masses);
    rh_free(run->next_a), rh_free(run->mismatch), rh_free(run->starts), rh_free(run);
}
