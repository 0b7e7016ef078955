/* The collocation system and its LU factorisation, on one thread. At this size a threaded LAPACK is several times
   slower, and far more so while another BLAS's threads are spinning. linear_table.h states what each loop computes. */
#include <math.h>

#include "cauchy_loops.h"
#include "complex_lanes.h"

/* The rows of a tile of the matrix that stays in registers. AVX-512 has twice as many of those as the rest. */
#define TILE_ROWS (LANES == 8 ? 4 : 2)
#define SLAB (3 * RH_BLOCK) /* columns updated at once: a panel's rows of them stay in the first cache */
#define EACH_TILE_ROW(r) _Pragma("GCC unroll 4") for (int r = 0; r < TILE_ROWS; r++)

/* A row of a complex matrix at the points of LANES terms from j on. Lanes past the last term repeat it. */
INLINE complex_vec at_points(const double *row, const rh_terms *terms, size_t j, int are_consecutive) {
    if (are_consecutive) return load_complex(row + 2 * terms->point[j]);
    double entries[2 * LANES];
    EACH_LANE(l) {
        const size_t point = terms->point[smaller_size(j + l, terms->count - 1)];
        memcpy(entries + 2 * l, row + 2 * point, 2 * sizeof(double));
    }
    return load_complex(entries);
}

static void assemble_system(const rh_terms *terms, size_t first_point, size_t points, const double *direct,
                            const double *mirrored, size_t n, double *a, double *work) {
    const size_t width = n + RH_ROW_PADDING, paired = terms->paired;
    const size_t padded = (n - paired + LANES - 1) / LANES * LANES;
    /* For each term, the four parts of its row, and how many terms from it on are at consecutive points. */
    double *row = work, *run = work + 4 * width;
    memset(work, 0, 5 * width * sizeof(double));
    for (size_t j = terms->count; j-- > 0;) {
        for (int part = 0; part < 4; part++) row[part * width + j] = terms->row[4 * j + part] * (j < paired ? 1 : 0.5);
        run[j] = j + 1 < terms->count && terms->point[j + 1] == terms->point[j] + 1 ? run[j + 1] + 1 : 1;
    }
    for (size_t i = 0; i < terms->count; i++) {
        if (terms->point[i] < first_point || terms->point[i] >= first_point + points) continue;
        const size_t start = 2 * (terms->point[i] - first_point) * terms->points;
        const double *column = terms->column + 4 * i;
        const complex_vec first = {splat(column[0]), splat(column[1])}, second = {splat(column[2]), splat(column[3])};
        double *real = a + (paired + i) * width, *imaginary = a + i * width;
        /* Downwards, so that what the last register of imaginary parts spills over the real parts is overwritten. */
        for (size_t j = padded; j > 0;) {
            j -= LANES;
            const complex_vec left = load_parts(row + j, width), right = load_parts(row + 2 * width + j, width);
            const complex_vec p = times(left, first), q = times(right, second);
            const complex_vec r = times(conjugate(left), first), s = times(conjugate(right), second);
            const complex_vec own =
                times(at_points(direct + start, terms, j, run[j] >= LANES), (complex_vec){p.re + q.re, p.im + q.im});
            const complex_vec image = times(conjugate(at_points(mirrored + start, terms, j, run[j] >= LANES)),
                                            (complex_vec){r.re - s.re, r.im - s.im});
            if (j < paired) store(real + j, own.im - image.im);
            store(real + paired + j, -(own.re + image.re));
            if (i >= paired) continue;
            if (j < paired) store(imaginary + j, image.re - own.re);
            store(imaginary + paired + j, -(own.im + image.im));
        }
        real[paired + i] += 1;
        if (i < paired) imaginary[i] += 1;
    }
    for (size_t i = paired + terms->count; i < n; i++) {
        memset(a + i * width, 0, n * sizeof(double));
        a[i * width + i] = 1;
    }
}

/* The index of the largest |column[i]| with first <= i < count, for first < LANES. It is `first` if all are NaN. */
INLINE size_t largest_entry(const double *column, size_t first, size_t count) {
    vec ramp, where = splat(0);
    EACH_LANE(l) ramp[l] = l;
    vec largest = choose((bits)(ramp >= (double)first), magnitude(load(column)), splat(-1)), index = splat(0);
    for (size_t i = LANES; i < count; i += LANES) {
        vec size = magnitude(load(column + i));
        bits is_larger = (bits)(size > largest);
        index += LANES;
        largest = choose(is_larger, size, largest), where = choose(is_larger, index, where);
    }
    double top = -1;
    size_t best = first;
    where += ramp;
    EACH_LANE(l) {
        size_t here = (size_t)(int64_t)where[l];
        best = largest[l] > top ? here : best, top = largest[l] > top ? largest[l] : top;
    }
    return best;
}

