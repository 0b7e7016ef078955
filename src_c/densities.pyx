"""The loops over points and panels for functions and tables, and for a weight on its way to the multilevel kernel."""

from libc.float cimport DBL_EPSILON, DBL_MAX, DBL_MIN
from libc.math cimport INFINITY, copysign, exp, fabs, frexp, isfinite, ldexp, log, nextafter, rint, sqrt

import numpy as np

from rhcore._kernels.multilevel import PANEL

include "extended.pxi"
include "arrays.pxi"

cdef extern from "multilevel/multilevel.h":
    enum:
        RH_MOST_CONTROLS

    ctypedef struct rh_weight_panel:
        int root, terms, is_linear, controls
        double low, high, exponent, noise
        size_t start, control_start

cdef object INDEX = np.dtype(np.intp)


cdef void *kept_data(list kept, values, Py_ssize_t count, size_t size, dtype) except? NULL:
    """Of at least `count` values, as a contiguous array that is added to those kept."""
    kept.append(contiguous(values, dtype))
    return data_of(kept[len(kept) - 1], count * size)


cdef inline const double *kept_doubles(list kept, values, Py_ssize_t count) except? NULL:
    return <const double *> kept_data(kept, values, count, sizeof(double), DOUBLE)


cdef inline const extended *kept_precise(list kept, values, Py_ssize_t count) except? NULL:
    return <const extended *> kept_data(kept, values, count, sizeof(extended), PRECISE)


cdef inline double clipped(double x, double low, double high) noexcept nogil:
    """NaN stays."""
    return low if x < low else high if x > high else x


include "densities/points.pxi"
include "densities/probes.pxi"
include "densities/curves.pxi"
include "densities/panels.pxi"
