/* The functions of rhcore.h. Each checks its pointers and hands the work to rhcore._embedding. */
#include "runtime.h"

#include <fenv.h>
#include <stdarg.h>
#include <stdatomic.h>

#pragma GCC visibility push(default)
#include "rhcore.h"
#pragma GCC visibility pop

#define ADDRESS(pointer) ((unsigned long long)(uintptr_t)(pointer))
#define COUNT(n) ((unsigned long long)(n))

static _Thread_local char message[1024];
static atomic_int chosen_workers; /* 0 for the default */

static int fail(int status, const char *text) {
    snprintf(message, sizeof message, "%s", text);
    return status;
}

static int fail_with_python_error(void) {
    PyObject *type, *value, *traceback;
    py.PyErr_Fetch(&type, &value, &traceback);
    PyObject *shown = value ? py.PyObject_Repr(value) : NULL;
    const char *text = shown ? py.PyUnicode_AsUTF8(shown) : NULL;
    snprintf(message, sizeof message, "Python cannot run rhcore: %s", text ? text : "unknown error");
    py.Py_DecRef(shown), py.Py_DecRef(type), py.Py_DecRef(value), py.Py_DecRef(traceback);
    py.PyErr_Clear();
    return RHCORE_ERROR_PYTHON;
}

static int call_with_gil(const char *job, rhcore_weight **out, const char *format, va_list values) {
    PyObject *module = rh_import_embedding();
    PyObject *function = module ? py.PyObject_GetAttrString(module, "call") : NULL;
    PyObject *name = function ? py.PyUnicode_FromString(job) : NULL;
    PyObject *arguments = name ? py.Py_VaBuildValue(format, values) : NULL;
    PyObject *workers = arguments ? py.PyLong_FromLong(chosen_workers) : NULL;
    PyObject *reply = workers ? py.PyObject_CallFunctionObjArgs(function, name, arguments, workers, NULL) : NULL;
    int status = reply ? fail((int)py.PyLong_AsLong(py.PyTuple_GetItem(reply, 0)),
                              py.PyBytes_AsString(py.PyTuple_GetItem(reply, 1)))
                       : fail_with_python_error();
    if (status == RHCORE_OK && out) {
        PyObject *weight = py.PyTuple_GetItem(reply, 2);
        py.Py_IncRef(weight);
        *out = (rhcore_weight *)weight;
    }
    py.Py_DecRef(reply), py.Py_DecRef(workers), py.Py_DecRef(arguments), py.Py_DecRef(name);
    py.Py_DecRef(function), py.Py_DecRef(module);
    return status;
}

/* `format` describes the arguments as for Py_BuildValue. */
static int call(const char *job, rhcore_weight **out, const char *format, ...) {
    /* A host may trap overflow or round another way, and probing a weight overflows by design. */
    fenv_t host;
    fegetenv(&host);
    fesetenv(FE_DFL_ENV);
    const char *failure = rh_require_python();
    int status = failure ? fail(RHCORE_ERROR_PYTHON, failure) : RHCORE_OK;
    if (!failure) {
        PyGILState_STATE state = py.PyGILState_Ensure();
        PyObject *type, *value, *traceback;
        va_list values;
        py.PyErr_Fetch(&type, &value, &traceback);
        va_start(values, format);
        status = call_with_gil(job, out, format, values);
        va_end(values);
        py.PyErr_Restore(type, value, traceback);
        py.PyGILState_Release(state);
    }
    fesetenv(&host);
    return status;
}

static int null_argument(void) { return fail(RHCORE_ERROR_ARGUMENT, "a pointer that is needed is NULL"); }

static int unknown_flag(void) { return fail(RHCORE_ERROR_ARGUMENT, "flags has a bit that this version does not know"); }

static int new_weight(const char *text, int is_potential, rhcore_function Q, rhcore_function dQ, void *context,
                      double lo, double hi, rhcore_weight **out) {
    if (!out || !(text || Q)) return null_argument();
    return call("weight", out, "(yiKKKdd)", text, is_potential, ADDRESS(Q), ADDRESS(dQ), ADDRESS(context), lo, hi);
}

int rhcore_weight_from_formula(const char *w, double lo, double hi, rhcore_weight **out) {
    return new_weight(w, 0, NULL, NULL, NULL, lo, hi, out);
}

int rhcore_weight_from_potential(const char *Q, double lo, double hi, rhcore_weight **out) {
    return new_weight(Q, 1, NULL, NULL, NULL, lo, hi, out);
}

static int new_batch(const char *text, int is_potential, double lo, double hi, size_t count, const char *const *names,
                     size_t members, const double *values, rhcore_weight **out) {
    if (!out || !text || (count && !(names && values))) return null_argument();
    if (!members || (!count && members > 1))
        return fail(RHCORE_ERROR_ARGUMENT, "a batch needs at least one member, and a parameter if it has several");
    if (count > PTRDIFF_MAX / sizeof(double) / members)
        return fail(RHCORE_ERROR_ARGUMENT, "there are more values than any array holds");
    for (size_t i = 0; i < count; i++)
        if (!names[i]) return null_argument();
    return call("batch", out, "(yiddKKKK)", text, is_potential, lo, hi, COUNT(count), ADDRESS(names), COUNT(members),
                ADDRESS(values));
}

int rhcore_weight_from_formula_with(const char *w, double lo, double hi, size_t count, const char *const *names,
                                    size_t members, const double *values, rhcore_weight **out) {
    return new_batch(w, 0, lo, hi, count, names, members, values, out);
}

int rhcore_weight_from_potential_with(const char *Q, double lo, double hi, size_t count, const char *const *names,
                                      size_t members, const double *values, rhcore_weight **out) {
    return new_batch(Q, 1, lo, hi, count, names, members, values, out);
}