/* A square of LANES rows. Each pass splits the even entries from the odd, which rotates the bits of their indices. */
INLINE void transpose_square(double *to, const double *from, size_t width) {
    vec rows[LANES], split[LANES];
    EACH_LANE(l) rows[l] = load(from + l * width);
    _Pragma("GCC unroll 3") for (int done = 1; done < LANES; done *= 2) {
        EACH_LANE(l) if (l % 2 == 0) {
            split[l / 2] = PICK_LANES(rows[l], rows[l | 1], EVERY_OTHER(0));
            split[(LANES + l) / 2] = PICK_LANES(rows[l], rows[l | 1], EVERY_OTHER(1));
        }
        EACH_LANE(l) rows[l] = split[l];
    }
    EACH_LANE(l) store(to + l * width, rows[l]);
}

/* Eliminates the LANES columns from `strip` on. They are copied to the rows of `work`, to run along the lanes. */
static void factor_strip(size_t n, double *a, size_t strip, size_t *pivots, double *work) {
    const size_t width = n + RH_ROW_PADDING, count = n - strip;
    double *corner = a + strip * width + strip;
    vec ramp;
    EACH_LANE(l) ramp[l] = l;
    for (size_t i = 0; i < count; i += LANES) transpose_square(work + i, corner + i * width, width);
    EACH_LANE(k) {
        double *column = work + k * width, pivot_row[LANES];
        size_t best = largest_entry(column, k, count);
        pivots[strip + k] = strip + best;
        EACH_LANE(l) {
            pivot_row[l] = work[l * width + best];
            work[l * width + best] = work[l * width + k], work[l * width + k] = pivot_row[l];
        }
        double inverse = 1 / pivot_row[k], *upper = a + (strip + k) * width, *lower = a + (strip + best) * width;
        for (size_t j = 0; upper != lower && j < n; j += LANES) {
            vec kept = load(upper + j);
            store(upper + j, load(lower + j)), store(lower + j, kept);
        }
        bits is_below = (bits)(ramp > (double)k);
        vec factor = choose(is_below, load(column) * inverse, splat(0));
        store(column, choose(is_below, factor, load(column)));
        EACH_LANE(l) if (l > k) store(work + l * width, load(work + l * width) - factor * pivot_row[l]);
        for (size_t i = LANES; i < count; i += LANES) {
            store(column + i, factor = load(column + i) * inverse);
            EACH_LANE(l) if (l > k) store(work + l * width + i, load(work + l * width + i) - factor * pivot_row[l]);
        }
    }
    for (size_t i = 0; i < count; i += LANES) transpose_square(corner + i * width, work + i, width);
}

/* Applies the eliminated strip to the LANES columns from j on. */
static void update_strip(size_t n, double *a, size_t strip, size_t j) {
    const size_t width = n + RH_ROW_PADDING;
    vec upper[LANES];
    EACH_LANE(i) {
        double *row = a + (strip + i) * width;
        upper[i] = load(row + j);
        EACH_LANE(k) if (k < i) upper[i] -= row[strip + k] * upper[k];
        store(row + j, upper[i]);
    }
    for (double *row = a + (strip + LANES) * width; row < a + n * width; row += width) {
        vec sum = load(row + j);
        EACH_LANE(k) sum -= row[strip + k] * upper[k];
        store(row + j, sum);
    }
}

/* A tile is TILE_ROWS rows of `chains` registers. Each caller gives a constant, so that these loops unroll. */
#define EACH_CHAIN(u) EACH(u) if (u < chains)

INLINE void load_tile(int chains, vec tile[][CHAINS], const double *from, size_t width) {
    EACH_TILE_ROW(r) EACH_CHAIN(u) tile[r][u] = load(from + r * width + u * LANES);
}

INLINE void store_tile(int chains, double *to, vec tile[][CHAINS], size_t width) {
    EACH_TILE_ROW(r) EACH_CHAIN(u) store(to + r * width + u * LANES, tile[r][u]);
}

/* tile -= left * right, where left has `depth` columns. */
INLINE void subtract_product(int chains, vec tile[][CHAINS], const double *left, size_t width, const double *right,
                             size_t right_width, size_t depth) {
    _Pragma("GCC unroll 8") for (size_t k = 0; k < depth; k++) EACH_TILE_ROW(r)
        EACH_CHAIN(u) tile[r][u] -= left[r * width + k] * load(right + k * right_width + u * LANES);
}

/* x <- L^-1 x, for the unit lower triangle of order n at `a`, and the columns of one tile. */
INLINE void forward_substitution(int chains, size_t n, const double *a, size_t width, double *x, size_t x_width) {
    for (size_t i = 0; i < n; i += TILE_ROWS) {
        const double *row = a + i * width;
        vec tile[TILE_ROWS][CHAINS];
        load_tile(chains, tile, x + i * x_width, x_width);
        for (size_t k = 0; k < i; k += TILE_ROWS)
            subtract_product(chains, tile, row + k, width, x + k * x_width, x_width, TILE_ROWS);
        EACH_TILE_ROW(r) EACH_TILE_ROW(k) if (k < r) EACH_CHAIN(u) tile[r][u] -= row[r * width + i + k] * tile[k][u];
        store_tile(chains, x + i * x_width, tile, x_width);
    }
}

