# The potential of a table or a histogram.

ctypedef fused real:
    double
    extended


cdef inline real bernstein_sum(int count, real *controls, real before, real after) noexcept nogil:
    """By de Casteljau's steps, in which nothing cancels. They overwrite the controls. The fraction is `after`."""
    cdef int left, k
    for left in range(count - 1, 0, -1):
        for k in range(left):
            controls[k] = controls[k] * before + controls[k + 1] * after
    return controls[0]


cdef inline Py_ssize_t stretch_of(double x, Py_ssize_t count, const double *edges, Py_ssize_t guess) noexcept nogil:
    """The i < count with edges[i] <= x < edges[i + 1], or else the first or last. It is quick at or after the guess."""
    cdef Py_ssize_t middle, low = 0, high = count
    if edges[guess] <= x:
        low = guess
        if guess + 2 < count and x < edges[guess + 2]:
            high = guess + 2
    while high - low > 1:
        middle = (low + high) // 2
        if edges[middle] <= x:
            low = middle
        else:
            high = middle
    return low


cdef class Curve:
    """Made from the fields of Segments.

    Each fraction is measured from its own knot, so that a curve which vanishes at one keeps its digits there.
    """

    cdef Py_ssize_t count  # of segments
    cdef int order
    cdef const double *knots
    cdef const extended *controls  # as [control, segment]
    cdef const extended *levels  # as [end, segment], or NULL
    cdef list kept

    def __cinit__(self, knots, controls, levels):
        self.kept = []
        self.count, self.order = controls.shape
        if self.count < 1 or not 1 <= self.order <= RH_MOST_CONTROLS:
            raise ValueError("expected segments, each with a few control points")
        self.knots = kept_doubles(self.kept, knots, self.count + 1)
        self.controls = kept_precise(self.kept, controls.T, self.count * self.order)
        if levels is not None:
            self.levels = kept_precise(self.kept, levels.T, 2 * self.count)

    def potential(self, offsets, origin):
        cdef Points points = Points(offsets, origin)
        cdef Py_ssize_t j, i = 0
        result = points.new_result()
        cdef void *out = data_of(result, 0)
        cdef extended start, offset
        with nogil:
            for j in range(points.count):
                start, offset = origin_at(points, j), entry(points, points.offsets, j)
                i = stretch_of(rounded_sum(points, j), self.count, self.knots, i)
                if i and (start - self.knots[i]) + offset < 0:  # the sum was rounded up to a knot
                    i -= 1
                set_entry(points, out, j, potential_on(self, i, start, offset, points.is_precise))
        return result


cdef inline extended potential_on(Curve curve, Py_ssize_t i, extended origin, extended offset,
                                  bint is_precise) noexcept nogil:
    cdef extended controls[RH_MOST_CONTROLS]
    cdef extended length = <extended> curve.knots[i + 1] - curve.knots[i]
    cdef extended after = ((origin - curve.knots[i]) + offset) / length
    cdef extended before = ((curve.knots[i + 1] - origin) - offset) / length
    cdef int k
    after, before = 0 if after < 0 else after, 0 if before < 0 else before
    if curve.levels:
        return curve.levels[i] * before + curve.levels[curve.count + i] * after
    for k in range(curve.order):
        controls[k] = curve.controls[k * curve.count + i]
    cdef extended weight = bernstein_sum(curve.order, &controls[0], before, after)
    return -log(<double> weight) if not is_precise and DBL_MIN < weight < DBL_MAX else -extended_log(weight)
