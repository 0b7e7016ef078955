/* Complex numbers as a register of real parts and a register of imaginary parts. */
#ifndef RH_COMPLEX_LANES_H
#define RH_COMPLEX_LANES_H

#include "lanes.h"

#define EACH_LANE(l) _Pragma("GCC unroll 8") for (int l = 0; l < LANES; l++)

typedef struct {
    vec re, im;
} complex_vec;

/* The imaginary parts are `gap` doubles after the real ones. */
INLINE complex_vec load_parts(const double *from, size_t gap) { return (complex_vec){load(from), load(from + gap)}; }
INLINE void store_parts(double *to, complex_vec z, size_t gap) { store(to, z.re), store(to + gap, z.im); }

/* Lanes of two registers, numbered through both. */
#ifdef __clang__
#define PICK_LANES(p, q, ...) __builtin_shufflevector(p, q, __VA_ARGS__)
#else
#define PICK_LANES(p, q, ...) __builtin_shuffle(p, q, (bits){__VA_ARGS__})
#endif
#if LANES == 8
#define EVERY_OTHER(k) k, k + 2, k + 4, k + 6, k + 8, k + 10, k + 12, k + 14
#define IN_TURN(k) k, k + 8, k + 1, k + 9, k + 2, k + 10, k + 3, k + 11
#elif LANES == 4
#define EVERY_OTHER(k) k, k + 2, k + 4, k + 6
#define IN_TURN(k) k, k + 4, k + 1, k + 5
#else
#define EVERY_OTHER(k) k, k + 2
#define IN_TURN(k) k, k + 2
#endif

/* LANES complex numbers as C and NumPy store them. */
INLINE complex_vec load_complex(const double *from) {
    const vec low = load(from), high = load(from + LANES);
    return (complex_vec){PICK_LANES(low, high, EVERY_OTHER(0)), PICK_LANES(low, high, EVERY_OTHER(1))};
}

INLINE void store_complex(double *to, complex_vec z) {
    store(to, PICK_LANES(z.re, z.im, IN_TURN(0))), store(to + LANES, PICK_LANES(z.re, z.im, IN_TURN(LANES / 2)));
}

INLINE complex_vec conjugate(complex_vec z) { return (complex_vec){z.re, -z.im}; }
INLINE complex_vec times(complex_vec p, complex_vec q) {
    return (complex_vec){p.re * q.re - p.im * q.im, p.re * q.im + p.im * q.re};
}

#endif
