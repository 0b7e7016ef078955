#include "runtime.h"

#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>
#include <stdarg.h>

#include "bootstrap.h"
#include "locate.h"
#include "rhcore.h"

rh_python_functions py;

static const char *failure;
static rh_installation own;
static _Thread_local int fork_holds_gil;
static _Thread_local PyGILState_STATE fork_state;

static int bind_functions(void *library) {
#define RH_BIND(name) \
    if (!(*(void **)&py.name = dlsym(library, #name))) return 0;
    RH_PYTHON_FUNCTIONS(RH_BIND)
#undef RH_BIND
    return 1;
}

/* A plugin that is opened RTLD_LOCAL keeps its libpython to itself, but extension modules need those symbols. */
static void share_symbols(void) {
    Dl_info python;
    if (dladdr((void *)py.Py_IsInitialized, &python) && !dlopen(python.dli_fname, RTLD_NOW | RTLD_GLOBAL | RTLD_NOLOAD))
        dlerror(); /* Python is part of the program, so they are global already */
}

static int is_our_version(void) {
    const char *wanted = Py_STRINGIFY(PY_MAJOR_VERSION) "." Py_STRINGIFY(PY_MINOR_VERSION) ".";
    return !strncmp(py.Py_GetVersion(), wanted, strlen(wanted));
}

/* Without these, a fork while another thread is inside Python would leave the child waiting for the GIL. */
static void before_fork(void) {
    fork_holds_gil = py.Py_IsInitialized() && !py.PyGILState_Check();
    if (fork_holds_gil) fork_state = py.PyGILState_Ensure(), py.PyOS_BeforeFork();
}

static void after_fork_in_parent(void) {
    if (fork_holds_gil) py.PyOS_AfterFork_Parent(), py.PyGILState_Release(fork_state);
}

/* The child keeps its thread state, because Python cannot go on once its last one is deleted. */
static void after_fork_in_child(void) {
    if (fork_holds_gil) py.PyOS_AfterFork_Child(), py.PyEval_SaveThread();
}

static int initialise(const char *executable) {
    PyPreConfig early;
    PyConfig config;
    py.PyPreConfig_InitIsolatedConfig(&early);
    early.utf8_mode = 1;
    if (py.PyStatus_Exception(py.Py_PreInitialize(&early))) return 0;
    py.PyConfig_InitIsolatedConfig(&config);
    config.pathconfig_warnings = 0;
    PyStatus status = py.PyConfig_SetBytesString(&config, &config.program_name, executable);
    if (!py.PyStatus_Exception(status)) status = py.Py_InitializeFromConfig(&config);
    py.PyConfig_Clear(&config);
    return !py.PyStatus_Exception(status);
}

/* Calls a function of bootstrap.py, with arguments as for Py_BuildValue. Returns 0 with an error set if it fails. */
static int bootstrap(const char *name, const char *format, ...) {
    va_list values;
    va_start(values, format);
    PyObject *arguments = py.Py_VaBuildValue(format, values);
    va_end(values);
    PyObject *names = arguments ? py.PyDict_New() : NULL;
    PyObject *defined = names ? py.PyRun_StringFlags(RH_BOOTSTRAP, Py_file_input, names, names, NULL) : NULL;
    PyObject *result = defined ? py.PyObject_CallObject(py.PyDict_GetItemString(names, name), arguments) : NULL;
    int succeeded = result != NULL;
    py.Py_DecRef(result), py.Py_DecRef(defined), py.Py_DecRef(names), py.Py_DecRef(arguments);
    return succeeded;
}

static int prepare_interpreter(void) {
    /* Importing _signal takes over SIGINT if nothing has. Do it now, once, and give the signal back. */
    struct sigaction interrupt;
    sigaction(SIGINT, NULL, &interrupt);
    py.Py_DecRef(py.PyImport_ImportModule("_signal"));
    sigaction(SIGINT, &interrupt, NULL);
    py.PyErr_Clear();

    int is_prepared = bootstrap("prepare", "(y)", own.is_editable ? "" : own.packages);
    py.PyErr_Clear();
    py.PyEval_SaveThread();
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
    return is_prepared;
}

static const char *start(void) {
    rh_locate(&own);
    int is_loaded = bind_functions(RTLD_DEFAULT);
    if (is_loaded) share_symbols();
    if (is_loaded && py.Py_IsInitialized()) return NULL;
    if (!*own.executable)
        return "python" RH_PYTHON_VERSION " was not found near librhcore; set RHCORE_PYTHON to its path";
    if (!is_loaded) {
        void *library = rh_load_libpython(own.executable);
        if (!library || !bind_functions(library))
            return "the shared library of python" RH_PYTHON_VERSION " was not found; see `rhcore config --libs`";
        if (py.Py_IsInitialized()) return NULL;
    }
    if (!is_our_version()) return "the program is linked to another version of Python than rhcore was built for";
    if (!initialise(own.executable) || !prepare_interpreter())
        return "Python failed to start; set RHCORE_PYTHON to the python that has rhcore";
    return NULL;
}

static void start_once(void) { failure = start(); }

const char *rh_require_python(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_once);
    return failure ? failure : py.Py_IsInitialized() ? NULL : "the program has shut Python down";
}

/* This is no part of `start`: a thread that waited there for the program's GIL could block the one that holds it. */
PyObject *rh_import_embedding(void) {
    static int is_connected;
    if (!is_connected) {
        int fits = is_our_version(); /* the packages of another version of Python must stay off the program's path */
        if (!bootstrap("connect", "(yii)", fits ? own.packages : "", fits && own.is_editable, RHCORE_ABI_VERSION))
            return NULL;
        is_connected = 1;
    }
    return py.PyImport_ImportModule("rhcore._embedding");
}
