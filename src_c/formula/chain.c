/* Programs in which each step needs only the last result and a leaf, as most polynomials do. They run in one register,
 * since storing an x87 number takes several times as long as computing it. They round as evaluation.c does. */
#include <tgmath.h>

#include "program.h"

typedef rh_extended real;

enum { LARGEST_POWER = 16 };

static bool is_leaf(const rh_program *program, int i) { return program->steps[i].operation <= RH_shift; }

/* False if two doubles do not hold the leaf's number. */
static bool link_to(const rh_program *program, int leaf, double origin, rh_link *link) {
    link->is_variable = program->steps[leaf].operation > RH_rounded;
    const real number = link->is_variable ? origin - program->constants[leaf] : program->constants[leaf];
    link->high = number, link->low = number - link->high;
    return (real)link->high + link->low == number;
}

bool rh_make_chain(const rh_program *program, double origin, rh_chain *chain) {
    int last = program->result;
    for (chain->count = 0; !is_leaf(program, last); chain->count++) {
        const int operation = program->steps[last].operation, *at = program->steps[last].argument;
        if (chain->count == RH_MOST_LINKS || operation > RH_power) return false;
        rh_link *link = chain->links + chain->count;
        link->operation = operation, link->is_swapped = operation != RH_negative && !is_leaf(program, at[1]);
        last = at[link->is_swapped];
        if (operation == RH_negative) continue;
        const int leaf = at[!link->is_swapped];
        if (!is_leaf(program, leaf) || !link_to(program, leaf, origin, link)) return false;
        if (operation != RH_power) continue;
        if (link->low || !(link->high >= 2 && link->high <= LARGEST_POWER)) return false;
        if ((link->power = (int)link->high) != link->high) return false;
    }
    return link_to(program, last, origin, &chain->start);
}

static inline real leaf_of(const rh_link *link, real offset) {
    const real number = (real)link->high + link->low;
    return link->is_variable ? number + offset : number;
}

static inline real value_of(const rh_chain *chain, real offset) {
    real value = leaf_of(&chain->start, offset);
    for (const rh_link *link = chain->links + chain->count; link-- > chain->links;) {
        if (link->operation == RH_multiply) value *= leaf_of(link, offset);
        else if (link->operation == RH_add) value += leaf_of(link, offset);
        else if (link->operation == RH_negative) value = -value;
        else if (link->operation == RH_power) {
            const real base = value;
            for (int bit = 1 << (30 - __builtin_clz(link->power)); bit; bit /= 2)
                value = link->power & bit ? value * value * base : value * value;
        } else {
            const real leaf = leaf_of(link, offset);
            if (link->operation == RH_subtract) value = link->is_swapped ? leaf - value : value - leaf;
            else value = link->is_swapped ? leaf / value : value / leaf;
        }
    }
    return value;
}

void rh_run_chain(const rh_chain *chain, size_t count, const real *offsets, real *values) {
    for (size_t j = 0; j < count; j++) values[j] = value_of(chain, offsets[j]);
}

void rh_sample_chain(const rh_chain *chain, size_t count, const double *offsets, double *values) {
    for (size_t j = 0; j < count; j++) values[j] = value_of(chain, offsets[j]);
}
