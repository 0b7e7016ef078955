# Takes the SeriesPanels of rhcore/_multilevel/panels.py to the records of multilevel/multilevel.h.

cdef extern from "extended.h" nogil:
    extended extended_fabs "RH_EXTENDED(fabs)" (extended)

cdef extended LOG_2 = extended_log(2)
cdef double ZEROS_THAT_FEEL_A_TAIL = 16  # on a panel with more, the error of a series averages out of the rows


# exp(log) = mantissa 2^exponent. The last is kept, as most panels of a linear table share it.
cdef struct Height:
    extended log
    double mantissa, exponent


cdef class Panels:
    """The fields are those of SeriesPanels."""

    cdef Py_ssize_t count
    cdef int most_terms, order  # the widths of `series` and `controls`
    cdef const double *anchor
    cdef const extended *near
    cdef const extended *far
    cdef const extended *level
    cdef const double *series  # as [panel, term]
    cdef const double *controls  # as [control, panel]
    cdef const Py_ssize_t *terms
    cdef const unsigned char *is_linear
    cdef const double *noise
    cdef const double *tails
    cdef list kept

    def __cinit__(self, panels):
        cdef Py_ssize_t count = len(panels.anchor)
        cdef list kept = []
        self.kept, self.count = kept, count
        self.most_terms, self.order = panels.series.shape[1], panels.controls.shape[1]
        if self.order > RH_MOST_CONTROLS:
            raise ValueError("a curve has too many control points")
        self.anchor, self.level = kept_doubles(kept, panels.anchor, count), kept_precise(kept, panels.level, count)
        self.near, self.far = kept_precise(kept, panels.near, count), kept_precise(kept, panels.far, count)
        self.series = kept_doubles(kept, panels.series, count * self.most_terms)
        self.controls = kept_doubles(kept, panels.controls.T, count * self.order)
        self.terms = <const Py_ssize_t *> kept_data(kept, panels.terms, count, sizeof(Py_ssize_t), INDEX)
        self.is_linear = <const unsigned char *> kept_data(kept, panels.is_linear, count, 1, "?")
        self.noise, self.tails = kept_doubles(kept, panels.noise, count), kept_doubles(kept, panels.tails, count)

    def bands(self, points):
        """The runs of stretches between these ascending points on which there are panels, as pairs of their ends."""
        cdef Py_ssize_t i, j = 0, stretches = len(points) - 1
        cdef list kept = [], ends = []
        if stretches < 1:
            raise ValueError("expected at least two points")
        cdef const double *edges = kept_doubles(kept, points, stretches + 1)
        cdef unsigned char *is_filled = <unsigned char *> kept_data(kept, np.zeros(stretches + 1, "?"), 0, 1, "?")
        cdef double middle, reach
        for i in range(self.count):
            middle = <double> (self.anchor[i] + (self.near[i] + self.far[i]) / 2)
            if edges[0] <= middle < edges[stretches]:
                j = stretch_of(middle, stretches, edges, j)
                is_filled[j] = True
            reach = <double> (width_of(self, i) / 2)  # the first and the last point may lie within a panel
            if fabs(middle - edges[0]) < reach:
                is_filled[0] = True
            if fabs(middle - edges[stretches]) < reach:
                is_filled[stretches - 1] = True
        for j in range(stretches + 1):
            if is_filled[j] != (j > 0 and is_filled[j - 1]):
                ends.append(edges[j])
        return list(zip(ends[::2], ends[1::2]))

    def on_roots(self, anchors, lengths, double n, log_mass):
        """The records of the roots anchor + length * fraction, and the series that they point into.

        Each panel has its series and then its controls, both away from the root's origin. Its ends are rounded to
        fractions of the root, but it keeps the mass that its true width gives it, divided by exp(log_mass).
        """
        cdef list kept = [], chosen = [self.sorted_on(anchor, length) for anchor, length in zip(anchors, lengths)]
        cdef Py_ssize_t i, root, done = 0, total = sum(map(len, chosen)), size = self.most_terms + self.order
        cdef extended log_divisor = kept_precise(kept, log_mass, 1)[0]
        records, series = np.zeros(total, PANEL), np.zeros(1 + total * size)
        cdef rh_weight_panel *record = <rh_weight_panel *> data_of(records, total * sizeof(rh_weight_panel))
        cdef double *coefficients = <double *> data_of(series, 0)
        cdef const Py_ssize_t *indices
        cdef double anchor_here, length_here, near, far, averaging
        cdef Height height = Height(0, 1, 0)
        for root in range(len(chosen)):
            anchor_here, length_here, indices = anchors[root], lengths[root], <Py_ssize_t *> data_of(chosen[root], 0)
            for i in indices[:len(chosen[root])]:
                near = fraction_of(self, i, self.near[i], anchor_here, length_here)
                far = fraction_of(self, i, self.far[i], anchor_here, length_here)
                record.root, record.low, record.high = root, min(near, far), max(near, far)
                record.terms, record.is_linear, record.controls = self.terms[i], self.is_linear[i], self.order
                record.start = 1 + done * size
                record.control_start = record.start + self.most_terms
                averaging = min(ZEROS_THAT_FEEL_A_TAIL / (n * (record.high - record.low)), 1)
                record.noise = self.noise[i] + self.tails[i] * averaging
                record.exponent = write_coefficients(self, i, far < near, log_divisor, &height,
                                                     coefficients + record.start)
                record += 1
                done += 1
        return records, series

    cdef object sorted_on(self, double anchor, double length):
        """The indices of the panels that meet a root, from its origin outwards."""
        cdef Py_ssize_t i, found = 0
        cdef double near, far
        indices, lows = empty(self.count, INDEX), empty(self.count)
        cdef Py_ssize_t *index = <Py_ssize_t *> data_of(indices, 0)
        cdef double *low = <double *> data_of(lows, 0)
        for i in range(self.count):
            near = fraction_of(self, i, self.near[i], anchor, length)
            far = fraction_of(self, i, self.far[i], anchor, length)
            if max(near, far) > 0 and min(near, far) < 1 and near != far:
                index[found], low[found] = i, min(near, far)
                found += 1
        return indices[lows[:found].argsort(kind="stable")]

    def midpoint_rule(self, double centre, Py_ssize_t extra):
        """For a table's panels, whose Q is at most linear: x - centre, and the masses as lengths * exp(-potential).

        Each panel has its share by mass of `extra` points, and at least one.
        """
        cdef Py_ssize_t i, j, parts, done = 0, room = self.count + extra + 1
        cdef int k
        if self.most_terms not in (0, 2) or not self.order or extra < 0:
            raise ValueError("expected the panels of a table")
        shares, places, lengths, potential = empty(self.count), empty(room), empty(room), empty(room, PRECISE)
        cdef double *share = <double *> data_of(shares, 0)
        cdef double *own_places = <double *> data_of(places, 0)
        cdef double *own_lengths = <double *> data_of(lengths, 0)
        cdef extended *own_potential = <extended *> data_of(potential, 0)
        cdef double controls[RH_MOST_CONTROLS]
        cdef double t, width, slope, wanted, level = INFINITY, height = 0, lowest = INFINITY, total = 0
        for i in range(self.count):
            share[i] = <double> self.level[i] - fabs(slope_of(self, i))
            lowest = min(lowest, share[i])
        for i in range(self.count):
            if share[i] != level:  # a linear table has only a few
                level, height = share[i], exp(lowest - share[i])
            share[i] = <double> width_of(self, i) * height
            total += share[i]
        for i in range(self.count):
            wanted = extra * (share[i] / total)
            parts = min(<Py_ssize_t> wanted if 1 < wanted <= extra else 1, room - done)
            width, level, slope = <double> width_of(self, i), <double> self.level[i], slope_of(self, i)
            for j in range(parts):
                t = (j + 0.5) / parts
                for k in range(self.order):
                    controls[k] = self.controls[k * self.count + i]
                own_places[done] = (self.anchor[i] - centre) + width * t
                own_lengths[done] = width / parts * bernstein_sum(self.order, &controls[0], 1 - t, t)
                own_potential[done] = level + slope * (2 * t - 1)
                done += 1
        return places[:done], lengths[:done], potential[:done]


