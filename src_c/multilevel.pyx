"""The multilevel Stieltjes procedure, whose parts are in multilevel/. multilevel.h documents the records."""

from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from cpython.exc cimport PyErr_CheckSignals

import numpy as np

cdef extern from "multilevel/multilevel.h" nogil:
    enum:
        RH_LEAF
        RH_MOST_CONTROLS

    ctypedef enum rh_status:
        RH_DONE, RH_NO_MEMORY, RH_INTERRUPTED, RH_TOO_COARSE, RH_UNRESOLVED

    ctypedef struct rh_root:
        pass
    ctypedef struct rh_weight_panel:
        int terms, controls
        size_t start, control_start
    ctypedef struct rh_atom:
        pass
    ctypedef struct rh_node:
        pass
    ctypedef struct rh_run:
        pass
    ctypedef struct rh_tree:
        pass

    ctypedef struct rh_rows:
        size_t n
        const double *a
        const double *inverse
        const double *ratio

    ctypedef struct rh_points:
        size_t count
        const double *x
        double *mantissa
        double *exponent
        double *size

    ctypedef struct rh_weight:
        const rh_root *roots
        const rh_weight_panel *panels
        const rh_atom *atoms
        const double *series
        size_t root_count, panel_count, atom_count
        int is_half

    ctypedef struct rh_report:
        double mismatch, log_mass, noise, edge_error
        size_t last_gap, leaves, most_panels

    void rh_multilevel_tables()
    rh_run *rh_run_new(const rh_weight *, size_t, double *, double *, int, int (*)(void *, size_t) noexcept nogil,
                       void *)
    rh_status rh_run_rows(rh_run *, int, rh_report *)
    size_t rh_run_nodes(const rh_run *, rh_node *)
    void rh_run_ends(const rh_run *, rh_node *)
    rh_status rh_run_polish(const rh_run *, rh_node *, rh_node *, double *)
    void rh_run_free(rh_run *)
    rh_status rh_tree_new(const rh_rows *, double, double, int, rh_tree **)
    rh_status rh_tree_sum(const rh_tree *, const double *, rh_points)
    rh_status rh_tree_transposed(const rh_tree *, rh_points, double *)
    size_t rh_tree_nodes(const rh_tree *, size_t, size_t, rh_node *, double *)
    void rh_tree_free(rh_tree *)

LEAF = RH_LEAF


def _record(whole, real, *more):
    return np.dtype([*((name, np.intc) for name in whole.split()), *((name, float) for name in real.split()), *more],
                    align=True)


ROOT = np.dtype([("origin", float), ("length", float), ("is_end", np.intc)], align=True)
PANEL = _record("root terms is_linear controls", "low high exponent noise",
                ("start", np.intp), ("control_start", np.intp))
ATOM = _record("root", "fraction exponent potential noise")
NODE = _record("root at_hard_edge", "near offset mantissa exponent cancellation")
assert [kind.itemsize for kind in (ROOT, PANEL, ATOM, NODE)] == [
    sizeof(rh_root), sizeof(rh_weight_panel), sizeof(rh_atom), sizeof(rh_node)]

rh_multilevel_tables()


cdef void *address_of(records, kind) except? NULL:
    if records.dtype != kind or records.ndim != 1 or not records.flags.c_contiguous:
        raise ValueError("expected a contiguous list of records")
    cdef Py_buffer view
    PyObject_GetBuffer(records, &view, PyBUF_SIMPLE)
    cdef void *address = view.buf
    PyBuffer_Release(&view)
    return address


cdef require_done(rh_status status):
    if status == RH_NO_MEMORY:
        raise MemoryError
    if status != RH_DONE:
        raise ArithmeticError("its grids do not resolve the polynomials")


cdef inline bint is_among(size_t first, int length, size_t room) noexcept:
    return length >= 0 and first <= room and <size_t> length <= room - first


cdef require_coefficients(const rh_weight *weight, size_t room):
    cdef size_t i
    cdef const rh_weight_panel *panel
    for i in range(weight.panel_count):
        panel = weight.panels + i
        if not (is_among(panel.start, panel.terms, room) and is_among(panel.control_start, panel.controls, room)):
            raise ValueError("a panel's coefficients are not among the series")
        if panel.controls > RH_MOST_CONTROLS:
            raise ValueError("a curve has too many control points")


cdef class Poll:
    """Lets Ctrl-C and progress reports through while the GIL is released, and keeps what they raise."""

    cdef object report, error


cdef int poll(void *context, size_t rows) noexcept with gil:
    try:
        PyErr_CheckSignals()
        (<Poll> context).report(rows)
    except BaseException as error:
        (<Poll> context).error = error
        return 1
    return 0


