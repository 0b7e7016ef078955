/* The special functions, by SciPy's compiled routines, and by their asymptotic series where those lose digits or give
 * up. rhcore/_piece/symbolic/specials.py says what each is. specials.pxi includes this, and fills in `rh_scipy`. */
#ifndef RH_SPECIALS_H
#define RH_SPECIALS_H

#include "program.h"

#define EXT(function) RH_EXTENDED(function)

typedef double rh_of_one(double, int);
typedef double rh_of_two(double, double, int);
typedef void rh_four_of_one(double, double *, double *, double *, double *);

enum {
    SCIPY_JV, SCIPY_YV, SCIPY_IVE, SCIPY_KVE, SCIPY_EXPN, SCIPY_EXPI, SCIPY_ERFCX, SCIPY_AIRY, SCIPY_AIRYE, SCIPY_ALL
};
static void *rh_scipy[SCIPY_ALL];

enum {
    MOST_SERIES_TERMS = 200,
    HANKEL_FROM = 30,  /* plus the order squared. The least term of each series is then below any rounding */
    AIRY_FROM = 12,
    EXPINT_FROM = 600, /* e^z is still a double */
    EI_FROM = 60,
    POWER_LAW_FROM = 1000 * RH_HIGHEST_ORDER * RH_HIGHEST_ORDER
};
static const rh_extended SPECIAL_PI = 3.14159265358979323846264338327950288L;
static const double SMALLEST_ARGUMENT = 1e-290; /* SciPy takes one that is a little smaller for 0 */

/* The terms t[0] = 1, t[k] = t[k - 1] ratio(k, order) / z of an asymptotic series, summed by k modulo 4. */
typedef struct {
    rh_extended by_phase[4];
} phased_sums;

static phased_sums asymptotic_sums(rh_extended (*ratio)(int, rh_extended), rh_extended order, rh_extended z) {
    phased_sums sums = {{1, 0, 0, 0}};
    rh_extended term = 1;
    for (int k = 1; k < MOST_SERIES_TERMS && EXT(fabs)(term) > RH_EXTENDED_EPSILON / 8; k++)
        sums.by_phase[k % 4] += term *= ratio(k, order) / z;
    return sums;
}

/* The sum of sign^k t[k]. */
static rh_extended signed_sum(phased_sums s, int sign) {
    return (s.by_phase[0] + s.by_phase[2]) + sign * (s.by_phase[1] + s.by_phase[3]);
}

/* The real part of e^(i (z - pi lag)) times the sum of i^k t[k]. The two angles are kept apart, as z may be huge. */
static rh_extended wave_sum(phased_sums s, rh_extended z, rh_extended lag) {
    const rh_extended even = s.by_phase[0] - s.by_phase[2], odd = s.by_phase[1] - s.by_phase[3];
    const rh_extended angle = SPECIAL_PI * EXT(fmod)(lag, 2), c = EXT(cos)(angle), d = EXT(sin)(angle);
    if (isinf(z)) return 0;
    return (even * c + odd * d) * rh_apply(RH_cos, z, 0, 0, 0) + (even * d - odd * c) * rh_apply(RH_sin, z, 0, 0, 0);
}

static rh_extended hankel_ratio(int k, rh_extended v) { return (4 * v * v - (2 * k - 1) * (2 * k - 1)) / (8 * k); }
static rh_extended expint_ratio(int k, rh_extended n) { return n + k - 1; }

static int is_whole_order(rh_extended v) { return v == EXT(floor)(v); }
static int is_far(rh_extended z, rh_extended v) { return EXT(fabs)(z) > HANKEL_FROM + v * v; }

