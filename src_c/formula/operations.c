/* The value and the derivatives of each operation. */
#include <tgmath.h>

#include "program.h"

typedef rh_extended real;

static const real PI = 3.14159265358979323846264338327950288L, LOG_2 = RH_LOG_2;
static const real TWO_OVER_ROOT_PI = 1.12837916709551257389615890312154517L;

enum {
    LARGEST_MULTIPLIED_POWER = 64, /* past this, repeated squaring is less accurate than pow */
    ERFC_ASYMPTOTIC_FROM = 25,     /* erfc is still a normal double here, and twelve terms leave 1e-25 */
    ERFC_TERMS = 12,
    BEYOND_ROUNDING = 90,          /* e^-90 is below the rounding of any extended type */
    BEYOND_ANY_RANGE = 11500
};

void rh_powers(size_t count, const real *bases, real exponent, real *results) {
    int whole = fabs(exponent) <= LARGEST_MULTIPLIED_POWER ? (int)(double)exponent : 0;
    int size = whole != exponent ? 0 : whole < 0 ? -whole : whole, top = 1;
    while (2 * top <= size) top *= 2;
    if (whole == 2 && size) {
        for (size_t j = 0; j < count; j++) results[j] = bases[j] * bases[j];
        return;
    }
    for (size_t j = 0; j < count; j++) {
        real result = size ? bases[j] : exponent == 0.5 ? sqrt(bases[j]) : pow(bases[j], exponent);
        for (int bit = top / 2; bit; bit /= 2) result = size & bit ? result * result * bases[j] : result * result;
        results[j] = size && whole < 0 ? 1 / result : result;
    }
}

static real power(real base, real exponent) {
    real result;
    rh_powers(1, &base, exponent, &result);
    return result;
}

static real sign(real f) { return f > 0 ? 1 : f < 0 ? -1 : f; }

/* sin(f + turns pi / 2), for turns >= 0. The C library reduces an x87 argument by a method for any size, which takes
 * ten times as long as the sine. Here pi / 2 has two parts of 32 bits, whose multiples are exact, and a rest. */
static real turned_sine(real f, int turns) {
    if (RH_EXTENDED_EPSILON == 0x1p-63 && fabs(f) < 0x1p30) {
        int count = (int)((double)f * (2 / (double)PI) + copysign(0.5, (double)f));
        f = ((f - count * 0x1.921fb54400000p+0L)
            - count * 0x1.0b4611a000000p-34L) - count * 8.333742918520878328295864e-20L;
        turns += count % 4 + 4;
    }
    real value = turns % 2 ? cos(f) : sin(f);
    return turns % 4 < 2 ? value : -value;
}

/* e^-gap. The C library takes a long time to underflow. */
static real decay(real gap) { return gap > BEYOND_ANY_RANGE ? 0 : exp(-gap); }

/* log |1 + sign e^-gap| for gap >= 0, to relative accuracy. */
static real log_of_one_and(real sign, real gap) {
    if (sign < 0 && gap < LOG_2) return rh_log(-expm1(-gap));
    real small = sign * decay(gap);
    return gap > BEYOND_ROUNDING ? small : log1p(small);
}

/* log |e^f + sign e^g| */
static real log_sum(real f, real g, real sign) {
    real top = f >= g ? f : g;
    return isinf(top) && f == f ? top : top + log_of_one_and(sign, fabs(f - g));
}

static real log_half_erfc(real f) {
    if (!(f >= ERFC_ASYMPTOTIC_FROM)) return f < 0 ? log1p(-erfc(-f) / 2) : log(erfc(f) / 2);
    real sum = 1;
    for (int k = ERFC_TERMS; k; k--) sum = 1 - (2 * k - 1) * sum / (2 * f * f);
    return log(sum * TWO_OVER_ROOT_PI / (4 * f)) - f * f;
}

/* To about eleven digits, which is plenty for a bound or a direction. */
static real digamma(real f) {
    if (f < 0.5) return digamma(1 - f) - PI / tan(PI * f);
    real sum = 0;
    for (; f < 16; f++) sum -= 1 / f;
    real s = 1 / (f * f);
    return sum + log(f) - 1 / (2 * f) - s * (1 - s * (1 - s * 10 / 21) / 10) / 12;
}

