# Q' as a piecewise Chebyshev series, evaluated for many degrees at once.
from libc.float cimport DBL_EPSILON
from libc.math cimport INFINITY, fabs

cdef enum:
    MOST_TABLE_STEPS = 6  # of Newton's method, which starts close to the solution or is of no use
    COLUMNS = 16  # that are found before they are stored, so that a store fills whole cache lines

cdef double GOOD_FOR_A_GUESS = 1e-9  # relative to Q': a linear move doubles the digits
cdef double LINEAR_ENOUGH = DBL_EPSILON / 64  # the relative second-order effect of a move that NewtonStep will accept


def terms_for_table(const double[:, ::1] x, const double[:, ::1] values, const double[:, ::1] series):
    """How many terms resolve each series[panel] of the values at x[panel, point]; or 0 if one of them is not resolved.

    A term may be left out if it is below the rounding of the values, on this panel or on average, or that of x.
    """
    cdef Py_ssize_t i, j, terms = 1, panels = x.shape[0], size = x.shape[1]
    if not (panels == values.shape[0] == series.shape[0] and size == values.shape[1] == series.shape[1] > TAIL):
        raise ValueError("expected a value and a term for each point")
    cdef double mean = 0, variation, noise
    for i in range(panels):
        mean += largest_size(&values[i, 0], size) / panels
    for i in range(panels):
        variation = 0
        for j in range(1, size):
            variation += fabs(values[i, j] - values[i, j - 1])
        noise = max(largest_size(&values[i, 0], size), mean)
        noise += largest_size(&x[i, 0], size) * variation / (x[i, size - 1] - x[i, 0]) / 2
        if not tail(&series[i, 0], size) <= DBL_EPSILON * noise < INFINITY:
            return 0
        terms = max(terms, terms_above(&series[i, 0], size, DBL_EPSILON * noise) + TAIL)
    return terms


