"""Orthonormal polynomials from their recurrence, with p_0 = 1 and a separate exponent against overflow."""

from libc.math cimport fabs, fmax, frexp, ldexp, log2

import numpy as np

include "loops.pxi"

ctypedef fused number:
    double
    double complex

HIGHEST_DERIVATIVE = RH_MAX_ORDER

cdef enum:
    RANGE_BITS = 800  # how far a sum may drift between rescalings
    RESCALE_BITS = 256


cdef inline double size_of(number z) noexcept nogil:
    if number is double:
        return fabs(z)
    else:
        return fabs(z.real) + fabs(z.imag)


def clenshaw(const double[::1] a, const double[::1] root_b, const double[::1] c, x, int order):
    """The Taylor coefficients 0..order of sum c[k] p_k at each x, as values[order, point] * 2^exponent[point].

    The coefficients c should be of size at most 1.
    """
    cdef size_t n = c.shape[0], count = len(x), stride
    if not 0 < c.shape[0] <= min(a.shape[0], root_b.shape[0]) or not 0 <= order <= RH_MAX_ORDER:
        raise ValueError("expected a row for each coefficient, and a derivative that the kernel has")
    cdef bint is_complex = np.iscomplexobj(x)
    x = np.ascontiguousarray(x, complex if is_complex else float)
    values, exponents = np.empty((order + 1, count), x.dtype), np.empty(count)
    if count == 0:
        return values, exponents
    roots = np.asarray(root_b[:n])
    cdef const double[::1] inverse = 1 / roots, points = x.view(float)
    cdef double[::1] out = values.reshape(-1).view(float), power = exponents
    reach = 1 + np.abs(x).max() + np.abs(a[:n]).max() + roots[1:].max(initial=0)
    stride = <size_t> fmax(1, RANGE_BITS / log2(4 + 2 * reach / roots[1:].min(initial=reach)))
    with nogil:
        rh_loops().recurrence_sum(n, &a[0], &root_b[0], &inverse[0], &c[0], stride, order, is_complex, count,
                                  &points[0], &out[0], &power[0])
    return values, exponents


def table(const double[::1] a, const double[::1] root_b, const number[::1] x, const double[::1] mantissa,
          const double[::1] exponent, number[:, ::1] out):
    """Write p_k(x[i]) * mantissa[i] * 2^exponent[i] to out[i, k]."""
    cdef Py_ssize_t i, k, n = out.shape[1]
    if not (0 < n <= min(a.shape[0], root_b.shape[0])
            and x.shape[0] == mantissa.shape[0] == exponent.shape[0] == out.shape[0]):
        raise ValueError("expected a row for each degree, and a scale for each point")
    cdef const double[::1] inverse = 1 / np.asarray(root_b[:n])
    cdef number last, before
    cdef double power, half, rest, limit = ldexp(1, RESCALE_BITS)
    cdef int shift
    with nogil:
        for i in range(x.shape[0]):
            last, before, power, half = mantissa[i], 0, exponent[i], -1
            for k in range(n):
                if k:
                    last, before = ((x[i] - a[k - 1]) * last - root_b[k - 1] * before) * inverse[k], last
                if half < 0 or size_of(last) > limit:
                    frexp(size_of(last), &shift)
                    last, before, power = last * ldexp(1, -shift), before * ldexp(1, -shift), power + shift
                    shift = <int> min(max(power, -1400), 1400)
                    half, rest = ldexp(1, shift // 2), ldexp(1, shift - shift // 2) if power > -1400 else 0
                out[i, k] = last * rest * half


def second_kind_ratios(const double[::1] a, const double[::1] root_b, const double complex[::1] z,
                       double complex[:, ::1] out):
    """Write q_k / q_{k-1} to out[i, k] by the continued fraction of all the rows, with q_{-1} = 1 / root_b[0]."""
    cdef Py_ssize_t i, k, rows = a.shape[0]
    cdef double complex tail, gap, ratio
    if root_b.shape[0] != rows or out.shape[1] > rows or out.shape[0] != z.shape[0]:
        raise ValueError("expected a row for each degree, and an output row for each point")
    with nogil:
        for i in range(z.shape[0]):
            tail = 0
            for k in range(rows - 1, -1, -1):
                gap = z[i] - a[k] - tail
                ratio = gap.conjugate() * (root_b[k] / (gap.real * gap.real + gap.imag * gap.imag))
                tail = root_b[k] * ratio
                if k < out.shape[1]:
                    out[i, k] = ratio
