# A finished survey, as Python sees it.

from libc.stdlib cimport free


cdef class Survey:
    """What finished samples say of a weight. It never changes. Its attributes are those of rh_survey."""

    cdef rh_survey *own
    cdef object arrays
    cdef readonly double scale, centre, level, lowest, tail_power
    cdef readonly tuple limits, goes_on

    def __init__(self):
        raise TypeError("a survey is made by a job")

    @staticmethod
    cdef Survey of(const rh_survey *found):
        cdef Survey made = Survey.__new__(Survey)
        made.own = rh_copy_survey(found)
        if made.own == NULL:
            raise MemoryError
        made.scale, made.centre, made.level, made.lowest = found.scale, found.centre, found.level, found.lowest
        made.limits = found.samples.limits[0], found.samples.limits[1]
        made.goes_on, made.tail_power = (found.samples.goes_on[0], found.samples.goes_on[1]), found.tail_power
        return made

    def __dealloc__(self):
        free(self.own)

    cdef tuple samples(self):
        if self.arrays is None:
            count = self.own.samples.count
            self.arrays = doubles(self.own.samples.x, count), doubles(self.own.samples.values, count)
        return self.arrays

    @property
    def x(self):
        return self.samples()[0]

    @property
    def values(self):
        return self.samples()[1]

    @property
    def has_one_peak(self):
        return rh_has_one_peak(self.own)

    def window(self, double degree):
        cdef double found[2]
        rh_window(self.own, degree, found)
        return found[0], found[1]

    def best(self, double strength):
        """The level set that maximises strength * log(length) - level: its hull, log length and level."""
        cdef rh_level_set found = rh_best_level_set(self.own, strength)
        return found.left, found.right, found.log_length, found.level

    def ceiling(self, double degree):
        return rh_ceiling(self.own, degree)

    def ends_abruptly(self, bint side):
        return rh_ends_abruptly(self.own, side)

    def has_moments(self, double n):
        return rh_has_moments(self.tail_power, n)

    def rounding_of_logs(self, double highest, double log_mass):
        return rh_rounding_of_logs(self.own, highest, log_mass)
