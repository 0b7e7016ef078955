/* One instruction set's table. The build compiles this file once for each value of RH_LEVEL. */
#include "atom_loops.h"
#include "eigen_loops.h"
#include "linear_loops.h"
#include "panel_loops.h"
#include "recurrence_loops.h"
#include "series_loops.h"

#define DEFINE_TABLE(level) \
    const rh_loop_table rh_loops_##level = { \
        #level, chebyshev_sum, edge_sum, edge_sum_second_kind, power_sum, real_power_sum, combine_rows, \
        largest_size, stieltjes_step, sturm, christoffel, twisted, \
        recurrence_sum, add_points, chebyshev_moments, christoffel_sum, LINEAR_LOOPS, PANEL_LOOPS, \
    }
#define EXPAND_TABLE(level) DEFINE_TABLE(level)

EXPAND_TABLE(RH_LEVEL);