/* x <- U^-1 x, likewise for the upper triangle. */
INLINE void back_substitution(int chains, size_t n, const double *a, size_t width, double *x, size_t x_width) {
    for (size_t i = n; i > 0;) {
        i -= TILE_ROWS;
        const double *row = a + i * width;
        vec tile[TILE_ROWS][CHAINS];
        load_tile(chains, tile, x + i * x_width, x_width);
        for (size_t k = i + TILE_ROWS; k < n; k += TILE_ROWS)
            subtract_product(chains, tile, row + k, width, x + k * x_width, x_width, TILE_ROWS);
        EACH_TILE_ROW(from_last) {
            const int r = TILE_ROWS - 1 - from_last;
            EACH_TILE_ROW(k) if (k > r) EACH_CHAIN(u) tile[r][u] -= row[r * width + i + k] * tile[k][u];
            EACH_CHAIN(u) tile[r][u] *= 1 / row[r * width + i + r];
        }
        store_tile(chains, x + i * x_width, tile, x_width);
    }
}

/* Applies the eliminated panel, which is the columns from `first` to `stop`, to `count` <= SLAB columns from j on. */
static void update_slab(size_t n, double *a, size_t first, size_t stop, size_t j, size_t count) {
    const size_t width = n + RH_ROW_PADDING, depth = stop - first;
    _Alignas(vec) double upper[SLAB / GROUP][RH_BLOCK * GROUP];
    for (size_t g = 0; g < count / GROUP; g++) {
        double *top = a + first * width + j + g * GROUP;
        forward_substitution(CHAINS, depth, a + first * width + first, width, top, width);
        for (size_t i = 0; i < depth; i++) memcpy(upper[g] + i * GROUP, top + i * width, GROUP * sizeof(double));
    }
    for (double *row = a + stop * width; row < a + n * width; row += TILE_ROWS * width)
        for (size_t g = 0; g < count / GROUP; g++) {
            vec tile[TILE_ROWS][CHAINS];
            load_tile(CHAINS, tile, row + j + g * GROUP, width);
            _Pragma("GCC unroll 1") for (size_t k = 0; k < depth; k += 2)
                subtract_product(CHAINS, tile, row + first + k, width, upper[g] + k * GROUP, GROUP, 2);
            store_tile(CHAINS, row + j + g * GROUP, tile, width);
        }
}

/* The first panel is the narrow one, so that what lies to the right of each is whole groups. */
static void lu_factor(size_t n, double *a, size_t *pivots, double *work) {
    for (size_t first = 0, stop = (n - 1) % RH_BLOCK + 1; first < n; first = stop, stop += RH_BLOCK) {
        for (size_t strip = first; strip < stop; strip += LANES) {
            factor_strip(n, a, strip, pivots, work);
            for (size_t j = strip + LANES; j < stop; j += LANES) update_strip(n, a, strip, j);
        }
        for (size_t j = stop; j < n; j += SLAB) update_slab(n, a, first, stop, j, smaller_size(SLAB, n - j));
    }
}

INLINE void solve_tile(int chains, size_t n, const double *a, const size_t *pivots, double *x, size_t gap) {
    for (size_t i = 0; i < n; i++) EACH_CHAIN(u) {
        double *upper = x + i * gap + u * LANES, *lower = x + pivots[i] * gap + u * LANES;
        vec kept = load(upper);
        store(upper, load(lower)), store(lower, kept);
    }
    forward_substitution(chains, n, a, n + RH_ROW_PADDING, x, gap);
    back_substitution(chains, n, a, n + RH_ROW_PADDING, x, gap);
}

static void lu_solve(size_t n, const double *a, const size_t *pivots, size_t count, double *sides, size_t gap) {
    for (size_t j = 0; j < count; j += GROUP)
        if (count - j > GROUP / 2) solve_tile(CHAINS, n, a, pivots, sides + j, gap);
        else solve_tile(CHAINS / 2, n, a, pivots, sides + j, gap);
}

static void matrix_product(size_t rows, size_t n, const double *left, size_t count, const double *right, double *out,
                           size_t gap) {
    for (size_t j = 0; j < count; j += GROUP)
        for (size_t i = 0; i < rows; i += TILE_ROWS) {
            vec tile[TILE_ROWS][CHAINS] = {0};
            for (size_t k = 0; k < n; k += TILE_ROWS)
                subtract_product(CHAINS, tile, left + i * n + k, n, right + k * gap + j, gap, TILE_ROWS);
            EACH_TILE_ROW(r) EACH(u) tile[r][u] = -tile[r][u];
            store_tile(CHAINS, out + i * gap + j, tile, gap);
        }
}

#define LINEAR_LOOPS {cauchy_tops, cauchy_entries, assemble_system, lu_factor, lu_solve, matrix_product}
