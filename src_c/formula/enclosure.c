/* What a program can do between two samples.
 *
 * A function f(g) is resolved on a cell if g moves by at most a few of the scales on which f changes its shape: about
 * 1, or the distance to a singularity. It then hides no more than g does. If it is not resolved it may do anything
 * within its range, and that whole range counts as hidden. Polynomials hide nothing.
 *
 * Ranges come from interval arithmetic. That overstates a sum or product of terms that move together, so those are
 * also held to the control polygon of the cubic through its values and slopes at the ends, widened by what it hides.
 * The samples have every digit, but for the ranges doubles will do, and are several times faster.
 */
#include <float.h>
#include <math.h>

#include "program.h"

static const double PI = 3.141592653589793;
static const double GAMMA_MINIMUM_AT = 1.4616321449683623;

static const double AIRY_HEIGHT = 0.6; /* of their waves, which tends to 1 / sqrt(pi) times a power */

static const double REACH = 3; /* scales: about half a wave, over which a sine is still all but a cubic */

static double least(double a, double b) { return a < b || b != b ? a : b; }
static double most(double a, double b) { return a > b || b != b ? a : b; }
static double times(double a, double b) { return a && b ? a * b : 0; }
static double width(rh_enclosure e) { return e.low == e.high ? 0 : e.high - e.low; }
static double size(rh_enclosure e) { return most(fabs(e.low), fabs(e.high)); }
static double distance(rh_enclosure e, double point) { return most(0, most(e.low - point, point - e.high)); }
static int straddles(rh_enclosure e, double point) { return e.low < point && point < e.high; }
static void include(rh_enclosure *e, double value) { e->low = least(e->low, value), e->high = most(e->high, value); }
static rh_enclosure negated(rh_enclosure e) { return (rh_enclosure){-e.high, -e.low, e.hidden}; }

/* From the points first + k period. */
static double distance_from_lattice(rh_enclosure e, double first, double period) {
    if (!(width(e) < period)) return 0;
    double below = first + floor((e.high - first) / period) * period;
    return most(0, least(e.low - below, below + period - e.high));
}

/* The change in its argument over which a function keeps its shape. */
static double scale_of(int operation, rh_enclosure g, double exponent) {
    double from_zero = distance(g, 0);
    switch (operation) {
    case RH_power:
        return exponent >= 0 && exponent == floor(exponent) ? INFINITY : from_zero * least(1, 4 / fabs(exponent));
    case RH_log: case RH_log_abs: case RH_sqrt: case RH_log_sinh: case RH_log_expm1: return from_zero;
    case RH_abs: case RH_sign: return straddles(g, 0) ? 0 : INFINITY;
    case RH_log1p: return distance(g, -1);
    case RH_asin: case RH_acos: case RH_acosh: case RH_atanh: return least(distance(g, -1), distance(g, 1));
    case RH_atan: case RH_asinh: case RH_log_cosh: case RH_log_half_erfc: return most(1, from_zero);
    case RH_tanh: case RH_erf: case RH_erfc: return 0.5;
    case RH_tan: return distance_from_lattice(g, PI / 2, PI);
    case RH_lgamma: return g.low > 0 ? from_zero : distance_from_lattice(g, 0, 1);
    case RH_gamma: return g.low > 0 ? least(1, from_zero) : distance_from_lattice(g, 0, 1);
    default: return 1;
    }
}

/* Adds the values at the turning points and poles within the argument's range. */
static void include_turns(rh_enclosure *y, int operation, rh_enclosure g, double exponent) {
    int has_pole = 0;
    switch (operation) {
    case RH_sin: case RH_cos: {
        double crest = operation == RH_sin ? PI / 2 : 0;
        if (!distance_from_lattice(g, crest, 2 * PI)) include(y, 1);
        if (!distance_from_lattice(g, crest + PI, 2 * PI)) include(y, -1);
        break;
    }
    case RH_tan: has_pole = !distance_from_lattice(g, PI / 2, PI); break;
    case RH_gamma: case RH_lgamma:
        has_pole = g.low < 0 && !distance_from_lattice(g, 0, 1);
        if (straddles(g, GAMMA_MINIMUM_AT)) include(y, rh_apply(operation, GAMMA_MINIMUM_AT, 0, 0, 0));
        break;
    case RH_log1p: case RH_asin: case RH_acos: case RH_acosh: case RH_atanh: /* the ends of their domains */
        for (int end = -1; end <= 1; end += 2)
            if (straddles(g, end)) include(y, rh_apply(operation, end, 0, 0, 0));
        break;
    case RH_power: case RH_abs: case RH_cosh: case RH_sqrt: case RH_log: case RH_log_abs: case RH_log_cosh:
    case RH_log_sinh: case RH_log_expm1:
        if (straddles(g, 0)) include(y, rh_apply(operation, 0, exponent, 0, 0));
        has_pole = operation == RH_power && exponent < 0 && straddles(g, 0) && fabs(fmod(exponent, 2)) == 1;
    }
    if (has_pole) y->low = -INFINITY, y->high = INFINITY;
}

