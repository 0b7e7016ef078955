/* A register of doubles, as wide as the instruction set this unit is compiled for. */
#ifndef RH_LANES_H
#define RH_LANES_H

#include <stdint.h>
#include <string.h>

#include "loops.h"

#if defined(__AVX512F__)
#define LANES 8
#elif defined(__AVX2__)
#define LANES 4
#else
#define LANES 2
#endif

/* A recurrence waits on its last step, so several independent registers are kept in flight. */
#define CHAINS 4
#define GROUP (LANES * CHAINS)
#define EACH(u) _Pragma("GCC unroll 4") for (int u = 0; u < CHAINS; u++)
#define INLINE static inline __attribute__((always_inline))

typedef double vec __attribute__((vector_size(8 * LANES)));
typedef uint64_t bits __attribute__((vector_size(8 * LANES)));

INLINE vec splat(double value) { return value - (vec){0}; }
INLINE vec load(const double *from) { vec v; memcpy(&v, from, sizeof v); return v; }
INLINE void store(double *to, vec v) { memcpy(to, &v, sizeof v); }
INLINE vec choose(bits mask, vec yes, vec no) { return (vec)((mask & (bits)yes) | (~mask & (bits)no)); }
INLINE vec magnitude(vec v) { return (vec)((bits)v << 1 >> 1); }
INLINE vec larger(vec p, vec q) { return choose((bits)(p > q), p, q); }
INLINE size_t smaller_size(size_t p, size_t q) { return p < q ? p : q; }

/* floor(log2 v) for v >= 0, in two's complement, and 2^-e: rescaling by them is exact. */
INLINE bits exponent_of(vec v) { return ((bits)v >> 52) - 1023; }
INLINE vec inverse_power(bits e) { return (vec)((1023 - e) << 52); }
INLINE void store_integers(double *to, bits e, size_t count) {
    for (size_t l = 0; l < count; l++) to[l] = (double)(int64_t)e[l];
}

/* Up to GROUP values, `gap` doubles apart. Lanes past the last value repeat it. */
INLINE void load_group(vec *to, const double *from, size_t count, size_t gap) {
    double buffer[GROUP];
    if (count < GROUP || gap != 1) {
        for (size_t i = 0; i < GROUP; i++) buffer[i] = from[smaller_size(i, count - 1) * gap];
        from = buffer;
    }
    EACH(u) to[u] = load(from + u * LANES);
}

INLINE void store_group(double *to, const vec *from, size_t count, size_t gap) {
    double buffer[GROUP];
    if (count >= GROUP && gap == 1) {
        EACH(u) store(to + u * LANES, from[u]);
        return;
    }
    EACH(u) store(buffer + u * LANES, from[u]);
    for (size_t i = 0; i < smaller_size(count, GROUP); i++) to[i * gap] = buffer[i];
}

#endif
