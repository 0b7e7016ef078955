"""Recurrence coefficients of a measure on finitely many points, with masses of any size."""

from libc.math cimport M_LN2, ceil, exp, fabs, ldexp, sqrt

import numpy as np

include "extended.pxi"
include "loops.pxi"

EXTENDED_IS_DOUBLE = sizeof(extended) == sizeof(double)

# A point whose value would underflow sleeps: it holds value * 2^(LEVEL_BITS * level) and adds nothing to sums.
cdef enum:
    LEVEL_BITS = 700

cdef extended LOG_OF_LEVEL = LEVEL_BITS * extended_log(2)
cdef double WAKE_AT = 2.0 ** 200  # a sleeper's true value is then below 2^-500, and its square is no loss
cdef double WAKE_FROM = 2.0 ** 64  # waking those close behind as well makes the slow pass rare

cdef enum:
    POINT, AWAKE, LEVEL, KERNEL, EVEN_ROW, ODD_ROW, FIELDS

cdef struct Sum:
    extended total, excess


cdef inline void add(Sum *running, extended term) noexcept nogil:
    """Kahan's summation where there are no bits to spare, so that the error does not grow with the grid."""
    cdef extended before = running.total
    if sizeof(extended) > sizeof(double):
        running.total += term
    else:
        term -= running.excess
        running.total += term
        running.excess = (running.total - before) - term


cdef class Stieltjes:
    """The Stieltjes procedure on p_k sqrt(w), for a discretisation that has many more points than rows.

    Point i has mass lengths[i] * exp(potential[heaviest] - potential[i]).
    With `symmetric`, the points stand for pairs +-y and
    every a_k is zero. The rows appear in `a` and `b` as `advance` is called.
    """

    cdef double[:, ::1] state
    cdef double[::1] diagonal, squares
    cdef Py_ssize_t count
    cdef bint symmetric
    cdef readonly Py_ssize_t done, heaviest
    cdef readonly object a, b

    def __init__(self, const double[::1] y, const double[::1] lengths, const extended[::1] potential,
                 Py_ssize_t n, bint symmetric):
        cdef Py_ssize_t i
        cdef double level, rounded
        cdef extended log_root
        self.count, self.symmetric, self.done = y.shape[0], symmetric, 1
        if n < 1 or self.count < 1 or lengths.shape[0] != self.count or potential.shape[0] != self.count:
            raise ValueError("expected rows, and a mass for each point")
        self.state = np.zeros((FIELDS, (self.count + RH_BLOCK - 1) // RH_BLOCK * RH_BLOCK))
        self.diagonal = self.a = np.zeros(n)
        self.squares = self.b = np.zeros(n)
        with nogil:
            for i in range(self.count):
                if not potential[i] >= potential[self.heaviest]:
                    self.heaviest = i
            for i in range(self.count):
                log_root = (potential[self.heaviest] - potential[i]) / 2
                level = 0 if log_root > -400 else ceil((-<double> log_root / M_LN2 - 600) / LEVEL_BITS)
                level = max(level, 0)
                self.state[POINT, i], self.state[LEVEL, i], self.state[AWAKE, i] = y[i], level, level == 0
                if not level > 1e12:
                    log_root += level * LOG_OF_LEVEL
                    rounded = <double> log_root
                    self.state[EVEN_ROW, i] = sqrt(lengths[i]) * exp(rounded) * (1 + <double> (log_root - rounded))
            self.wake(0)

    cdef void record(self, Py_ssize_t k, double norm, double moment) noexcept nogil:
        self.squares[k], self.diagonal[k] = norm, 0 if self.symmetric else moment / norm

    cdef void wake(self, Py_ssize_t k) noexcept nogil:
        """Rescale the sleepers that have grown, and form the sums of row k again."""
        cdef Py_ssize_t i
        cdef Sum norm = Sum(0, 0), moment = Sum(0, 0)
        cdef extended square
        for i in range(self.count):
            while self.state[LEVEL, i] > 0 and WAKE_FROM < fabs(self.state[EVEN_ROW + (k & 1), i]) < 1e308:
                self.state[EVEN_ROW, i] = ldexp(self.state[EVEN_ROW, i], -LEVEL_BITS)
                self.state[ODD_ROW, i] = ldexp(self.state[ODD_ROW, i], -LEVEL_BITS)
                self.state[LEVEL, i] -= 1
                self.state[AWAKE, i] = self.state[LEVEL, i] == 0
            if self.state[AWAKE, i]:
                square = <extended> self.state[EVEN_ROW + (k & 1), i] * self.state[EVEN_ROW + (k & 1), i]
                add(&norm, square)
                add(&moment, square * self.state[POINT, i])
        self.record(k, norm.total, moment.total)

    def advance(self, Py_ssize_t rows):
        """Compute up to `rows` more rows."""
        cdef Py_ssize_t k, stop = min(self.done + max(rows, 0), self.squares.shape[0])
        cdef double sums[3]
        cdef double root
        with nogil:
            for k in range(self.done, stop):
                root = sqrt(self.squares[k - 1])
                rh_loops().stieltjes_step(
                    self.state.shape[1], &self.state[POINT, 0], &self.state[AWAKE, 0],
                    &self.state[ODD_ROW - (k & 1), 0], &self.state[EVEN_ROW + (k & 1), 0], &self.state[KERNEL, 0],
                    self.diagonal[k - 1], 1 / root, root / sqrt(self.squares[k - 2]) if k > 1 else 0, sums)
                self.record(k, sums[0], sums[1])
                if sums[2] > WAKE_AT:
                    self.wake(k)
        self.done = stop

    def profiles(self):
        """At each point: p_k sqrt(mass) for the last row, and the sum of its squares over all rows."""
        state = np.asarray(self.state)[:, :self.count]
        last = state[EVEN_ROW + ((self.done - 1) & 1)] * state[AWAKE] * (1 / sqrt(self.squares[self.done - 1]))
        return last, state[KERNEL] + last * last
