"""The compiled path for a weight with a density. piece/piece.h says what it does; this hands it its weight."""

from libc.float cimport DBL_EPSILON
from libc.math cimport isnan

from rhcore._kernels.golub_welsch cimport part_of_spectrum

import numpy as np

include "extended.pxi"
include "arrays.pxi"
include "piece.pxi"
include "piece_tasks.pxi"
include "piece_survey.pxi"
include "piece_host.pxi"

rh_start_piece_tables(part_of_spectrum)

REFUSALS = tuple((<bytes> RH_REFUSAL_NAMES).decode().split())
FORMULA_LADDER = doubles(rh_ladder(False).items, rh_ladder(False).count)
PANEL = np.dtype(
    [(name, float) for name in ("anchor", "near", "far", "exponent", "importance", "noise", "roughness", "scatter")]
    + [("has_well", "?"), ("can_be_cut", "?"), ("nodes", np.uintp, 3)], align=True)
assert PANEL.itemsize == sizeof(rh_panel)


cdef class Job:
    """Work on one Piece, for one thread. A refusal is raised as piece.refusal(name, details, limit) words it.

    Without a piece it knows only the potential `inner`, a function of offsets and origins.
    """

    cdef rh_job job
    cdef Task task
    cdef object piece, inner, workers, eigensolver, failure
    cdef list kept  # what the job points into

    def __cinit__(self, piece, Survey survey=None, bint is_even=False, double target=DBL_EPSILON, double limit=1,
                  workers=1, inner=None):
        self.piece, self.inner, self.kept = piece, inner, [survey]
        self.job.host, self.job.context, self.job.survey = &HOST, <void *> self, NULL if survey is None else survey.own
        self.job.target, self.job.limit, self.workers = target, limit, workers
        if piece is not None:
            self.describe(&self.job.piece, piece)
            self.job.piece.is_even, self.inner = is_even, piece.inner_potential

    def __dealloc__(self):
        rh_end_job(&self.job)

    cdef rh_list listed(self, values) except *:
        cdef size_t count = len(values)
        if not count:
            return rh_list(0, NULL)
        return rh_list(count, <const double *> self.held(values, count * sizeof(double), DOUBLE))

    cdef void *held(self, values, size_t size, dtype) except? NULL:
        self.kept.append(array := contiguous(values, dtype))
        return data_of(array, size)

    cdef int describe(self, rh_piece *own, piece) except -1:
        potential = piece.potential
        own.support[0], own.support[1] = piece.support
        own.exponents[0], own.exponents[1] = piece.exponents
        own.breakpoints, own.centres = self.listed(piece.breakpoints), self.listed(piece.centres)
        own.landmarks, own.has_unit_mass = self.listed(potential.landmarks), piece.has_unit_mass
        own.is_formula, own.is_opaque = potential.is_formula, potential.is_opaque
        own.is_whole_law, own.is_polygon = potential.is_whole_law, potential.is_polygon
        own.resolves_offsets, own.hides_nothing = potential.resolves_offsets, potential.hides_nothing
        if own.is_formula:
            steps, own.sign, own.is_native = potential.program()
            self.kept.append(steps)
            own.program, own.may_hide_wells = (<rh_program *> <size_t> steps.address)[0], potential.may_hide_wells
        return 0

    cdef int fail(self, error) noexcept:
        self.failure = error
        return 1

    cdef int run(self, Kind kind) except -1:
        cdef int refusal
        if self.job.survey == NULL and kind in (FINEST_POINTS, WITNESSES, FIRST_PANELS, GRID, ROWS, NODES,
                                                POTENTIAL_AT_NODES):
            raise ValueError("this needs a survey")
        self.task.kind = kind
        with nogil:
            refusal = rh_attempt_job(&self.job, perform, &self.task)
        if refusal == RH_STOP_by_host:
            try:
                raise self.failure
            finally:
                self.failure = None
        if refusal == RH_STOP_no_memory:
            raise MemoryError
        if refusal:
            raise self.piece.refusal(REFUSALS[refusal], precise(self.job.details, 3), self.job.limit)
        return 0

    def survey(self):
        self.run(SURVEY)
        return Survey.of(self.job.survey)

    def finest_points(self):
        self.run(FINEST_POINTS)
        return doubles(self.task.list.items, self.task.list.count)

    def witnesses(self, double degree):
        """x, values, gaps, ceiling and unseen. They are also kept, for `grid`."""
        self.task.number = degree
        self.run(WITNESSES)
        cdef rh_witnesses *found = &self.task.witnesses
        arrays = doubles(found.x, found.count), doubles(found.values, found.count), doubles(found.gaps, found.count)
        return *arrays, found.ceiling, found.unseen

    cdef object exponents_by(self, Kind kind, places, directions):
        cdef size_t size = len(places) * sizeof(double)
        found = empty(len(places))
        self.task.n, self.task.doubles = len(places), <double *> data_of(found, size)
        self.task.first = <double *> self.held(places, size, DOUBLE)
        self.task.second = <double *> self.held(directions, size, DOUBLE)
        self.run(kind)
        return found

    def measured_exponents(self, places, directions):
        return self.exponents_by(MEASURED_EXPONENTS, places, directions)

    def apparent_exponents(self, places, directions):
        return self.exponents_by(APPARENT_EXPONENTS, places, directions)

    def exponents_at(self, places, directions):
        return self.exponents_by(EXPONENTS, places, directions)

    def first_panels(self, window, size_t n):
        self.task.window[0], self.task.window[1] = window
        self.task.n = n
        self.run(FIRST_PANELS)
        return copied(self.task.panels.items, self.task.panels.count, sizeof(rh_panel), PANEL)

    def grid(self, panels, size_t m):
        """These panels, split until the weight is smooth on each; and as [panel, node] the offsets, the lengths, the
        potential and its known noise.
        """
        cdef size_t i
        cdef rh_arena mark = self.job.passing
        cdef rh_panel *panel
        require_node_count(m)
        given = np.array(panels, PANEL)
        self.task.n, self.task.panels = m, rh_panels(len(given), <rh_panel *> data_of(given, 0))
        self.run(GRID)
        shape = self.task.panels.count, m
        offsets, lengths, potential, noise = empty(shape, PRECISE), empty(shape), empty(shape, PRECISE), np.zeros(shape)
        cdef extended[:, ::1] own_offsets = offsets, own_potential = potential
        cdef double[:, ::1] own_lengths = lengths
        for i in range(self.task.panels.count):
            panel = self.task.panels.items + i
            memcpy(&own_offsets[i, 0], panel.offsets, m * sizeof(extended))
            memcpy(&own_potential[i, 0], panel.potential, m * sizeof(extended))
            memcpy(&own_lengths[i, 0], panel.lengths, m * sizeof(double))
        if self.task.doubles:
            noise = doubles(self.task.doubles, noise.size).reshape(shape)
        found = copied(self.task.panels.items, self.task.panels.count, sizeof(rh_panel), PANEL)
        rh_roll_back(&self.job.passing, mark)
        return found, offsets, lengths, potential, noise

    def find_rows(self, size_t n):
        """Returns their error. `spots` may say how to do better, and `checked_rows` gives them or refuses."""
        if n < 1:
            raise ValueError("expected at least one row")
        self.task.n = n
        self.run(ROWS)
        return self.task.found.rows.error

    def spots(self):
        """The place, width and reach of each."""
        cdef rh_well found[RH_MOST_SPOTS]
        cdef double reach = 0
        count = rh_find_spots(&self.job, &self.task.found, found, &reach) if self.task.found.attempt else 0
        return [(found[i].place, found[i].width, reach) for i in range(count)]

    def checked_rows(self):
        """The centre, a, b, log mass and error."""
        self.run(CHECK)
        return rows_as_tuple(&self.task.found.rows)

    def take_rows(self, rows):
        """Those of another solver, to find their nodes."""
        cdef size_t n = len(rows.a)
        cdef rh_rows *own = &self.task.found.rows
        own.a = <double *> self.held(rows.a, n * sizeof(double), DOUBLE)
        own.b = <double *> self.held(rows.b, n * sizeof(double), DOUBLE)
        own.n, own.centre, own.error = n, rows.centre, rows.error
        fill(&own.log_mass, rows.log_mass, 1, sizeof(extended), PRECISE)
        self.task.found.other, self.task.found.have_grid = own[0], False

    def edge_rows(self, double end):
        self.task.number = end
        self.run(EDGE_ROWS)
        return doubles(self.task.first, 2 * self.task.found.rows.n) if self.task.first else None

    def noisy_point(self):
        """The offset and the anchor at which the known noise does the most harm, if that is most of the error."""
        cdef rh_found_rows *found = &self.task.found
        return (precise(&found.noisy_offset, 1)[0], found.noisy_anchor) if found.is_explained else None

    def nodes(self, eigensolver):
        """The origins, offsets, log weights, potential and error. eigensolver(a, b, wanted) gives a spectrum and its
        error, for the range of nodes that is wanted or else for all.
        """
        cdef size_t n = self.task.found.rows.n, size = n * sizeof(extended)
        if n < 1:
            raise ValueError("there are no rows")
        origins, offsets, logs, potential = empty(n), empty(n, PRECISE), empty(n, PRECISE), empty(n, PRECISE)
        self.task.nodes = rh_nodes(<double *> data_of(origins, 0), 0, <extended *> data_of(offsets, size),
                                   <extended *> data_of(logs, size), <extended *> data_of(potential, size))
        self.eigensolver = eigensolver
        self.run(NODES)
        return origins, offsets, logs, potential, self.task.nodes.error

    cdef size_t take_points(self, origins, offsets) except? 0:
        cdef size_t count = len(offsets)
        self.task.points = rh_points(count, 1, <double *> self.held(origins, count * sizeof(double), DOUBLE),
                                     <extended *> self.held(offsets, count * sizeof(extended), PRECISE))
        return count

    def potential_at_nodes(self, origins, offsets):
        found = empty(self.take_points(origins, offsets), PRECISE)
        self.task.precise = <extended *> data_of(found, 0)
        self.run(POTENTIAL_AT_NODES)
        return found

    def error_on_slopes(self, origins, offsets, shifts):
        self.task.first = <double *> self.held(shifts, self.take_points(origins, offsets) * sizeof(double), DOUBLE)
        self.run(ERROR_ON_SLOPES)
        return self.task.number

    def solve_members(self, members, out, size_t first, size_t stop, double end):
        """Members first to stop - 1 of a batch, each of which is this piece with other numbers. No Python runs, so one
        that needs it, or is refused, is only marked as not solved. See rhcore/_batch/compiled.py for both arguments.
        """
        cdef const extended[:, ::1] constants = members.constants
        cdef const double[:, ::1] exponents = members.exponents, breakpoints = members.breakpoints
        cdef const double[:, ::1] centres = members.centres
        cdef const double[::1] ends = out.ends
        cdef double[:, ::1] a = out.a, b = out.b, origins = out.origins, edge_rows = out.edge_rows
        cdef extended[:, ::1] offsets = out.offsets, logs = out.log_weights, potential = out.potential
        cdef extended[:, ::1] at_ends = out.potential_at_ends
        cdef double[::1] centre = out.centre, row_error = out.row_error, node_error = out.node_error
        cdef extended[::1] log_mass = out.log_mass
        cdef unsigned char[::1] is_solved = out.is_solved.view(np.uint8)
        cdef extended no_offsets[2]
        cdef size_t i, n = a.shape[1]
        cdef rh_piece *own = &self.job.piece
        cdef Task *task = &self.task
        shapes = [array.shape for array in (*vars(members).values(), *vars(out).values()) if array is not out.ends]
        widths = {origins.shape[1], offsets.shape[1], logs.shape[1], potential.shape[1]}
        if not (own.is_native and min([shape[0] for shape in shapes]) >= stop and widths in ({0}, {n}) and n
                and (constants.shape[1], exponents.shape[1], b.shape[1]) == (own.program.count, 2, n)
                and at_ends.shape[1] == ends.shape[0] <= 2 and (isnan(end) or <size_t> edge_rows.shape[1] == 2 * n)):
            raise ValueError("the arrays do not fit this batch")
        self.job.host, no_offsets[0], no_offsets[1] = NULL, 0, 0
        task.kind, task.n, task.number, task.wants_nodes = MEMBER, n, end, origins.shape[1] > 0
        task.points = rh_points(ends.shape[0], 1, &ends[0], &no_offsets[0])
        with nogil:
            for i in range(first, stop):
                own.program.constants = &constants[i, 0]
                own.exponents[0], own.exponents[1] = exponents[i, 0], exponents[i, 1]
                own.breakpoints = up_to_nan(&breakpoints[i, 0], breakpoints.shape[1])
                own.centres = up_to_nan(&centres[i, 0], centres.shape[1])
                task.nodes = rh_nodes(&origins[i, 0], 0, &offsets[i, 0], &logs[i, 0], &potential[i, 0])
                task.precise = &at_ends[i, 0]
                is_solved[i] = not rh_attempt_job(&self.job, perform, task) and (isnan(end) or task.first != NULL)
                if is_solved[i]:
                    memcpy(&a[i, 0], task.found.rows.a, n * sizeof(double))
                    memcpy(&b[i, 0], task.found.rows.b, n * sizeof(double))
                    centre[i], log_mass[i] = task.found.rows.centre, task.found.rows.log_mass
                    row_error[i], node_error[i] = task.found.rows.error, task.nodes.error
                    if task.first:
                        memcpy(&edge_rows[i, 0], task.first, 2 * n * sizeof(double))
                rh_reset_job(&self.job)
        self.job.survey, task.found.attempt, task.found.rows.n, task.found.have_grid = NULL, NULL, 0, False


