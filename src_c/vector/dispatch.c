/* Picks the instruction set when a kernel module is loaded. */
#include <stdlib.h>
#include <string.h>

#include "loops.h"

extern const rh_loop_table rh_loops_baseline, rh_loops_avx2, rh_loops_avx512;

static const rh_loop_table *chosen;

__attribute__((constructor)) static void choose_level(void) {
    const rh_loop_table *available[3] = {&rh_loops_baseline};
    int count = 1;
#ifdef RH_HAVE_X86_LEVELS
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma")) available[count++] = &rh_loops_avx2;
    if (count == 2 && __builtin_cpu_supports("avx512f")) available[count++] = &rh_loops_avx512;
#endif
    const char *forced = getenv("RHCORE_SIMD");
    chosen = available[count - 1];
    for (int i = 0; forced && i < count; i++)
        if (!strcmp(forced, available[i]->name)) chosen = available[i];
}

const rh_loop_table *rh_loops(void) { return chosen; }
