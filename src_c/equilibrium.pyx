"""The small steps of the equilibrium measure, each of which would be dozens of NumPy calls. One row to a degree."""

from libc.math cimport INFINITY, cos, expm1, fabs, fmax, isfinite, log1p, sin

import numpy as np

include "loops.pxi"


def envelope(const double[:, ::1] values, const double[:, ::1] series):
    """The scale of each row's rounding, at least 1; and the largest term relative to it from each degree on.

    That scale is the largest value, unless that is a narrow peak which the transform averages out.
    """
    cdef Py_ssize_t i, k
    if values.shape[0] != series.shape[0] or values.shape[1] != series.shape[1]:
        raise ValueError("expected a series for each row of values")
    results = np.ones(values.shape[0]), np.zeros(values.shape[1])
    cdef double[::1] scale = results[0], largest = results[1]
    cdef double size, inverse, top
    with nogil:
        for i in range(values.shape[0]):
            for k in range(values.shape[1]):
                size = fabs(values[i, k])
                if not size <= scale[i]:
                    scale[i] = size if size == size else INFINITY
            top = 0.25
            for k in range(values.shape[1]):
                top = max(top, fabs(series[i, k]))
            if scale[i] < INFINITY:
                scale[i] = min(scale[i], 4 * top)
            inverse = 1 / scale[i]
            for k in range(values.shape[1]):
                largest[k] = max(largest[k], fabs(series[i, k]) * inverse)
        for k in range(values.shape[1] - 2, -1, -1):
            largest[k] = max(largest[k], largest[k + 1])
    return results


def newton_step(const double[:, :] c, const double[:, ::1] rates, const double[::1] twice_degree, hard):
    """How far to move the left and right ends outwards, relative to alpha, for their rates to vanish.

    The Jacobian has own = sum k c[k] (-+1)^(k+1) + coupling on its diagonal, and coupling = -+c[0] / 2 off it.
    Where it points the wrong way, the move is 1 in the right one. Also returns a bound for the rates' curvature.
    """
    cdef Py_ssize_t i, k, side
    if not c.shape[0] == rates.shape[0] == twice_degree.shape[0] or rates.shape[1] != 2 or c.shape[1] < 2:
        raise ValueError("expected two rates and a degree for each series")
    result = np.zeros((c.shape[0], 2))
    cdef double[:, ::1] step = result
    cdef bint[2] free = [not hard[0], not hard[1]]
    cdef double h[2]
    cdef double cubes[2]
    cdef double own[2]
    cdef double coupling[2]
    cdef double miss[2]
    cdef double moment, move, curvature = 0
    with nogil:
        for i in range(c.shape[0]):
            h[0] = h[1] = cubes[0] = cubes[1] = 0
            for k in range(c.shape[1] - 1, 0, -1):
                h[k & 1] += k * c[i, k]
                cubes[k & 1] += <double> k * k * k * c[i, k]
            curvature = fmax(curvature, fabs(cubes[0]) + fabs(cubes[1]) + fabs(c[i, 1]))
            coupling[0], coupling[1] = -c[i, 0] / 2, c[i, 0] / 2  # the ends couple only through c[0]
            own[0], own[1] = h[1] - h[0] + coupling[0], h[1] + h[0] + coupling[1]
            for side in range(2):
                # The moment c[1] / 2 +- c[0] is to equal 2N. Newton's method on its logarithm copes with potentials
                # that grow like a high power or an exponential.
                moment, miss[side] = rates[i, side] + twice_degree[i], rates[i, side]
                if moment > twice_degree[i] / 4:
                    miss[side] = moment * log1p(rates[i, side] / twice_degree[i])
            for side in range(2):
                move = -miss[side] / own[side]
                if free[1 - side]:
                    move = ((coupling[side] * miss[1 - side] - own[1 - side] * miss[side])
                            / (own[0] * own[1] - coupling[0] * coupling[1]))
                if free[side]:
                    step[i, side] = move if own[side] > 0 and isfinite(move) else 1 if rates[i, side] < 0 else -1
    return result, curvature


def moved_series(const double[:, :] c, const double[:, ::1] step):
    """The series of W' after the ends have moved outwards by `step`, to first order."""
    cdef Py_ssize_t i, k
    if step.shape[0] != c.shape[0] or step.shape[1] != 2:
        raise ValueError("expected two steps for each series")
    result = np.empty((c.shape[0], c.shape[1]))
    cdef double[:, ::1] moved = result
    cdef double stretch, shift, above, here, below
    with nogil:
        for i in range(c.shape[0]):
            stretch, shift, above, here = (step[i, 1] + step[i, 0]) / 2, (step[i, 1] - step[i, 0]) / 2, 0, 0
            for k in range(c.shape[1] - 1, -1, -1):  # above, here, below: the terms k + 1, k, k - 1 of W''
                below = above + 2 * k * c[i, k]
                moved[i, k] = c[i, k] + (stretch * c[i, k] + (1 if k else 0.5) * (
                    stretch * (above + below) / 2 + shift * here))
                above, here = here, below
    return result


cdef double complex sinh_less_argument(double complex z, double complex sinh) noexcept nogil:
    cdef double complex square = z * z, total = 0
    cdef int k
    if fabs(square.real) + fabs(square.imag) > 1:
        return sinh - z
    for k in range(19, 1, -2):
        total = (total + 1) * square * (1.0 / (k * (k - 1)))
    return total * z


def phi(const double[:, ::1] terms, const double[:] edge_rate, const double[::1] twice_degree, eta):
    """sum W[k] sinh(k eta) - 2N eta, whose slope at 0 is edge_rate, in a form that does not cancel there:

    sinh(eta) (edge_rate + sum W[k] (U_{k-1}(cosh eta) - k)) + 2N (sinh(eta) - eta).
    """
    cdef const double complex[:, ::1] at = np.ascontiguousarray(eta, complex)
    cdef Py_ssize_t i, j, count = at.shape[1]
    if not terms.shape[0] == edge_rate.shape[0] == twice_degree.shape[0] == at.shape[0] or terms.shape[1] == 0:
        raise ValueError("expected a row of points for each series")
    result = np.empty((at.shape[0], count), complex)
    cdef double complex[:, ::1] out = result, work = np.empty((2, count + 1), complex)
    cdef double complex half_sinh
    cdef double grown, sinh, cosh, sine, cosine
    with nogil:
        for i in range(at.shape[0] if count else 0):
            for j in range(count):
                grown, sine, cosine = expm1(at[i, j].real / 2), sin(at[i, j].imag / 2), cos(at[i, j].imag / 2)
                sinh = grown * (grown + 2) / (2 * grown + 2)
                cosh = grown + 1 - sinh
                half_sinh = sinh * cosine + 1j * (cosh * sine)
                work[0, j], work[1, j] = 2 * half_sinh * half_sinh, 2 * half_sinh * (cosh * cosine + 1j * (sinh * sine))
            rh_loops().edge_sum_second_kind(terms.shape[1], &terms[i, 0], count, <double *> &work[0, 0],
                                            <double *> &out[i, 0])
            for j in range(count):
                out[i, j] = work[1, j] * (out[i, j] + edge_rate[i])
                out[i, j] += twice_degree[i] * sinh_less_argument(at[i, j], work[1, j])
    return result
