/* Follows the choice of vector/dispatch.c. */
#include <string.h>

#include "../vector/loops.h"
#include "moments.h"

extern const rh_moment_table rh_moments_baseline, rh_moments_avx2, rh_moments_avx512;

const rh_moment_table *rh_moments(void) {
#ifdef RH_HAVE_X86_LEVELS
    if (!strcmp(rh_loops()->name, "avx512")) return &rh_moments_avx512;
    if (!strcmp(rh_loops()->name, "avx2")) return &rh_moments_avx2;
#endif
    return &rh_moments_baseline;
}
