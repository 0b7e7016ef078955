#include "runtime.h"

#include <dlfcn.h>
#include <pthread.h>
#include <signal.h>

#include "locate.h"

rh_python_functions py;

static const char *failure;
static _Thread_local int fork_holds_gil;
static _Thread_local PyGILState_STATE fork_state;

static int bind_functions(void *library) {
#define RH_BIND(name) \
    if (!(*(void **)&py.name = dlsym(library, #name))) return 0;
    RH_PYTHON_FUNCTIONS(RH_BIND)
#undef RH_BIND
    return 1;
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

static void prepare_interpreter(const char *packages) {
    /* Importing _signal takes over SIGINT if nothing has. Do it now, once, and give the signal back. */
    struct sigaction interrupt;
    sigaction(SIGINT, NULL, &interrupt);
    py.Py_DecRef(py.PyImport_ImportModule("_signal"));
    sigaction(SIGINT, &interrupt, NULL);

    PyObject *folder = py.PyUnicode_DecodeFSDefault(packages), *ignore = py.PyUnicode_FromString("ignore");
    PyObject *warnings = py.PyImport_ImportModule("warnings");
    PyObject *filter = warnings ? py.PyObject_GetAttrString(warnings, "simplefilter") : NULL;
    if (folder) py.PyList_Append(py.PySys_GetObject("path"), folder);
    if (filter && ignore) py.Py_DecRef(py.PyObject_CallFunctionObjArgs(filter, ignore, NULL));
    py.Py_DecRef(folder), py.Py_DecRef(ignore), py.Py_DecRef(warnings), py.Py_DecRef(filter);
    py.PyErr_Clear();
}

static const char *start(void) {
    static char packages[RH_PATH_SIZE], executable[RH_PATH_SIZE];
    int is_loaded = bind_functions(RTLD_DEFAULT);
    if (is_loaded && py.Py_IsInitialized()) return NULL;
    if (!rh_locate_python(packages, executable))
        return "python" RH_PYTHON_VERSION " was not found near librhcore; set RHCORE_PYTHON to its path";
    if (!is_loaded) {
        void *library = rh_load_libpython(executable);
        if (!library || !bind_functions(library))
            return "the shared library of python" RH_PYTHON_VERSION " was not found; see `rhcore config --libs`";
        if (py.Py_IsInitialized()) return NULL;
    }
    if (!is_our_version()) return "the program is linked to another version of Python than rhcore was built for";
    if (!initialise(executable)) return "Python failed to start; set RHCORE_PYTHON to the python that has rhcore";
    prepare_interpreter(packages);
    py.PyEval_SaveThread();
    pthread_atfork(before_fork, after_fork_in_parent, after_fork_in_child);
    return NULL;
}

static void start_once(void) { failure = start(); }

const char *rh_require_python(void) {
    static pthread_once_t once = PTHREAD_ONCE_INIT;
    pthread_once(&once, start_once);
    return failure ? failure : py.Py_IsInitialized() ? NULL : "the program has shut Python down";
}
