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


def count_minima(const double[::1] values):
    """Those that rise by more than rounding on both sides."""
    cdef Py_ssize_t i, count = 0
    cdef double extreme = INFINITY
    cdef bint is_falling = True
    for i in range(values.shape[0]):
        if values[i] < extreme if is_falling else values[i] > extreme:
            extreme = values[i]
        elif fabs(values[i] - extreme) > 1e-9 * (1 + fabs(extreme)):
            count, is_falling, extreme = count + is_falling, not is_falling, values[i]
    return count


def well_depths(const double[:, ::1] t, const double[:, ::1] values, double ceiling, bint has_probes):
    """For each row: how far the parabola through a minimum and its neighbours dips below it, at most.

    A dip that stays above the ceiling does not count. Each row of t ascends; with `has_probes`, its last two entries
    belong before the first and after the last of the others.
    """
    cdef Py_ssize_t row, k, i, before, after, count = t.shape[1] - 2 * has_probes
    cdef double down, up, curvature, slope, depth
    if t.shape[0] != values.shape[0] or t.shape[1] != values.shape[1] or count < 1:
        raise ValueError("expected a value at each point")
    depths = np.zeros(t.shape[0])
    cdef double[::1] deepest = depths
    for row in range(t.shape[0]):
        for k in range(not has_probes, count - (not has_probes)):
            i, before, after = k, k - 1 if k else count, k + 1 if k + 1 < count else count + 1
            down = (values[row, i] - values[row, before]) / (t[row, i] - t[row, before])
            up = (values[row, after] - values[row, i]) / (t[row, after] - t[row, i])
            curvature = (up - down) / (t[row, after] - t[row, before])
            slope = down + curvature * (t[row, i] - t[row, before])
            # Next to a probe the well need not show as a minimum, but its vertex lies before the probe.
            if 0 < curvature < INFINITY and (down <= 0 <= up or (has_probes and (
                    (k == 0 and 0 < slope < 2 * curvature * (t[row, i] - t[row, before])) or
                    (k + 1 == count and 0 < -slope < 2 * curvature * (t[row, after] - t[row, i]))))):
                depth = slope * slope / (4 * curvature)
                if values[row, i] - depth < ceiling:
                    depth -= values[row, i] - min(values[row, i], values[row, before], values[row, after])
                    deepest[row] = fmax(deepest[row], depth - 1e-12 * fabs(values[row, i]))
    return depths


def interpolate(const double[::1] nodes, const double[::1] weights, const double[:, ::1] values,
                const Py_ssize_t[::1] rows, const double[::1] t):
    """At each t[j]: the polynomial through values[rows[j]] at the nodes, and how much it magnifies their errors."""
    cdef Py_ssize_t j, k
    cdef double term, above, below, size
    if not nodes.shape[0] == weights.shape[0] <= values.shape[1] or rows.shape[0] != t.shape[0]:
        raise ValueError("expected a weight and a value for each node, and a row for each point")
    result = np.empty((2, t.shape[0]))
    cdef double[:, ::1] out = result
    for j in range(t.shape[0]):
        if not 0 <= rows[j] < values.shape[0]:
            raise ValueError("there is no such row")
        above = below = size = 0
        for k in range(nodes.shape[0]):
            term = weights[k] / (t[j] - nodes[k] if t[j] != nodes[k] else 1e-100)
            above, below, size = above + term * values[rows[j], k], below + term, size + fabs(term)
        out[0, j], out[1, j] = above / below, size / fabs(below)
    return result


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