real rh_apply(int operation, real f, real g, real third, real fourth) {
    switch (operation) {
    case RH_add: return f + g;
    case RH_subtract: return f - g;
    case RH_multiply: return f * g;
    case RH_divide: return f / g;
    case RH_negative: return -f;
    case RH_power: return power(f, g);
    case RH_max: return f >= g || f != f ? f : g;
    case RH_min: return f <= g || f != f ? f : g;
    case RH_where: return f > 0 ? g : third;
    case RH_exp: return rh_exp(f);
    case RH_expm1: return expm1(f);
    case RH_log: return rh_log(f);
    case RH_log1p: return log1p(f);
    case RH_sqrt: return sqrt(f);
    case RH_abs: return fabs(f);
    case RH_sign: return sign(f);
    case RH_sin: return turned_sine(f, 0);
    case RH_cos: return turned_sine(f, 1);
    case RH_tan: return tan(f);
    case RH_sinh: return sinh(f);
    case RH_cosh: return cosh(f);
    case RH_tanh: return tanh(f);
    case RH_asin: return asin(f);
    case RH_acos: return acos(f);
    case RH_atan: return atan(f);
    case RH_asinh: return asinh(f);
    case RH_acosh: return acosh(f);
    case RH_atanh: return atanh(f);
    case RH_erf: return erf(f);
    case RH_erfc: return erfc(f);
    case RH_gamma: return tgamma(f);
    case RH_lgamma: return lgamma(f);
    case RH_log_abs: return rh_log(fabs(f));
    case RH_log_cosh: return fabs(f) < 1 ? log1p(2 * power(sinh(f / 2), 2)) : log_sum(f, -f, 1) - LOG_2;
    case RH_log_sinh: return log_sum(f, -f, -1) - LOG_2;
    case RH_log_expm1: return log_sum(f, 0, -1);
    case RH_log_half_erfc: return log_half_erfc(f);
    case RH_log_sum: return log_sum(f, g, third);
    case RH_sign_of_sum: return f >= g ? third : fourth;
    }
    return NAN;
}

static real derivative(int operation, real f, real y) {
    switch (operation) {
    case RH_negative: return -1;
    case RH_exp: return y;
    case RH_expm1: return y + 1;
    case RH_log: case RH_log_abs: return 1 / f;
    case RH_log1p: return 1 / (1 + f);
    case RH_sqrt: return 1 / (2 * y);
    case RH_abs: return sign(f);
    case RH_sin: return turned_sine(f, 1);
    case RH_cos: return turned_sine(f, 2);
    case RH_tan: return 1 + y * y;
    case RH_sinh: return hypot(1, y);
    case RH_cosh: return sinh(f);
    case RH_tanh: return (1 - y) * (1 + y);
    case RH_asin: return 1 / sqrt((1 - f) * (1 + f));
    case RH_acos: return -1 / sqrt((1 - f) * (1 + f));
    case RH_atan: return 1 / (1 + f * f);
    case RH_asinh: return 1 / hypot(1, f);
    case RH_acosh: return 1 / sqrt((f - 1) * (f + 1));
    case RH_atanh: return 1 / ((1 - f) * (1 + f));
    case RH_erf: return TWO_OVER_ROOT_PI * exp(-f * f);
    case RH_erfc: return -TWO_OVER_ROOT_PI * exp(-f * f);
    case RH_gamma: return y * digamma(f);
    case RH_lgamma: return digamma(f);
    case RH_log_cosh: return tanh(f);
    case RH_log_sinh: return 1 / tanh(f);
    case RH_log_expm1: return -1 / expm1(-f);
    case RH_log_half_erfc: return f > ERFC_ASYMPTOTIC_FROM ? -2 * f - 1 / f : -TWO_OVER_ROOT_PI / 2 * exp(-f * f - y);
    }
    return 0;
}

int rh_partials(const rh_step *step, const real *values, real y, real partial[3]) {
    real f = values[step->argument[0]], g = values[step->argument[1]];
    switch (step->operation) {
    case RH_add: return partial[0] = partial[1] = 1, 2;
    case RH_subtract: return partial[0] = 1, partial[1] = -1, 2;
    case RH_multiply: return partial[0] = g, partial[1] = f, 2;
    case RH_divide: return partial[0] = 1 / g, partial[1] = -y / g, 2;
    case RH_power: return partial[0] = f ? g * y / f : g * power(f, g - 1), 1;
    case RH_max: case RH_min: return partial[0] = y == f, partial[1] = y != f, 2;
    case RH_where: return partial[0] = 0, partial[1] = f > 0, partial[2] = !(f > 0), 3;
    case RH_log_sum: { /* each term's share of the sum */
        real ratio = f == g && isinf(f) ? 0 : values[step->argument[2]] * decay(fabs(f - g));
        return partial[f < g] = 1 / (1 + ratio), partial[!(f < g)] = ratio / (1 + ratio), 2;
    }
    default: return partial[0] = derivative(step->operation, f, y), 1;
    }
}