int rhcore_weight_from_moments(size_t count, size_t members, const double *moments, int basis, double lo, double hi,
                               rhcore_weight **out) {
    if (!out || !moments) return null_argument();
    if (!count || !members) return fail(RHCORE_ERROR_ARGUMENT, "at least one moment and one member are needed");
    if (count > PTRDIFF_MAX / sizeof(double) / members)
        return fail(RHCORE_ERROR_ARGUMENT, "there are more moments than any array holds");
    if (basis < RHCORE_POWER || basis > RHCORE_LEGENDRE)
        return fail(RHCORE_ERROR_ARGUMENT, "basis must be RHCORE_POWER, RHCORE_CHEBYSHEV or RHCORE_LEGENDRE");
    return call("from_moments", out, "(KKKidd)", COUNT(count), COUNT(members), ADDRESS(moments), basis, lo, hi);
}

int rhcore_weight_from_recurrence(size_t n, const double *a, const double *b, rhcore_weight **out) {
    if (!out || !a || !b) return null_argument();
    if (n > PTRDIFF_MAX / sizeof(double)) return fail(RHCORE_ERROR_ARGUMENT, "n is larger than any array");
    return call("from_recurrence", out, "(KKK)", COUNT(n), ADDRESS(a), ADDRESS(b));
}

int rhcore_weight_from_callback(rhcore_function Q, rhcore_function dQ, void *context, double lo, double hi,
                                rhcore_weight **out) {
    return new_weight(NULL, 1, Q, dQ, context, lo, hi, out);
}

int rhcore_weight_with_exponents(const rhcore_weight *weight, double p, double q, rhcore_weight **out) {
    return weight && out ? call("with_exponents", out, "(Odd)", weight, p, q) : null_argument();
}

void rhcore_weight_free(rhcore_weight *weight) {
    if (!weight || rh_require_python()) return;
    PyGILState_STATE state = py.PyGILState_Ensure();
    py.Py_DecRef((PyObject *)weight);
    py.PyGILState_Release(state);
}

int rhcore_gauss(const rhcore_weight *weight, size_t n, double *nodes, double *weights) {
    return nodes && weights ? rhcore_gauss_full(weight, n, 0, 0, nodes, weights, NULL, NULL, NULL) : null_argument();
}

int rhcore_gauss_full(const rhcore_weight *weight, size_t n, double tol, unsigned flags, double *nodes,
                      double *weights, double *log_weights, double *scaled_weights, double *error) {
    if (!weight) return null_argument();
    if (flags & ~RHCORE_NORMALIZE) return unknown_flag();
    return call("gauss", NULL, "(OKdIKKKKK)", weight, COUNT(n), tol, flags, ADDRESS(nodes), ADDRESS(weights),
                ADDRESS(log_weights), ADDRESS(scaled_weights), ADDRESS(error));
}

int rhcore_recurrence(const rhcore_weight *weight, size_t n, double *a, double *b) {
    return a && b ? rhcore_recurrence_full(weight, 0, n, 0, 0, a, b, NULL, NULL) : null_argument();
}

int rhcore_recurrence_full(const rhcore_weight *weight, size_t start, size_t n, double tol, unsigned flags, double *a,
                           double *b, double *log_mass, double *error) {
    if (!weight) return null_argument();
    if (flags & ~RHCORE_NORMALIZE) return unknown_flag();
    return call("recurrence", NULL, "(OKKdIKKKK)", weight, COUNT(start), COUNT(n), tol, flags, ADDRESS(a), ADDRESS(b),
                ADDRESS(log_mass), ADDRESS(error));
}

int rhcore_golub_welsch(size_t n, const double *a, const double *b, double *nodes, double *weights,
                        double *log_weights) {
    if (!a || !b) return null_argument();
    if (n > PTRDIFF_MAX / sizeof(double)) return fail(RHCORE_ERROR_ARGUMENT, "n is larger than any array");
    return call("golub_welsch", NULL, "(KKKKKK)", COUNT(n), ADDRESS(a), ADDRESS(b), ADDRESS(nodes), ADDRESS(weights),
                ADDRESS(log_weights));
}

int rhcore_set_workers(int count) {
    if (count < 0) return fail(RHCORE_ERROR_ARGUMENT, "the count of workers must be at least 1, or 0 for the default");
    chosen_workers = count;
    *message = 0;
    return RHCORE_OK;
}

int rhcore_get_workers(int *count) {
    return count ? call("get_workers", NULL, "(K)", ADDRESS(count)) : null_argument();
}

const char *rhcore_strerror(int status) {
    switch ((enum rhcore_status)status) {
    case RHCORE_OK: return "success";
    case RHCORE_ERROR_ARGUMENT: return "an argument is not valid";
    case RHCORE_ERROR_FORMULA: return "the formula cannot be read";
    case RHCORE_ERROR_WEIGHT: return "the weight is negative, undefined, not integrable or short of moments";
    case RHCORE_ERROR_METHOD: return "no method applies";
    case RHCORE_ERROR_ACCURACY: return "the tolerance cannot be met";
    case RHCORE_ERROR_RANGE: return "a value does not fit in a double";
    case RHCORE_ERROR_MEMORY: return "not enough memory";
    case RHCORE_ERROR_PYTHON: return "Python or the rhcore package cannot be started";
    case RHCORE_ERROR_INTERRUPTED: return "interrupted";
    case RHCORE_ERROR_INTERNAL: return "internal error";
    }
    return "unknown status";
}

const char *rhcore_last_error(void) { return message; }

int rhcore_abi_version(void) { return RHCORE_ABI_VERSION; }
