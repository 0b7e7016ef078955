# What a job asks of Python while it runs. The context is the Job, which keeps any exception.

from cpython.exc cimport PyErr_CheckSignals
from libc.math cimport isnan

from rhcore._errors import report_progress
from rhcore._machine import default_workers


cdef tuple as_arguments(rh_points points):
    """The offsets and the origin, as a potential takes them."""
    cdef size_t i, groups = points.count // points.group
    offsets = precise(points.offsets, points.count)
    for i in range(groups):
        if points.origins[i] != points.origins[0]:
            return offsets.reshape(groups, -1), doubles(points.origins, groups).reshape(groups, 1)
    return offsets, points.origins[0]


cdef int host_sample(void *context, size_t count, const double *x, double *q) noexcept with gil:
    try:
        return fill(q, (<Job> context).inner(doubles(x, count), 0.0), count, sizeof(double), DOUBLE)
    except BaseException as error:
        return (<Job> context).fail(error)


cdef int host_potential(void *context, rh_points points, extended *q) noexcept with gil:
    try:
        return fill(q, (<Job> context).inner(*as_arguments(points)), points.count, sizeof(extended), PRECISE)
    except BaseException as error:
        return (<Job> context).fail(error)


cdef int host_noise(void *context, rh_points points, double *noise) noexcept with gil:
    try:
        found = (<Job> context).piece.potential.noise(*as_arguments(points))
        return fill(noise, found, points.count, sizeof(double), DOUBLE)
    except BaseException as error:
        return (<Job> context).fail(error)


cdef int host_spectrum(void *context, size_t n, const double *a, const double *b, size_t first, size_t stop,
                       double *nodes, extended *log_weights, double *error_of_whole) noexcept with gil:
    try:
        wanted = None if error_of_whole else (first, stop)
        found, own_error = (<Job> context).eigensolver(doubles(a, n), doubles(b, n), wanted)
        if error_of_whole:
            error_of_whole[0] = own_error
        fill(nodes, found.nodes, stop - first, sizeof(double), DOUBLE)
        return fill(log_weights, found.log_weights, stop - first, sizeof(extended), PRECISE)
    except BaseException as error:
        return (<Job> context).fail(error)


cdef int host_workers(void *context, int *count) noexcept with gil:
    try:
        count[0] = min((<Job> context).workers or default_workers(), 2)
        return 0
    except BaseException as error:
        return (<Job> context).fail(error)


cdef int host_poll(void *context, double share) noexcept with gil:
    try:
        PyErr_CheckSignals()
        if not isnan(share):
            report_progress("Stieltjes procedure", share)
        return 0
    except BaseException as error:
        return (<Job> context).fail(error)


cdef rh_host HOST = rh_host(host_sample, host_potential, host_noise, host_spectrum, host_workers, host_poll)