cdef inline extended width_of(Panels panels, Py_ssize_t i) noexcept:
    return extended_fabs(panels.far[i] - panels.near[i])


cdef inline double slope_of(Panels panels, Py_ssize_t i) noexcept:
    return panels.series[2 * i + 1] if panels.most_terms else 0


cdef inline double fraction_of(Panels panels, Py_ssize_t i, extended end, double anchor, double length) noexcept:
    return <double> (((<extended> panels.anchor[i] - anchor) + end) / length)


cdef double write_coefficients(Panels panels, Py_ssize_t i, bint is_reversed, extended log_divisor,
                               Height *height, double *out) noexcept:
    """The series and the controls, scaled by width * exp(-level - log_divisor) over 2 to the power that is returned."""
    cdef int k, width_exponent, terms = panels.most_terms, order = panels.order
    cdef extended width = width_of(panels, i), log_height = -panels.level[i] - log_divisor
    cdef double rounded = <double> width, exponent
    for k in range(terms):
        out[k] = -panels.series[i * terms + k] if is_reversed and k % 2 else panels.series[i * terms + k]
    if not order and not panels.is_linear[i]:
        log_height += extended_log(width)
        exponent = rint(<double> (log_height / LOG_2))
        if terms:
            out[0] += <double> (exponent * LOG_2 - log_height)
        return exponent
    if log_height != height.log:
        height.log, height.exponent = log_height, rint(<double> log_height / <double> LOG_2)
        height.mantissa = exp(<double> (log_height - height.exponent * LOG_2))
    cdef extended factor = frexp(rounded, &width_exponent) * (width / rounded) * height.mantissa
    for k in range(order):
        out[terms + k] = <double> (factor * panels.controls[(order - 1 - k if is_reversed else k) * panels.count + i])
    for k in range(0 if order else terms):
        out[k] = <double> (factor * out[k])
    return height.exponent + width_exponent
