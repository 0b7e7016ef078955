# Points that are origin + offset, and the doubles at which a function is asked in their place.

cdef double CLOSE_TO_ORIGIN = 1.0 / 8  # nearer than this, rounding origin + offset costs over three bits of the offset


cdef class Points:
    """The origin is a double, or an array that broadcasts against the offsets. Results have the offsets' type."""

    cdef Py_ssize_t count, group  # so many points in a row share an origin
    cdef const double *origins
    cdef const void *offsets
    cdef double sole_origin
    cdef bint is_precise
    cdef object shape
    cdef list kept

    def __cinit__(self, offsets, origin):
        self.kept, self.shape = [], offsets.shape
        if isinstance(origin, float):
            self.sole_origin, self.origins, self.group = origin, &self.sole_origin, max(offsets.size, 1)
        else:
            origin, self.group = np.asarray(origin), 1
            if offsets.ndim == 2 and origin.shape == (len(offsets), 1):
                self.group = max(self.shape[1], 1)
            elif origin.shape != self.shape:
                origin, offsets = np.broadcast_arrays(origin, offsets)
                self.shape = offsets.shape
            self.origins = kept_doubles(self.kept, origin, offsets.size // self.group)
        self.count, self.is_precise = offsets.size, offsets.dtype == PRECISE
        if self.is_precise:
            self.offsets = kept_precise(self.kept, offsets, self.count)
        else:
            self.offsets = kept_doubles(self.kept, offsets, self.count)

    cdef object new_result(self):
        return empty(self.shape, PRECISE if self.is_precise else DOUBLE)


cdef inline double origin_at(Points points, Py_ssize_t i) noexcept nogil:
    return points.origins[0 if i < points.group else i // points.group]


cdef inline extended entry(Points points, const void *array, Py_ssize_t i) noexcept nogil:
    """Of an array of the offsets' type."""
    return (<const extended *> array)[i] if points.is_precise else (<const double *> array)[i]


cdef inline void set_entry(Points points, void *array, Py_ssize_t i, extended value) noexcept nogil:
    if points.is_precise:
        (<extended *> array)[i] = value
    else:
        (<double *> array)[i] = <double> value


cdef inline double rounded_sum(Points points, Py_ssize_t i) noexcept nogil:
    if points.is_precise:
        return <double> (origin_at(points, i) + (<const extended *> points.offsets)[i])
    return origin_at(points, i) + (<const double *> points.offsets)[i]


cdef class Neighbours:
    """The doubles `x` in (lo, hi) that stand for origin + offsets, in one dimension.

    First comes the nearest to each point. Where that is much rounded, the next one outwards is needed too: those
    follow, and belong to the points numbered in `owners`.
    """

    cdef readonly object x, owners
    cdef Points points
    cdef object fractions  # of the way from the nearest double to the next

    def __cinit__(self, offsets, origin, double lo, double hi):
        cdef Points points = Points(offsets, origin)
        cdef Py_ssize_t i, count = points.count, pairs = 0
        self.points, self.fractions = points, empty(count, PRECISE)
        self.x, self.owners = empty(2 * count), empty(count, INDEX)
        cdef double *x = <double *> data_of(self.x, 0)
        cdef Py_ssize_t *owners = <Py_ssize_t *> data_of(self.owners, 0)
        cdef extended *fractions = <extended *> data_of(self.fractions, 0)
        cdef double first = nextafter(lo, hi) if lo else 0, last = nextafter(hi, lo) if hi else 0  # ends may be poles
        cdef double start, outwards
        cdef extended offset, rest
        for i in range(count):
            start, offset = origin_at(points, i), entry(points, points.offsets, i)
            x[i] = clipped(rounded_sum(points, i), first, last)
            if not fabs(<double> offset) < CLOSE_TO_ORIGIN * fabs(start):
                continue
            outwards = copysign(INFINITY, <double> offset)
            if x[i] == start and offset:  # the origin may be a jump or a singularity, so stay on one side of it
                x[i] = nextafter(start, outwards)
            rest = offset - (x[i] - start)
            if rest:
                x[count + pairs] = clipped(nextafter(x[i], outwards), lo, hi)
                owners[pairs], fractions[pairs] = i, rest / (x[count + pairs] - x[i])
                pairs += 1
        self.x, self.owners = self.x[:count + pairs], self.owners[:pairs]

    def interpolated(self, values):
        """From a function's values at `x`, those at the points, in the shape and type of the offsets."""
        cdef Points points = self.points
        cdef Py_ssize_t i, pair, count = points.count, pairs = len(self.owners)
        cdef const Py_ssize_t *owners = <Py_ssize_t *> data_of(self.owners, 0)
        cdef const extended *fractions = <extended *> data_of(self.fractions, 0)
        cdef list kept = []
        cdef const double *found = kept_doubles(kept, values, count + pairs)
        cdef extended correction
        result = points.new_result()
        cdef void *out = data_of(result, 0)
        for i in range(count):
            set_entry(points, out, i, found[i])
        for pair in range(pairs):
            i = owners[pair]
            if isfinite(found[count + pair] - found[i]):
                correction = (<extended> found[count + pair] - found[i]) * fractions[pair]
                if isfinite(<double> correction):
                    set_entry(points, out, i, found[i] + correction)
        return result