cdef rh_list up_to_nan(const double *items, size_t room) noexcept nogil:
    cdef size_t count = 0
    while count < room and not isnan(items[count]):
        count += 1
    return rh_list(count, items)


cdef tuple rows_as_tuple(const rh_rows *rows):
    return rows.centre, doubles(rows.a, rows.n), doubles(rows.b, rows.n), precise(&rows.log_mass, 1)[0], rows.error


cdef int require_node_count(size_t m) except -1:
    if m % 2 or not 8 <= m <= RH_MOST_NODES:
        raise ValueError("a panel has an even number of nodes, and not very many")
    return 0


def legendre_nodes(size_t m):
    """On (0, 1)."""
    cdef Job job = Job(None)
    require_node_count(m)
    job.task.n = m
    job.run(LEGENDRE_NODES)
    return doubles(job.task.first, m)


def rows_of_masses(y, lengths, potential, size_t n):
    """As `checked_rows`, for the masses lengths * exp(-potential) at many more points y than rows. It has no error."""
    cdef Job job = Job(None)
    cdef size_t count = len(y)
    if n < 1 or count < 1:
        raise ValueError("expected rows, and points")
    job.task.n, job.task.points.count = n, count
    job.task.first = <double *> job.held(y, count * sizeof(double), DOUBLE)
    job.task.second = <double *> job.held(lengths, count * sizeof(double), DOUBLE)
    job.task.precise = <extended *> job.held(potential, count * sizeof(extended), PRECISE)
    job.run(ROWS_OF_MASSES)
    return rows_as_tuple(&job.task.found.rows)


def cut_panels(panels, const double[::1] fractions):
    """Each into one part for each two neighbouring fractions."""
    cdef Py_ssize_t i, parts = max(fractions.shape[0] - 1, 0)
    given, cut = contiguous(panels, PANEL), empty(len(panels) * parts, PANEL)
    cdef rh_panel *source = <rh_panel *> data_of(given, 0)
    cdef rh_panel *target = <rh_panel *> data_of(cut, 0)
    for i in range(len(given)):
        rh_cut_panel(source + i, parts, &fractions[0], target + i * parts)
    return cut


def are_rough(panels, double target):
    given = contiguous(panels, PANEL)
    cdef rh_panel *source = <rh_panel *> data_of(given, 0)
    cdef Py_ssize_t i
    return np.array([rh_is_rough(source + i, target) for i in range(len(given))], "?")


def simplest(double value, double doubt):
    """A fraction within `doubt` of the value and too simple to be there by chance, or else the value."""
    return rh_simplest(value, doubt)


def error_of_crowding(double crowding, double n):
    """Of the weights of n nodes, if `crowding` is the largest ratio of a node to a gap beside it."""
    return rh_error_of_crowding(crowding, n)