/* `y` has the function's range on the cell, and gets what it hides. */
static rh_enclosure with_hidden(rh_enclosure y, rh_enclosure g, double scale) {
    int is_resolved = width(g) <= REACH * scale && g.hidden < width(g);
    y.hidden = times(width(y), is_resolved ? least(1, 4 * g.hidden / width(g)) : 1);
    return y;
}

/* `y` starts as the range of the two samples, at which the argument is g0 and g1. */
static rh_enclosure of_function(rh_enclosure y, int operation, rh_enclosure g, double g0, double g1, double exponent) {
    if (g.low != g0 && g.low != g1) include(&y, rh_apply(operation, g.low, exponent, 0, 0));
    if (g.high != g0 && g.high != g1) include(&y, rh_apply(operation, g.high, exponent, 0, 0));
    if (!width(g)) return y;
    include_turns(&y, operation, g, exponent);
    return with_hidden(y, g, scale_of(operation, g, exponent));
}

/* No two turning points of a special function are within REACH of these. */
static double special_scale(int operation, rh_enclosure g, double order) {
    const double from_zero = distance(g, 0), of_wave = 2. / 3;
    switch (operation) {
    case RH_jv: return least(of_wave, order >= 0 && order == floor(order) ? most(from_zero, of_wave / 2) : from_zero);
    case RH_yv: return least(of_wave, from_zero);
    case RH_airy: return of_wave / 2 / sqrt(most(1, size(g)));
    case RH_erfcx: return most(0.5, g.low);
    default: return from_zero * least(1, 4 / fabs(order));
    }
}

/* A bound on the function at its turning points within the argument's range, or 0 if it has none there. */
static double height_of_turns(int operation, rh_enclosure g, double order) {
    switch (operation) {
    case RH_jv: case RH_yv: /* J^2 + Y^2 <= 2 / (pi sqrt(z^2 - v^2)) beyond the order */
        return least(1, sqrt(2 / PI / sqrt(most(0, pow(distance(g, 0), 2) - order * order))) + DBL_MIN);
    case RH_airy:
        return g.low >= 0 ? 0 : AIRY_HEIGHT * ((int)order % 2 ? pow(1 - g.low, 0.25) : pow(most(1, -g.high), -0.25));
    case RH_ive: return distance(g, 0) < order * order + 2;
    case RH_expie: return g.low < 2 && g.high > 1;
    default: return 0;
    }
}

static rh_enclosure of_special(const rh_specials *specials, rh_enclosure y, int operation, rh_enclosure g, double g0,
                               double g1, double order) {
    if (g.low != g0 && g.low != g1) include(&y, specials->value(operation, g.low, order));
    if (g.high != g0 && g.high != g1) include(&y, specials->value(operation, g.high, order));
    if (!width(g)) return y;
    if (straddles(g, 0)) include(&y, specials->value(operation, 0, order));
    const double scale = special_scale(operation, g, order), height = height_of_turns(operation, g, order);
    if (height && width(g) > REACH * scale) {
        include(&y, height);
        if (operation != RH_expie && (operation != RH_ive || g.low < 0 || order < -1)) include(&y, -height);
    } else if (height) { /* about a single turn it lies within its tangents */
        const double y0 = specials->value(operation, g.low, order), y1 = specials->value(operation, g.high, order);
        const double rise0 = specials->slope(operation, g.low, order, y0) * width(g);
        const double rise1 = specials->slope(operation, g.high, order, y1) * width(g);
        if ((rise0 < 0) != (rise1 < 0)) include(&y, y0 + rise0), include(&y, y1 - rise1);
    }
    return with_hidden(y, g, scale);
}

static rh_enclosure of_product(rh_enclosure y, rh_enclosure f, rh_enclosure g) {
    include(&y, times(f.low, g.low)), include(&y, times(f.low, g.high));
    include(&y, times(f.high, g.low)), include(&y, times(f.high, g.high));
    y.hidden = times(f.hidden, size(g)) + times(g.hidden, size(f));
    return y;
}

static rh_enclosure of_sum(rh_enclosure f, rh_enclosure g) {
    rh_enclosure y = {f.low + g.low, f.high + g.high, f.hidden + g.hidden};
    if (y.low != y.low) y.low = -INFINITY;
    if (y.high != y.high) y.high = INFINITY;
    return y;
}

static rh_enclosure of_extremum(int operation, rh_enclosure f, rh_enclosure g, rh_enclosure gap) {
    if (!straddles(gap, 0)) return (gap.low >= 0) == (operation == RH_max) ? f : g;
    rh_enclosure y = {rh_apply(operation, f.low, g.low, 0, 0), rh_apply(operation, f.high, g.high, 0, 0), 0};
    y.hidden = width(y);
    return y;
}

