# The inverse of the phase on panels between the discs, for rhcore/_nodes/phase_panels.py.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, M_PI, ceil, fabs, floor, log2, pow
from libc.stdlib cimport free, realloc
from libc.string cimport memcpy

from rhcore._kernels.chebyshev cimport chebyshev_points, chebyshev_transform

from rhcore._errors import MethodError

cdef enum:
    LEFT, CENTRE, RIGHT

cdef enum:
    POINTS = 32  # the nearest singularity is an end, a panel's length away, for which this is ample
    MOST_HALVINGS = 23
    MOST_PANELS = 1 << 18
    MOST_DOUBLINGS = 2100  # from the least double to the largest

cdef enum Outcome:
    DONE, NOT_MONOTONE, NOT_SMOOTH, NO_MEMORY

PANEL_POINTS = POINTS

cdef double ROUNDING = 6 * DBL_EPSILON  # the tail of a series that is resolved
cdef double HALVING_GAIN = 8  # a tail that halving has not reduced by this is noise
cdef double FEWEST_NODES = 0.1  # a panel that holds fewer and is still unresolved shows that the phase is not smooth
cdef double JUST_BEYOND_A_DISC = 1.2  # in its radii, where an end's panels stop at the earliest
cdef double NODES_AT_THE_CENTRE = 4  # about as many lie in the shortest panels
cdef double PANEL_T[POINTS]

cdef struct Panel:
    int region
    double low, high, count, tail
    double offsets[POINTS]
    double scaled_weights[POINTS]


chebyshev_points(POINTS, PANEL_T)


cdef double invert(const double *density, double *shifts, double *spacing, double *mean) noexcept nogil:
    """For the Chebyshev series of a positive density on [-1, 1], the points where its integral has gone (1 + t) / 2 of
    its way. Finds those points less t, the inverse density there, and its mean. Returns the last Newton step.
    """
    cdef double bend[POINTS + 1]
    cdef double at[POINTS]
    cdef double bent[POINTS]
    cdef double last_step = 0
    cdef int j, k
    # The integral is t + bend(t), from -1 to 1. Keeping the bend apart keeps its rounding in proportion.
    bend[0] = bend[1] = 0
    for k in range(POINTS, 1, -1):
        bend[k] = (density[k - 1] - (density[k + 1] if k + 1 < POINTS else 0)) / (2 * k)
        bend[k & 1] -= bend[k]
    mean[0] = density[0] - density[2] / 2 - bend[1]
    for j in range(POINTS):
        shifts[j] = 0
    for _ in range(MOST_STEPS):
        for j in range(POINTS):
            at[j] = min(max(PANEL_T[j] + shifts[j], -1), 1)
        rh_loops().chebyshev_sum(POINTS, density, POINTS, at, 0, 0, spacing)
        rh_loops().chebyshev_sum(POINTS + 1, bend, POINTS, at, 0, 0, bent)
        for j in range(POINTS):
            spacing[j] = 1 / spacing[j]
            bent[j] = (shifts[j] * mean[0] + bent[j]) * spacing[j]
            shifts[j] -= bent[j]
        last_step = rh_loops().largest_size(POINTS, bent)
        if last_step < DBL_EPSILON:
            break
    return last_step


