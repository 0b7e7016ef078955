"""Runs a formula's program in extended precision, with a bound on its error, and searches between its samples."""

import numpy as np

include "extended.pxi"
include "arrays.pxi"
include "formula/specials.pxi"

cdef extern from "formula/program.h" nogil:
    """
    #define RH_NAME(name) #name " "
    #define RH_OPERATION_NAMES RH_OPERATIONS(RH_NAME)
    """
    const char *RH_OPERATION_NAMES
    enum:
        RH_OPERATION_COUNT, RH_HIGHEST_ORDER

    ctypedef struct rh_step:
        int operation
        int argument[4]

    ctypedef struct rh_program:
        size_t count, result
        const rh_step *steps
        const extended *constants
        const rh_specials *specials

    ctypedef struct rh_cells:
        size_t count
        const double *lefts
        const double *rights

    void rh_start_logarithms()
    void rh_evaluate_many(const rh_program *, size_t, double, const extended *, extended *)
    void rh_evaluate(const rh_program *, double, extended, extended *)
    extended rh_error_bound(const rh_program *, const extended *, int, extended *, size_t *)
    Py_ssize_t rh_subdivide(const rh_program *, rh_cells, double, double, size_t, double *)
    Py_ssize_t rh_find_dips(const rh_program *, rh_cells, double, size_t, double *)
    Py_ssize_t rh_find_zeros(const rh_program *, rh_cells, size_t, double *)

cdef enum:
    LEAVES = 4  # the first operations, which have no arguments
    BLOCK = 64  # points that go through the steps together

rh_start_logarithms()

OPERATIONS = tuple((<bytes> RH_OPERATION_NAMES).decode().split())
HIGHEST_ORDER = RH_HIGHEST_ORDER


def special_values(str name, const extended[::1] z, double order):
    """Of one of the special functions among the OPERATIONS."""
    cdef int operation = OPERATIONS.index(name, RH_FIRST_SPECIAL)
    cdef Py_ssize_t i
    cdef extended[::1] out = (result := np.empty(z.shape[0], PRECISE))
    load_special_functions()
    with nogil:
        for i in range(z.shape[0]):
            out[i] = rh_special_functions.value(operation, z[i], order)
    return result


cdef rh_cells cells_of(const double[::1] lefts, const double[::1] rights) except *:
    if lefts.shape[0] != rights.shape[0]:
        raise ValueError("expected two ends for each cell")
    return rh_cells(lefts.shape[0], &lefts[0], &rights[0])


cdef object found_points(points, Py_ssize_t count):
    if count < 0:
        raise MemoryError
    return points[:count].copy()


cdef class Steps:
    """steps[i] is an index into OPERATIONS and four arguments, which are earlier steps; see formula/program.h.

    A point is origins[i // group] + offsets[i], with as many offsets in a group as it takes to use every origin.
    """

    cdef object steps, constants
    cdef rh_program program

    def __cinit__(self, steps, constants, Py_ssize_t result):
        cdef Py_ssize_t i, k, count = len(constants)
        self.steps, self.constants = contiguous(steps, INTEGER), contiguous(constants, PRECISE)
        if self.steps.shape != (count, 5) or not 0 <= result < count:
            raise ValueError("expected five numbers and a constant for each step, and one step as the result")
        cdef const int *codes = <int *> data_of(self.steps, 0)
        for i in range(count):
            for k in range(5):
                if not 0 <= codes[5 * i + k] < (max(i, 1) if k else RH_OPERATION_COUNT if i else LEAVES):
                    raise ValueError("a step is unknown, or uses a later one")
            if codes[5 * i] >= RH_FIRST_SPECIAL:
                load_special_functions()
        self.program = rh_program(count, result, <const rh_step *> codes, <extended *> data_of(self.constants, 0),
                                  &rh_special_functions)

    @property
    def address(self):
        """Of its rh_program, for the kernel that solves with it."""
        return <size_t> &self.program

    cdef Py_ssize_t group(self, const double[::1] origins, const extended[::1] offsets) except -1:
        if offsets.shape[0] and (origins.shape[0] == 0 or offsets.shape[0] % origins.shape[0]):
            raise ValueError("expected the same number of offsets for each origin")
        return offsets.shape[0] // max(origins.shape[0], 1)

    def values(self, const double[::1] origins, const extended[::1] offsets, const Py_ssize_t[::1] wanted):
        """The value of step wanted[k] at point i, as [k, i]."""
        cdef Py_ssize_t i, k, count, first = 0, group = self.group(origins, offsets)
        for k in range(wanted.shape[0]):
            if not 0 <= wanted[k] < <Py_ssize_t> self.program.count:
                raise ValueError("there is no such step")
        result = np.empty((wanted.shape[0], offsets.shape[0]), PRECISE)
        cdef extended[:, ::1] out = result
        cdef extended[::1] values = np.empty(self.program.count * BLOCK, PRECISE)
        with nogil:
            while first < offsets.shape[0]:
                count = min(BLOCK, group - first % group)
                rh_evaluate_many(&self.program, count, origins[first // group], &offsets[first], &values[0])
                for k in range(wanted.shape[0]):
                    for i in range(count):
                        out[k, first + i] = values[wanted[k] * count + i]
                first += count
        return result

    def error_bounds(self, const double[::1] origins, const extended[::1] offsets):
        """At each point: the bound on the result's error, in roundings, and the sum that magnifies the most."""
        cdef Py_ssize_t i, group = self.group(origins, offsets)
        bounds, sums = np.empty(offsets.shape[0]), np.empty(offsets.shape[0], np.uintp)
        cdef double[::1] bound = bounds
        cdef size_t[::1] worst = sums
        cdef extended[:, ::1] work = np.zeros((2, self.program.count), PRECISE)
        with nogil:
            for i in range(offsets.shape[0]):
                rh_evaluate(&self.program, origins[i // group], offsets[i], &work[0, 0])
                bound[i] = rh_error_bound(&self.program, &work[0, 0], origins[i // group] != 0, &work[1, 0], &worst[i])
        return bounds, sums

    def subdivide(self, lefts, rights, double tolerance, double ceiling, size_t room):
        """Cuts after which no cell below the ceiling hides more than tolerance / length. `room` means too many."""
        cdef rh_cells cells = cells_of(lefts, rights)
        cdef double[::1] out = (points := np.empty(room + 1))
        with nogil:
            count = rh_subdivide(&self.program, cells, tolerance, ceiling, room, &out[0])
        return found_points(points, count)

    def dips(self, lefts, rights, double lowest, size_t room):
        """Points well below both ends of their cell. `lowest` is the least value known."""
        cdef rh_cells cells = cells_of(lefts, rights)
        cdef double[::1] out = (points := np.empty(room + 1))
        with nogil:
            count = rh_find_dips(&self.program, cells, lowest, room, &out[0])
        return found_points(points, count)

    def zeros(self, lefts, rights, size_t room):
        """Where the result changes sign or touches zero, in the order of the cells."""
        cdef rh_cells cells = cells_of(lefts, rights)
        cdef double[::1] out = (points := np.empty(room + 1))
        with nogil:
            count = rh_find_zeros(&self.program, cells, room, &out[0])
        return found_points(points, count)