static rh_extended bessel(int operation, rh_extended z, rh_extended v) {
    const int is_first_kind = operation == RH_jv || operation == RH_ive;
    if (z < 0) return is_first_kind && is_whole_order(v) ? (EXT(fmod)(v, 2) ? -1 : 1) * bessel(operation, -z, v) : NAN;
    if (is_far(z, v)) {
        const phased_sums sums = asymptotic_sums(hankel_ratio, v, z);
        const rh_extended root = EXT(sqrt)(2 / SPECIAL_PI) / EXT(sqrt)(z);
        if (operation == RH_ive) return root / 2 * signed_sum(sums, -1);
        if (operation == RH_kve) return root * SPECIAL_PI / 2 * signed_sum(sums, 1);
        return root * wave_sum(sums, z, v / 2 + (operation == RH_jv ? 0.25 : 0.75));
    }
    if (!is_first_kind && z > 0 && z < SMALLEST_ARGUMENT) { /* only the leading term is left */
        const rh_extended last = bessel(operation, SMALLEST_ARGUMENT, v), ratio = SMALLEST_ARGUMENT / z;
        if (v) return last * EXT(pow)(ratio, EXT(fabs)(v));
        return last + EXT(log)(ratio) * (operation == RH_kve ? 1 : -2 / SPECIAL_PI);
    }
    return ((rh_of_two *)rh_scipy[SCIPY_JV + operation - RH_jv])(v, z, 0);
}

/* `which` counts Ai, Ai', Bi, Bi'. Far out they are Bessel functions of zeta = 2/3 |z|^(3/2), of order 1/3 or 2/3. */
static rh_extended airy(int is_scaled, rh_extended z, int which) {
    if (is_scaled && z < 0) return NAN;
    if (!(EXT(fabs)(z) > AIRY_FROM)) {
        double values[4];
        rh_four_of_one *routine = (rh_four_of_one *)rh_scipy[is_scaled ? SCIPY_AIRYE : SCIPY_AIRY];
        routine(z, values, values + 1, values + 2, values + 3);
        return values[which];
    }
    const int is_slope = which % 2, is_bi = which / 2;
    const rh_extended root = EXT(sqrt)(EXT(fabs)(z)), zeta = 2 * EXT(fabs)(z) * root / 3;
    const rh_extended size = (is_slope ? EXT(sqrt)(root) : 1 / EXT(sqrt)(root)) / EXT(sqrt)(SPECIAL_PI);
    const phased_sums sums = asymptotic_sums(hankel_ratio, (rh_extended)(1 + is_slope) / 3, zeta);
    if (z < 0) return size * wave_sum(sums, zeta, 0.25 + 0.5 * (is_slope - is_bi));
    const rh_extended scaled = size * (is_bi ? 1 : is_slope ? -0.5 : 0.5) * signed_sum(sums, is_bi ? -1 : 1);
    return is_scaled ? scaled : scaled * EXT(exp)(is_bi ? zeta : -zeta);
}

static rh_extended scaled_expint(rh_extended z, rh_extended n) {
    if (z < 0 || !n) return z < 0 ? NAN : 1 / z;
    if (z > EXPINT_FROM) return signed_sum(asymptotic_sums(expint_ratio, n, z), -1) / z;
    return ((rh_of_two *)rh_scipy[SCIPY_EXPN])(n, z, 0) * EXT(exp)((double)z);
}

static rh_extended scaled_ei(rh_extended z) {
    if (EXT(fabs)(z) > EI_FROM) return signed_sum(asymptotic_sums(expint_ratio, 1, z), 1) / z;
    return ((rh_of_one *)rh_scipy[SCIPY_EXPI])(z, 0) * EXT(exp)(-(double)z);
}

static rh_extended special_value(int operation, rh_extended z, rh_extended order) {
    if (z != z || !(EXT(fabs)(order) <= 2 * RH_HIGHEST_ORDER)) return NAN;
    switch (operation) {
    case RH_airy: case RH_airye: return airy(operation == RH_airye, z, (int)order & 3);
    case RH_expne: return order >= 0 && is_whole_order(order) ? scaled_expint(z, order) : NAN;
    case RH_expie: return scaled_ei(z);
    case RH_erfcx: return ((rh_of_one *)rh_scipy[SCIPY_ERFCX])(z, 0);
    default: return bessel(operation, z, order);
    }
}