cdef class Panels:
    """In ascending order from disc to disc; or, for symmetric nodes, from the centre on.

    `anchors` are the places of LEFT, CENTRE and RIGHT and `discs` the two radii, all in x. A series that ends in a
    plateau below `largest_noise` may be taken for resolved.
    """

    cdef BulkPhase phase
    cdef double anchors[3]
    cdef double alpha, largest_noise
    cdef Panel *panels
    cdef Py_ssize_t count, capacity

    def __cinit__(self, BulkPhase phase not None, double alpha, anchors, discs, double n, bint is_symmetric,
                  double largest_noise):
        self.phase, self.alpha, self.anchors, self.largest_noise = phase, alpha, anchors, largest_noise
        cdef double half, reach, rest, disc
        cdef int side
        for side in range(1 if is_symmetric else 0, 2):  # the runs from an end and from the centre meet half way
            disc, half = discs[side], self.anchors[side + 1] - self.anchors[side]
            reach = max(half / 2, JUST_BEYOND_A_DISC * disc)
            rest = half - reach
            if side:
                self.add_run(CENTRE, min(NODES_AT_THE_CENTRE * rest / n, rest / 2), rest, 1)
                self.add_run(RIGHT, disc, reach, -1)
            else:
                self.add_run(LEFT, disc, reach, 1)
                self.add_run(CENTRE, min(NODES_AT_THE_CENTRE * rest / n, rest / 2), rest, -1)

    def __dealloc__(self):
        free(self.panels)

    cdef int add_run(self, int region, double nearest, double farthest, double sign) except -1:
        """Panels that about double in length between two distances from an anchor, on the side of this sign.

        At the centre one more reaches the anchor itself.
        """
        if not (0 < nearest < farthest and farthest / nearest < INFINITY):
            raise MethodError("the discs leave no room for the nodes between them")
        cdef double cuts[MOST_DOUBLINGS]
        cdef int i, doublings = max(<int> ceil(log2(farthest / nearest)), 1), first = 0 if region == CENTRE else 1
        cdef Outcome outcome = DONE
        cuts[0], cuts[doublings + 1] = 0, farthest
        with nogil:
            for i in range(doublings):
                cuts[i + 1] = nearest * pow(farthest / nearest, <double> i / doublings)
            for i in range(first, doublings + 1):
                if outcome == DONE and sign > 0:
                    outcome = self.resolve(region, cuts[i], cuts[i + 1], INFINITY, 0)
                elif outcome == DONE:
                    outcome = self.resolve(region, -cuts[doublings + first + 1 - i], -cuts[doublings + first - i],
                                           INFINITY, 0)
        if outcome == NO_MEMORY:
            raise MemoryError
        if outcome == NOT_MONOTONE:
            raise MethodError("the phase is not monotone")
        if outcome == NOT_SMOOTH:
            raise MethodError("the density of the nodes varies on the scale of their spacing")
        return 0

    cdef Outcome resolve(self, int region, double low, double high, double tail_before, int halvings) noexcept nogil:
        """Append this panel, or its halves if it is not resolved."""
        cdef Panel *panel
        if self.count == self.capacity:
            panel = <Panel *> realloc(self.panels, (2 * self.capacity + 64) * sizeof(Panel))
            if panel == NULL:
                return NO_MEMORY
            self.panels, self.capacity = panel, 2 * self.capacity + 64
        panel = self.panels + self.count
        panel.region, panel.low, panel.high = region, low, high
        cdef Outcome outcome = self.invert_on(panel)
        if outcome != DONE:
            return outcome
        cdef double own_tail = panel.tail, middle = (low + high) / 2
        cdef bint is_quiet = own_tail < self.largest_noise
        if own_tail <= ROUNDING or (is_quiet and own_tail > tail_before / HALVING_GAIN):
            self.count += 1
            return DONE
        if halvings == MOST_HALVINGS or self.count > MOST_PANELS or not (is_quiet or panel.count >= FEWEST_NODES):
            return NOT_SMOOTH
        outcome = self.resolve(region, low, middle, own_tail, halvings + 1)
        return self.resolve(region, middle, high, own_tail, halvings + 1) if outcome == DONE else outcome

    cdef Outcome invert_on(self, Panel *panel) noexcept nogil:
        """Nodes have the density Theta' / pi. Its integral is their number, and its inverse is their scaled weight."""
        cdef double gaps[2][POINTS]
        cdef double values[POINTS]
        cdef double density[POINTS]
        cdef double shifts[POINTS]  # from where evenly spaced nodes would be
        cdef double middle = (panel.low + panel.high) / 2, half = (panel.high - panel.low) / 2, mean, offset
        cdef double from_left = self.anchors[panel.region] - self.anchors[0], alpha = self.alpha
        cdef double to_right = self.anchors[2] - self.anchors[panel.region]
        cdef int j, side
        for j in range(POINTS):
            offset = middle + half * PANEL_T[j]
            gaps[0][j], gaps[1][j] = (from_left + offset) / alpha, (to_right - offset) / alpha
        side = gaps[1][POINTS // 2] < gaps[0][POINTS // 2]  # a panel is seen from the nearer end
        self.phase.rate_at(side, gaps[side], gaps[1 - side], POINTS, values)
        for j in range(POINTS):
            if not values[j] > 0:
                return NOT_MONOTONE
        for j in range(POINTS):
            values[j] /= M_PI * alpha
        if chebyshev_transform(POINTS, 1, values, density):
            return NO_MEMORY
        cdef double last_step = invert(density, shifts, values, &mean)
        if chebyshev_transform(POINTS, 1, shifts, panel.offsets):
            return NO_MEMORY
        if chebyshev_transform(POINTS, 1, values, panel.scaled_weights):
            return NO_MEMORY
        cdef double[3] tails = [
            tail(density, POINTS) / density[0], tail(panel.scaled_weights, POINTS) / panel.scaled_weights[0],
            tail(panel.offsets, POINTS) + last_step / 4,
        ]
        panel.count, panel.tail = 2 * half * mean, largest_size(tails, 3)
        panel.offsets[1] += 1
        for j in range(POINTS):
            panel.offsets[j] *= half
        panel.offsets[0] += middle
        return DONE

    def arrays(self):
        """The fields of `PhasePanels`."""
        regions, numbers = np.empty(self.count, np.intp), np.empty((2, self.count))
        series = np.empty((2, self.count, POINTS))
        cdef Py_ssize_t[::1] region = regions
        cdef double[:, ::1] number = numbers
        cdef double[:, :, ::1] terms = series
        cdef double largest_tail = 0
        cdef const Panel *panel
        cdef Py_ssize_t i
        for i in range(self.count):
            panel = self.panels + i
            region[i], number[0, i], largest_tail = panel.region, panel.count, max(largest_tail, panel.tail)
            number[1, i] = min(fabs(panel.low), fabs(panel.high)) + (panel.high - panel.low) / 4
            memcpy(&terms[0, i, 0], panel.offsets, POINTS * sizeof(double))
            memcpy(&terms[1, i, 0], panel.scaled_weights, POINTS * sizeof(double))
        return regions, numbers[0], numbers[1], series[0], series[1], largest_tail


def number_nodes(const double[::1] counts, long long whole, double fraction, long long n, double in_last_disc):
    """The fields of `Numbering`, for panels that hold these counts and start at the node number whole + fraction.

    The number at each edge of a panel is kept in two such parts, as a double could not hold both at a large n.
    """
    cdef Py_ssize_t i, size = counts.shape[0]
    cdef double total = 0, so_far = 0, last_fraction = fraction, spread
    cdef long long last_whole = whole
    for i in range(size):
        total += counts[i]
        if not (counts[i] > 0 and total < 2.0 * n + 1):
            raise MethodError(f"the phase counts far more or fewer nodes than {n}")
        last_whole, last_fraction = last_whole + <long long> counts[i], last_fraction + (counts[i] - floor(counts[i]))
    cdef double miscount = (n - last_whole) - in_last_disc - last_fraction
    if not fabs(miscount) + fabs(fraction) < 4.0 * n + 4:
        raise ValueError("expected counts of nodes")
    results = np.empty(size + 1, np.longlong), np.empty((3, size))
    cdef long long[::1] bounds = results[0]
    cdef double[:, ::1] out = results[1]
    for i in range(size):
        spread = fraction + miscount * so_far / total  # the miscount is rounding, and is spread evenly
        bounds[i] = whole + <long long> floor(spread) + 1
        out[0, i], out[1, i], out[2, i] = floor(spread) + 1 - spread, counts[i] * (1 + miscount / total), whole + spread
        whole, fraction = whole + <long long> counts[i], fraction + (counts[i] - floor(counts[i]))
        so_far += counts[i]
    bounds[size] = n - <long long> in_last_disc  # a node exactly on the circle must be counted once
    return results[0], results[1][0], results[1][1], results[1][2], miscount
