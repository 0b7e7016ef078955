/* Opens the library named on the command line as a plugin host would, twice over, and prints the mass of a rule.
   With -DPLUGIN it is a plugin instead: one that links libpython as well as librhcore. */
#ifdef PLUGIN
#include <Python.h>

void start_python(void) {
    if (Py_IsInitialized()) return;
    Py_InitializeEx(0);
    PyEval_SaveThread();
}
#else
#include <dlfcn.h>
#include <math.h>
#include <stdio.h>
#include <unistd.h>

#include <rhcore.h>

#define FROM(library, name) ((__typeof__(name) *)dlsym(library, #name))

void start_python(void);

int main(int count, char **words) {
    for (int round = 0; round < 2; round++) {
        double x[2], w[2];
        rhcore_weight *weight;
        void *library = dlopen(words[1], RTLD_NOW | RTLD_LOCAL);
        if (!library) return puts(dlerror()), 1;
        if (chdir("/")) return 1;
        if (count > 2) FROM(library, start_python)();
        int status = FROM(library, rhcore_weight_from_formula)("exp(-x^2)", -INFINITY, INFINITY, &weight);
        if (!status) status = FROM(library, rhcore_gauss)(weight, 2, x, w);
        if (status) return printf("%d %s\n", status, FROM(library, rhcore_last_error)()), 0;
        if (round) printf("%.17g\n", w[0] + w[1]);
        FROM(library, rhcore_weight_free)(weight);
        dlclose(library);
    }
}
#endif
