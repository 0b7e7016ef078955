/* Python, found and loaded at run time: a manylinux wheel may not link to libpython. */
#ifndef RH_RUNTIME_H
#define RH_RUNTIME_H

#include <Python.h>

#define RH_PYTHON_FUNCTIONS(X) \
    X(Py_IsInitialized) X(Py_GetVersion) X(Py_InitializeFromConfig) X(Py_DecRef) X(PyPreConfig_InitIsolatedConfig) \
    X(Py_PreInitialize) X(PyConfig_InitIsolatedConfig) X(PyConfig_SetBytesString) X(PyConfig_Clear) \
    X(PyStatus_Exception) X(PyEval_SaveThread) X(PyGILState_Ensure) X(PyGILState_Release) X(PyGILState_Check) \
    X(PyImport_ImportModule) X(PyObject_GetAttrString) X(PyObject_CallFunctionObjArgs) X(PyObject_Repr) \
    X(PyErr_Fetch) X(PyErr_Restore) X(PyErr_Clear) X(PyUnicode_AsUTF8) X(PyUnicode_FromString) \
    X(PyObject_CallObject) X(PyTuple_GetItem) X(PyLong_AsLong) X(PyBytes_AsString) X(Py_IncRef) \
    X(PyDict_New) X(PyDict_GetItemString) X(PyRun_StringFlags) X(PyLong_FromLong) X(Py_VaBuildValue) \
    X(PyOS_BeforeFork) X(PyOS_AfterFork_Parent) X(PyOS_AfterFork_Child)

typedef struct {
#define RH_DECLARE(name) __typeof__(name) *name;
    RH_PYTHON_FUNCTIONS(RH_DECLARE)
#undef RH_DECLARE
} rh_python_functions;

extern rh_python_functions py;

/* Makes sure that Python runs and `py` is filled in. Returns NULL, or why it cannot. */
const char *rh_require_python(void);
/* A new reference to rhcore._embedding, or NULL with a Python error set. The caller holds the GIL. */
PyObject *rh_import_embedding(void);

#endif
