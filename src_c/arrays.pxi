# Small arrays in and out. A typed memoryview costs a microsecond, of which a small rule has about a hundred.
from cpython.buffer cimport PyBUF_SIMPLE, PyBuffer_Release, PyObject_GetBuffer
from libc.string cimport memcpy

cdef object empty = np.empty, contiguous = np.ascontiguousarray
cdef object DOUBLE = np.dtype(float), INTEGER = np.dtype(np.intc)
cdef object PRECISE = np.dtype(float if sizeof(extended) == sizeof(double) else np.longdouble)


cdef void *data_of(object array, size_t size) except? NULL:
    """Of a contiguous array that has at least so many bytes. The caller keeps the array."""
    cdef Py_buffer view
    PyObject_GetBuffer(array, &view, PyBUF_SIMPLE)
    cdef void *data = view.buf
    cdef size_t found = view.len
    PyBuffer_Release(&view)
    if found < size:
        raise ValueError("an array is too short")
    return data


cdef inline object copied(const void *source, size_t count, size_t size, object dtype):
    array = empty(count, dtype)
    if count:
        memcpy(data_of(array, count * size), source, count * size)
    return array


cdef inline object doubles(const double *source, size_t count):
    return copied(source, count, sizeof(double), DOUBLE)


cdef inline object precise(const extended *source, size_t count):
    return copied(source, count, sizeof(extended), PRECISE)


cdef inline int fill(void *target, object values, size_t count, size_t size, object dtype) except -1:
    array = contiguous(values, dtype)
    if count:
        memcpy(target, data_of(array, count * size), count * size)
    return 0