/* The power of z that a scaled function tends to. */
static double far_exponent(int operation, rh_extended order) {
    if (operation == RH_airye) return (int)order % 2 ? 0.25 : -0.25;
    return operation == RH_ive || operation == RH_kve ? -0.5 : -1;
}

/* y is the value. */
static rh_extended special_slope(int operation, rh_extended z, rh_extended v, rh_extended y) {
    const int is_wave = operation == RH_jv || operation == RH_yv || operation == RH_airy;
    /* Far out the terms below cancel. Three digits are plenty for a bound or a direction. */
    if (!is_wave && EXT(fabs)(z) > POWER_LAW_FROM) return far_exponent(operation, v) * y / z;
    const rh_extended of_power = v ? v / z * y : 0;
    switch (operation) {
    case RH_jv: return of_power - special_value(operation, z, v + 1);
    case RH_yv: return special_value(operation, z, v - 1) - of_power;
    case RH_ive: return of_power + special_value(operation, z, v + 1) - (z < 0 ? -y : y);
    case RH_kve: return y - special_value(operation, z, v - 1) - of_power;
    case RH_expne: return v ? y - special_value(operation, z, v - 1) : -y * y;
    case RH_expie: return 1 / z - y;
    case RH_erfcx: return 2 * z * y - 2 / EXT(sqrt)(SPECIAL_PI);
    }
    const int which = (int)v & 3;
    const rh_extended slope = (which % 2 ? z : 1) * special_value(operation, z, which ^ 1);
    return operation == RH_airy ? slope : slope + (which < 2 ? y : -y) * EXT(sqrt)(z);
}

/* SciPy's errors in roundings of a double, as measured against mpmath and with a margin; a test holds it to them. Its
 * routines for a fractional order, on which Airy's functions rest too, lose two digits for arguments from 2 to 20. */
enum { WHOLE_ORDER_ERROR = 32, ERROR_PER_ORDER = 12, FRACTIONAL_ORDER_ERROR = 600, EI_ERROR = 256, SERIES_ERROR = 32 };
enum { LARGE_EXPINT_ORDER = 50 }; /* beyond it the error of E_n grows with the argument */

/* A bound on the value's error, in roundings of the extended type. That of a wave goes by its height. */
static rh_extended special_error(int operation, rh_extended z, rh_extended v, rh_extended y, rh_extended slope) {
    const rh_extended doubles = DBL_EPSILON / RH_EXTENDED_EPSILON, size = EXT(fabs)(z), order = EXT(fabs)(v);
    rh_extended height = EXT(fabs)(y);
    switch (operation) {
    case RH_erfcx: case RH_expne:
        return doubles * (WHOLE_ORDER_ERROR + (order > LARGE_EXPINT_ORDER && z <= EXPINT_FROM ? 2 * size : 0)) * height;
    case RH_expie: return doubles * (z > 1 ? EI_ERROR * height : WHOLE_ORDER_ERROR * (height + (z > 0)));
    case RH_airy: case RH_airye: {
        const rh_extended zeta = operation == RH_airy ? 2 * size * EXT(sqrt)(size) / 3 : 0;
        if (z < 0 || (z < 1 && operation == RH_airy)) height += EXT(fabs)(slope) / EXT(sqrt)(1 + size);
        return height * (size > AIRY_FROM ? SERIES_ERROR + 4 * zeta : doubles * FRACTIONAL_ORDER_ERROR);
    }
    case RH_jv: case RH_yv:
        if (size > 0.5 && size > v) height += EXT(fabs)(slope);
    }
    if (is_far(z, v)) return SERIES_ERROR * height;
    const int is_wave = operation == RH_jv || operation == RH_yv; /* whose argument has been rounded to a double */
    const int least = is_whole_order(v) ? WHOLE_ORDER_ERROR : FRACTIONAL_ORDER_ERROR;
    return doubles * height * (least + ERROR_PER_ORDER * order + is_wave * size);
}

static const rh_specials rh_special_functions = {special_value, special_slope, special_error};

#undef EXT
#endif