cdef class PanelSlope:
    """Q' is the first `terms` of series[panel] on middles[panel] +- half, and the panels adjoin each other.

    The intervals are to be in order and close together. Then the same Chebyshev point of many of them lies on one
    panel, and the vector loop runs across the degrees. `gaps` are as for `chebyshev_points`.
    """

    cdef const double[:, ::1] series
    cdef const double[::1] middles
    cdef double half
    cdef Py_ssize_t terms, terms_for_guess

    def __cinit__(self, series, middles, double half, Py_ssize_t terms):
        self.series, self.middles, self.half, self.terms = series, middles, half, terms
        if not (0 < self.series.shape[0] == self.middles.shape[0] and 0 < terms <= self.series.shape[1] and half > 0):
            raise ValueError("expected a series for each panel")
        cdef const double *own
        cdef Py_ssize_t i
        for i in range(self.series.shape[0]):
            own = &self.series[i, 0]
            self.terms_for_guess = max(self.terms_for_guess,
                                       terms_above(own, terms, GOOD_FOR_A_GUESS * largest_size(own, terms)))

    cdef bint covers(self, const double[:, ::1] ends) noexcept nogil:
        cdef double low = self.middles[0] - self.half, high = self.middles[self.middles.shape[0] - 1] + self.half
        cdef double margin = 4 * DBL_EPSILON * max(fabs(low), fabs(high))
        cdef Py_ssize_t i
        for i in range(ends.shape[1]):
            if not low - margin <= ends[0, i] < ends[1, i] <= high + margin:
                return False
        return True

    cdef void column(self, const double *ends, const double *alpha, double gap, Py_ssize_t rows, Py_ssize_t terms,
                     double *out) noexcept nogil:
        """Q' at end + alpha gap, for each degree."""
        cdef Py_ssize_t i, panel, first = 0, last_panel = self.middles.shape[0] - 1
        cdef double middle, half = self.half, inverse = 1 / self.half
        for i in range(rows):
            out[i] = alpha[i] * gap + ends[i]
        while first < rows:
            panel = <Py_ssize_t> min(max(0, ((out[first] - self.middles[0]) * inverse + 1) / 2), last_panel)
            middle, i = self.middles[panel], first + 1
            out[first] = (out[first] - middle) * inverse
            while i < rows and fabs(out[i] - middle) <= half:
                out[i] = (out[i] - middle) * inverse
                i += 1
            rh_loops().chebyshev_sum(terms, &self.series[panel, 0], i - first, out + first, 0, 0, out + first)
            first = i

    def values(self, left, right, const double[::1] gaps):
        """W' at [degree, point], or None if an interval is not on the panels."""
        cdef double[:, ::1] ends = np.array([left, right], float)
        cdef Py_ssize_t i, j, count, first = 0, rows = ends.shape[1], size = gaps.shape[0]
        if rows == 0 or not self.covers(ends):
            return None
        result = np.empty((rows, size))
        cdef double[:, ::1] out = result, columns = np.empty((COLUMNS, rows))
        cdef double[::1] alpha = np.empty(rows)
        with nogil:
            for i in range(rows):
                alpha[i] = (ends[1, i] - ends[0, i]) / 2
            while first < size:
                count = min(size - first, <Py_ssize_t> COLUMNS)
                for j in range(count):
                    self.column(&ends[first + j >= size // 2, 0], &alpha[0], gaps[first + j], rows, self.terms,
                                &columns[j, 0])
                for i in range(rows):
                    for j in range(count):
                        out[i, first + j] = alpha[i] * columns[j, i]
                first += count
        return result

    cdef double move_ends(self, double[:, ::1] ends, const double[::1] gaps, const double[:] twice_degree,
                          const bint *hard, double[:, ::1] work) noexcept nogil:
        """One step of Newton's method, without the series. Returns the longest move. `work` has 7 + COLUMNS rows.

        All that the step needs are means over the Chebyshev points, which are exact up to twice their number of terms:

            c[0] = mean W',    c[1] = 2 mean t W',    sum (+-1)^(k+1) k c[k] = mean (W'(+-1) - W') / (+-1 - t).
        """
        cdef Py_ssize_t i, j, side, count, first = 0, rows = ends.shape[1], size = gaps.shape[0]
        cdef double *alpha = &work[0, 0]
        cdef double[:, ::1] at_end = work[1:3], moments = work[3:5], quotients = work[5:7], columns = work[7:]
        cdef double distances[2][COLUMNS]  # from each end, which are 1 + t and 1 - t
        cdef double inverses[2][COLUMNS]
        cdef double sum_of_inverses[2]
        cdef double rates[2]
        cdef double slopes[2]
        cdef double moves[2]
        cdef double longest = 0, factor
        cdef Sums sums = Sums(0, 0, 0, 0)
        work[3:7, :] = 0
        for i in range(rows):
            alpha[i] = (ends[1, i] - ends[0, i]) / 2
        for side in range(2):
            self.column(&ends[side, 0], alpha, 0, rows, self.terms_for_guess, &at_end[side, 0])
            sum_of_inverses[side] = 0
        while first < size:
            count = min(size - first, <Py_ssize_t> COLUMNS)
            for j in range(count):
                side = first + j >= size // 2
                self.column(&ends[side, 0], alpha, gaps[first + j], rows, self.terms_for_guess, &columns[j, 0])
                distances[side][j], distances[1 - side][j] = fabs(gaps[first + j]), 2 - fabs(gaps[first + j])
            for side in range(2):
                for j in range(count):
                    inverses[side][j] = 1 / distances[side][j]
                    sum_of_inverses[side] += inverses[side][j]
                rh_loops().combine_rows(count, distances[1 - side], &columns[0, 0], rows, rows, &moments[side, 0])
                rh_loops().combine_rows(count, inverses[side], &columns[0, 0], rows, rows, &quotients[side, 0])
            first += count
        for i in range(rows):
            for side in range(2):
                factor = outwards(side) * alpha[i] / size
                rates[side] = factor * moments[side, i] - twice_degree[i]
                slopes[side] = factor * (at_end[side, i] * sum_of_inverses[side] - quotients[side, i])
            sums.even, sums.odd = (slopes[1] - slopes[0]) / 2, (slopes[1] + slopes[0]) / 2
            newton_moves((rates[1] - rates[0]) / 2, sums, rates, twice_degree[i], hard, moves)
            for side in range(2):
                ends[side, i] += outwards(side) * moves[side] * alpha[i]
                longest = max(longest, fabs(moves[side]))
        return longest

    def solved_ends(self, left, right, const double[::1] gaps, const double[:] twice_degree, hard):
        """The ends as [side, degree], so near the solution that one linear move is left. None if they run away."""
        result = np.array([left, right], float)
        cdef double[:, ::1] ends = result, work = np.empty((7 + COLUMNS, ends.shape[1]))
        if not 0 < ends.shape[1] == twice_degree.shape[0] or gaps.shape[0] == 0:
            raise ValueError("expected two ends for each degree")
        cdef bint[2] is_hard = [hard[0], hard[1]]
        cdef bint is_good = self.covers(ends)
        cdef double move = INFINITY, last_move, curvature
        with nogil:
            for _ in range(MOST_TABLE_STEPS if is_good else 0):
                last_move = move
                move = self.move_ends(ends, gaps, twice_degree, is_hard, work)
                is_good = move < last_move and self.covers(ends)
                # Each move is about the curvature times the square of the last. Markov's inequality bounds it at first.
                curvature = move / last_move ** 2 if last_move < INFINITY else (2.0 * gaps.shape[0]) ** 2
                if not is_good or curvature * (curvature * move * move) ** 2 < LINEAR_ENOUGH:
                    break
        return result if is_good else None