/* log |e^f + sign e^g|, which is the larger term plus a function of the gap between them. */
static rh_enclosure of_log_sum(rh_enclosure f, rh_enclosure g, rh_enclosure sign, rh_enclosure gap) {
    if (g.high == -INFINITY || f.high == -INFINITY) return g.high == -INFINITY ? f : g;
    double apart = distance(gap, 0), share = exp(-apart), scale = REACH * (sign.low < 0 ? least(0.5, apart) : 0.5);
    rh_enclosure y = {most(f.low, g.low), most(f.high, g.high), 0};
    if (sign.low > 0) y.low = rh_apply(RH_log_sum, f.low, g.low, 1, 0);
    if (sign.low < 0) y.low += log1p(-share), share /= 1 - share;
    y.high = sign.high < 0 ? y.high + log1p(-exp(-size(gap))) : rh_apply(RH_log_sum, f.high, g.high, 1, 0);
    if (!apart)
        y.hidden = width(gap) <= scale ? f.hidden + g.hidden : width(y);
    else {
        rh_enclosure larger = gap.low > 0 ? f : g, smaller = gap.low > 0 ? g : f;
        y.hidden = larger.hidden + share * (width(gap) <= scale ? least(1, larger.hidden + smaller.hidden) : 1);
    }
    return y;
}

static rh_enclosure of_choice(rh_enclosure condition, rh_enclosure yes, rh_enclosure no) {
    if (condition.low > 0 || condition.high <= 0) return condition.low > 0 ? yes : no;
    include(&yes, no.low), include(&yes, no.high);
    yes.hidden = most(yes.hidden, no.hidden); /* they are forms of one function, or meet at a breakpoint */
    return yes;
}

static rh_enclosure within_polygon(rh_enclosure y, double y0, double slope0, double y1, double slope1, double length) {
    rh_enclosure polygon = {least(y0, y1), most(y0, y1), 0};
    if (!isfinite(y0 + y1 + slope0 + slope1 + y.hidden)) return y;
    include(&polygon, y0 + slope0 * length / 3), include(&polygon, y1 - slope1 * length / 3);
    y.low = most(y.low, polygon.low - 2 * y.hidden), y.high = least(y.high, polygon.high + 2 * y.hidden);
    return y;
}

static inline void enclose(const rh_program *program, const rh_sample *left, const rh_sample *right, int has_slopes,
                           rh_enclosure *enclosures) {
    const rh_extended *v0 = left->values, *v1 = right->values, *s0 = left->slopes, *s1 = right->slopes;
    double length = right->x - left->x;
    for (size_t i = 0; i < program->count; i++) {
        int operation = program->steps[i].operation;
        const int *at = program->steps[i].argument;
        rh_enclosure y = enclosures[i] = (rh_enclosure){least(v0[i], v1[i]), most(v0[i], v1[i]), 0};
        if (operation <= RH_shift || y.low != y.low) continue;
        rh_enclosure f = enclosures[at[0]], g = enclosures[at[1]], gap;
        switch (operation) {
        case RH_negative: y = negated(f); break;
        case RH_add: y = of_sum(f, g); break;
        case RH_subtract: y = of_sum(f, negated(g)); break;
        case RH_multiply: y = of_product(y, f, g); break;
        case RH_divide: {
            double r0 = 1 / v0[at[1]], r1 = 1 / v1[at[1]];
            rh_enclosure reciprocal = {least(r0, r1), most(r0, r1), 0};
            y = of_product(y, f, of_function(reciprocal, RH_power, g, v0[at[1]], v1[at[1]], -1));
            break;
        }
        case RH_where: y = of_choice(f, g, enclosures[at[2]]); break;
        case RH_max: case RH_min: case RH_log_sum: case RH_sign_of_sum:
            gap = of_sum(f, negated(g));
            if (has_slopes)
                gap = within_polygon(gap, v0[at[0]] - v0[at[1]], s0[at[0]] - s0[at[1]], v1[at[0]] - v1[at[1]],
                                     s1[at[0]] - s1[at[1]], length);
            y = operation == RH_log_sum       ? of_log_sum(f, g, enclosures[at[2]], gap)
                : operation == RH_sign_of_sum ? of_choice(gap, enclosures[at[2]], enclosures[at[3]])
                                              : of_extremum(operation, f, g, gap);
            break;
        default:
            y = operation >= RH_FIRST_SPECIAL
                    ? of_special(program->specials, y, operation, f, v0[at[0]], v1[at[0]], g.low)
                    : of_function(y, operation, f, v0[at[0]], v1[at[0]], operation == RH_power ? g.low : 0);
        }
        if (has_slopes && ((RH_add <= operation && operation <= RH_divide) || operation == RH_log_sum))
            y = within_polygon(y, v0[i], s0[i], v1[i], s1[i], length);
        include(&y, v0[i]), include(&y, v1[i]);
        y.hidden = least(y.hidden, width(y));
        enclosures[i] = y;
    }
}

void rh_enclose(const rh_program *program, const rh_sample *left, const rh_sample *right, rh_enclosure *enclosures) {
    enclose(program, left, right, 1, enclosures);
}

void rh_enclose_plainly(const rh_program *program, const rh_sample *left, const rh_sample *right,
                        rh_enclosure *enclosures) {
    enclose(program, left, right, 0, enclosures);
}
