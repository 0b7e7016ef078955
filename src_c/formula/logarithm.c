/* The logarithm and its inverse in extended precision. The x87 instructions take ten times as long as a table. */
#include <stdint.h>
#include <string.h>
#include <tgmath.h>

#include "program.h"

#ifdef RH_HAS_OWN_LOG

enum { TABLE_BITS = 8, CELLS = 1 << TABLE_BITS };
static const uint64_t CELL = (uint64_t)1 << (52 - TABLE_BITS), THREE_QUARTERS = 0x3fe8000000000000;

static struct {
    long double inverse, log;
} table[CELLS];

enum { ROOT_BITS = 6, ROOTS = 1 << ROOT_BITS };
static long double roots_of_two[ROOTS];

static double from_bits(uint64_t bits) {
    double value;
    memcpy(&value, &bits, sizeof value);
    return value;
}

void rh_start_logarithms(void) {
    for (int i = 0; i < CELLS; i++) {
        const long double c = from_bits(THREE_QUARTERS + i * CELL);
        table[i].inverse = 1 / c, table[i].log = log(c);
    }
    for (int i = 0; i < ROOTS; i++) roots_of_two[i] = exp2((long double)i / ROOTS);
}

/* x = 2^k c (1 + r), where c is in [3/4, 3/2) and has few bits, and |r| < 2^-9. Next to 1, k and log c are 0. */
long double rh_log(long double x) {
    const double rounded = x;
    if (!(rounded > 0x1p-1000 && rounded < 0x1p1000)) return log(x);
    uint64_t bits;
    memcpy(&bits, &rounded, sizeof bits);
    const uint64_t above = bits + CELL / 2 - THREE_QUARTERS;
    const int k = (int)((int64_t)above >> 52), i = above / CELL % CELLS;
    const long double scaled = x * from_bits((uint64_t)(1023 - k) << 52);
    const long double r = (scaled - from_bits(THREE_QUARTERS + i * CELL)) * table[i].inverse;
    const double s = r, square = s * s;
    const double rest = square * s * ((1. / 3 - s / 4) + square * ((0.2 - s * (1. / 6)) + square * (1. / 7)));
    return (k * RH_LOG_2 + table[i].log) + (r + (rest - r * r / 2));
}

/* x = k log(2) / 64 + r. That logarithm has a first part of 32 bits, whose multiples are exact. */
long double rh_exp(long double x) {
    const double rounded = x;
    if (!(fabs(rounded) < 700)) return exp(x);
    const int k = (int)(rounded * (ROOTS / M_LN2) + copysign(0.5, rounded));
    const long double r = (x - k * (0x1.62e42feep-1 / ROOTS)) - k * (0x1.a39ef35793c76p-33 / ROOTS);
    const double s = r, square = s * s;
    const double rest = square * ((0.5 + s / 6) + square * ((5 + s) / 120 + square * (7 + s) / 5040));
    const long double root = roots_of_two[k & (ROOTS - 1)];
    return (root + root * (r + rest)) * from_bits((uint64_t)(1023 + (k >> ROOT_BITS)) << 52);
}

#else

void rh_start_logarithms(void) {}

#endif
