"""Passes over the samples of a potential. Every small rule pays for them, so they are compiled."""

from libc.math cimport INFINITY, acosh, exp, fabs, fmax, log

import numpy as np


def unresolved_minima(const double[::1] values, double rise):
    """The local minima that lie more than `rise` below a neighbour."""
    cdef Py_ssize_t i
    found = []
    for i in range(1, values.shape[0] - 1):
        if values[i - 1] >= values[i] < values[i + 1]:
            if fmax(values[i - 1], values[i + 1]) - values[i] > rise + 1e-9 * fabs(values[i]):
                found.append(i)
    return found


cdef class LevelSets:
    """The sets where the potential is below a level. A cell between two samples counts once both are."""

    cdef const double[::1] x, values, heights
    cdef const Py_ssize_t[::1] order
    cdef double[::1] log_lengths

    def __init__(self, x, values):
        cdef Py_ssize_t i
        cdef double length = 0, grown
        self.x, self.values = x, values
        if not self.x.shape[0] == self.values.shape[0] > 1:
            raise ValueError("expected two or more samples, and a value for each")
        self.heights = heights = np.maximum(values[1:], values[:len(values) - 1])
        self.order = heights.argsort(kind="stable")
        self.log_lengths = np.empty(len(heights))
        for i in range(self.order.shape[0]):
            grown = length + (self.x[self.order[i] + 1] - self.x[self.order[i]])
            self.log_lengths[i], length = log(grown) if grown > length or i == 0 else self.log_lengths[i - 1], grown

    @property
    def lowest(self):
        return self.heights[self.order[0]]

    def median(self):
        """A sample near the median of the weight."""
        cdef Py_ssize_t i = 0, count = self.heights.shape[0]
        cdef double total = 0, depth
        cdef double[::1] below = np.empty(count)
        for i in range(count):
            depth = self.heights[self.order[0]] - self.heights[i]
            total += exp(depth) * (self.x[i + 1] - self.x[i]) if depth > -700 else 0
            below[i] = total
        for i in range(count):
            if below[i] >= total / 2:
                break
        return self.x[i]

    def best(self, double strength):
        """The set that maximises strength * log(length) - level: its hull, log length and level."""
        cdef Py_ssize_t i, last = 0, first = self.order[0], final = self.order[0]
        cdef double score, top = -INFINITY
        for i in range(self.order.shape[0]):
            score = strength * self.log_lengths[i] - self.heights[self.order[i]]
            if score > top:
                top, last = score, i
        for i in range(last + 1):
            first, final = min(first, self.order[i]), max(final, self.order[i])
        return self.x[first], self.x[final + 1], self.log_lengths[last], self.heights[self.order[last]]

    def reach(self, double degree, double negligible):
        """The outermost samples at which a polynomial of this degree times the weight may exceed e^-negligible.

        By Remez's inequality, it grows no faster away from a set than a Chebyshev polynomial away from an interval.
        """
        cdef double left, right, log_length, level, hull, depth
        cdef Py_ssize_t i, side, count = self.x.shape[0]
        left, right, log_length, level = self.best(degree + 1)
        cdef double inverse = exp(-log_length), slack = negligible + 2 * log(degree + 1)
        found = [0, count - 1]
        for side in range(2):
            for i in range(count):
                i = count - 1 - i if side else i
                hull, depth = (max(self.x[i], right) - min(self.x[i], left)) * inverse, self.values[i] - level - slack
                if depth < 1500 * (degree + 1) and degree * acosh(fmax(1, 2 * hull - 1)) + log(hull) > depth:
                    found[side] = i
                    break
        return found
