"""The columns of a rule, from the logarithms of its weights in extended precision."""

from libc.float cimport DBL_EPSILON
from libc.math cimport NAN, fabs

import numpy as np

include "extended.pxi"
include "arrays.pxi"

cdef extern from "formula/program.h" nogil:
    void rh_start_logarithms()
    extended rh_exp(extended)

rh_start_logarithms()

cdef struct Listed:
    size_t n
    const double *origins
    const extended *offsets
    const extended *log_weights
    const extended *potential  # or NULL
    extended log_factor, log_mass
    double uncertainty


cdef double weigh_one(const Listed *rule, extended *work, double **columns) noexcept nogil:
    """Returns by how much the weights missed the mass, or 0 if that is NaN.

    Neighbouring weights share much of their error, so it does not average out of their sum; the mass, a plain integral,
    is known better. So they are scaled to it. A miss beyond their uncertainty is not rounding, and is left to be seen.
    """
    cdef size_t j
    cdef extended total = 0, excess = 0, term, log_weight, factor = 1
    for j in range(rule.n):
        log_weight = rule.log_weights[j] + rule.log_factor
        work[j] = rh_exp(log_weight)
        term = work[j] - excess  # Kahan's summation
        total, excess = total + term, ((total + term) - total) - term
        columns[0][j], columns[2][j] = rule.origins[j] + rule.offsets[j], log_weight
        if rule.potential:
            columns[3][j] = rh_exp(rule.log_weights[j] + rule.potential[j])
    cdef double miss = (rh_exp(rule.log_mass) - total) / total if rule.log_mass == rule.log_mass else 0
    if fabs(miss) <= rule.uncertainty + 8 * DBL_EPSILON:
        factor += miss
    for j in range(rule.n):
        columns[1][j] = work[j] * factor
    return fabs(miss)


cdef extended number_of(value) except? -1:
    return <double> value if isinstance(value, float) else (<extended *> data_of(value, sizeof(extended)))[0]


def weigh(origins, offsets, log_weights, potential, log_factor, log_mass, double uncertainty):
    """The nodes, weights, log weights and scaled weights, and the miss. The potential and the mass may be None."""
    cdef size_t n = len(offsets), size = n * sizeof(extended)
    cdef Listed rule
    cdef double *columns[4]
    cdef double miss
    origins, offsets = contiguous(origins, DOUBLE), contiguous(offsets, PRECISE)
    log_weights, work = contiguous(log_weights, PRECISE), empty(n, PRECISE)
    found = [empty(n), empty(n), empty(n), None if potential is None else empty(n)]
    rule.n, rule.origins, rule.potential = n, <double *> data_of(origins, n * sizeof(double)), NULL
    rule.offsets, rule.log_weights = <extended *> data_of(offsets, size), <extended *> data_of(log_weights, size)
    if potential is not None:
        rule.potential = <extended *> data_of(potential := contiguous(potential, PRECISE), size)
    rule.log_factor, rule.uncertainty = number_of(log_factor), uncertainty
    rule.log_mass = NAN if log_mass is None else number_of(log_mass)
    for k in range(4 if rule.potential else 3):
        columns[k] = <double *> data_of(found[k], 0)
    cdef extended *room = <extended *> data_of(work, size)
    with nogil:
        miss = weigh_one(&rule, room, columns)
    return *found, miss


def weigh_members(const double[:, ::1] origins, const extended[:, ::1] offsets, const extended[:, ::1] log_weights,
                  const extended[:, ::1] potential, const extended[::1] log_factor, const extended[::1] log_mass,
                  const double[::1] uncertainty):
    """The same for a row of each argument: the columns as [column, member, node], and the misses."""
    cdef size_t i, k, count = origins.shape[0], n = origins.shape[1]
    cdef Listed rule
    cdef double *columns[4]
    if {(count, n)} != {(offsets.shape[0], offsets.shape[1]), (log_weights.shape[0], log_weights.shape[1]),
                        (potential.shape[0], potential.shape[1])}:
        raise ValueError("expected the same shape for all")
    if {count} != {log_factor.shape[0], log_mass.shape[0], uncertainty.shape[0]}:
        raise ValueError("expected one number for each member")
    table, misses = empty((4, count, n)), empty(count)
    cdef double[:, :, ::1] out = table
    cdef double[::1] miss = misses
    cdef extended[::1] work = empty(n, PRECISE)
    with nogil:
        for i in range(count):
            rule = Listed(n, &origins[i, 0], &offsets[i, 0], &log_weights[i, 0], &potential[i, 0], log_factor[i],
                          log_mass[i], uncertainty[i])
            for k in range(4):
                columns[k] = &out[k, i, 0]
            miss[i] = weigh_one(&rule, &work[0], columns)
    return table, misses
