# The kernels for other Cython modules: `from rhcore.kernels cimport ...`. None needs the GIL.
# A status is 0 for success, 1 for a bad argument, 2 for no memory and 3 for no convergence.
#
# chebyshev_points(m, points)
#     The m Chebyshev points of the first kind, ascending.
# chebyshev_transform(m, rows, values, coefficients) -> status
#     The coefficients of `rows` sets of m values at those points, in O(m^2) each. The arrays must not overlap.
# chebyshev_evaluate(m, coefficients, count, x, values)
#     A series of m terms at `count` points.
# cauchy_matrix(start, end, m, count, z, side, matrix, row_stride) -> status
#     Row i takes values at the segment's m Chebyshev points to their Cauchy transform, with its 1 / (2 pi i), at z[i].
#     For z on the segment, side 1 gives the limit from the left and -1 that from the right.
# golub_welsch(n, a, b, nodes, log_weights) -> status
#     The Gauss rule of a monic recurrence with mass b[0]. The outputs are untouched unless it succeeds.

from rhcore._kernels.cauchy cimport cauchy_matrix
from rhcore._kernels.chebyshev cimport chebyshev_evaluate, chebyshev_points, chebyshev_transform
from rhcore._kernels.golub_welsch cimport golub_welsch