def run(roots, panels, atoms, const double[::1] series, bint is_half, double[::1] a, double[::1] root_b,
        bint wants_nodes, int workers, report_rows):
    """Fills in a and root_b, which have room for n + 1 rows and come with a guess at the first LEAF + 1 of those.

    Returns the fields of rh_report; and, if nodes are wanted, those and the ends. It raises ArithmeticError if it
    gives up.
    """
    cdef rh_weight weight = rh_weight(
        <rh_root *> address_of(roots, ROOT), <rh_weight_panel *> address_of(panels, PANEL),
        <rh_atom *> address_of(atoms, ATOM), &series[0], len(roots), len(panels), len(atoms), is_half)
    cdef size_t n = a.shape[0] - 1, count = n
    if a.shape[0] != root_b.shape[0] or a.shape[0] < 2 or len(roots) == 0 or workers < 1:
        raise ValueError("expected roots, threads, and room for at least two rows")
    require_coefficients(&weight, series.shape[0])
    if is_half and wants_nodes:
        raise ValueError("half of a weight gives no nodes")
    nodes = np.zeros(n + len(roots) if wants_nodes else 0, NODE)
    cdef rh_node *found = <rh_node *> address_of(nodes, NODE)
    cdef Poll context = Poll()
    context.report = report_rows
    cdef rh_report report
    cdef rh_status status = RH_NO_MEMORY
    cdef rh_run *state = rh_run_new(&weight, n, &a[0], &root_b[0], wants_nodes, poll, <void *> context)
    if state != NULL:
        with nogil:
            status = rh_run_rows(state, workers, &report)
            if status == RH_DONE and wants_nodes:
                count = rh_run_nodes(state, found)
                rh_run_ends(state, found + n)
                if count == n:
                    status = rh_run_polish(state, found, found + n, &report.edge_error)
            rh_run_free(state)
    if status == RH_INTERRUPTED:
        raise context.error
    require_done(status)
    if count != n:
        raise ArithmeticError(f"it finds {count} zeros, not {n}")
    return report, nodes[:n], nodes[n:]


cdef class Tree:
    """The polynomials of known rows between low and high. steps[:, k] are a, inverse and ratio, as in rh_rows.

    It raises ArithmeticError if they cannot be resolved.
    """

    cdef rh_tree *tree
    cdef const double[:, ::1] steps
    cdef double low, high
    cdef bint sums_series

    def __cinit__(self, const double[:, ::1] steps, double low, double high, bint sums_series):
        if steps.shape[0] != 3 or steps.shape[1] == 0 or steps[2, 0] != 0 or not low < high:
            raise ValueError("expected three rows of steps that start at degree 0, and low < high")
        self.steps, self.low, self.high, self.sums_series = steps, low, high, sums_series
        cdef rh_rows rows = rh_rows(steps.shape[1], &steps[0, 0], &steps[1, 0], &steps[2, 0])
        cdef rh_status status
        with nogil:
            status = rh_tree_new(&rows, low, high, sums_series, &self.tree)
        require_done(status)

    def __dealloc__(self):
        rh_tree_free(self.tree)

    def sum(self, const double[::1] c, const double[::1] x):
        """sum c[k] p_k at the ascending x, as the mantissas, exponents and sizes of rh_points."""
        if not self.sums_series or c.shape[0] != self.steps.shape[1] or x.shape[0] == 0:
            raise ValueError("expected a tree that sums series, one c for each row, and points")
        found = np.empty((3, x.shape[0]))
        cdef double[:, ::1] out = found
        cdef rh_status status
        with nogil:
            status = rh_tree_sum(self.tree, &c[0], rh_points(x.shape[0], &x[0], &out[0, 0], &out[1, 0], &out[2, 0]))
        require_done(status)
        return found

    def transposed(self, const double[::1] x, double[::1] mantissa, double[::1] exponent):
        """For each k, the sum of mantissa 2^exponent p_k over the ascending x."""
        if not self.sums_series or not 0 < x.shape[0] == mantissa.shape[0] == exponent.shape[0]:
            raise ValueError("expected a tree that sums series, and one value for each point")
        found = np.zeros(self.steps.shape[1])
        cdef double[::1] c = found
        cdef rh_status status
        cdef rh_points points = rh_points(x.shape[0], &x[0], &mantissa[0], &exponent[0], NULL)
        with nogil:
            status = rh_tree_transposed(self.tree, points, &c[0])
        require_done(status)
        return found

    def nodes(self, size_t below, size_t count):
        """The zeros of p_n, if so many lie below the stretch and in it; and the origin of their fractions."""
        nodes = np.zeros(count, NODE)
        cdef rh_node *records = <rh_node *> address_of(nodes, NODE)
        cdef double origin = 0
        cdef size_t found
        with nogil:
            found = rh_tree_nodes(self.tree, below, count, records, &origin)
        if found != count:
            raise ArithmeticError(f"it finds {found} zeros, not {count}")
        return nodes, origin
