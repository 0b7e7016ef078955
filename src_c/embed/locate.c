#define _GNU_SOURCE
#include "locate.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#ifdef __APPLE__
#define LIBPYTHON "libpython" RH_PYTHON_VERSION ".dylib"
#else
#define LIBPYTHON "libpython" RH_PYTHON_VERSION ".so.1.0"
#endif

static int go_up(char *path) {
    char *slash = strrchr(path, '/');
    if (slash) *slash = 0;
    return slash != NULL;
}

static int join(char *path, const char *folder, const char *name) {
    return snprintf(path, RH_PATH_SIZE, "%s/%s", folder, name) < RH_PATH_SIZE;
}

static int python_under(const char *prefix, char *executable) {
    return join(executable, prefix, "bin/python" RH_PYTHON_VERSION) && access(executable, X_OK) == 0;
}

int rh_locate_python(char *packages, char *executable) {
    Dl_info self;
    char prefix[RH_PATH_SIZE];
    if (!dladdr((void *)rh_locate_python, &self) || !realpath(self.dli_fname, packages)) return 0;
    for (int level = 0; level < 3; level++) go_up(packages); /* from rhcore/lib/librhcore.so */
    const char *chosen = getenv("RHCORE_PYTHON");
    if (chosen && *chosen)
        return snprintf(executable, RH_PATH_SIZE, "%s", chosen) < RH_PATH_SIZE && !access(chosen, X_OK);
    strcpy(prefix, packages);
    for (int level = 0; level < 4 && go_up(prefix); level++)
        if (python_under(prefix, executable)) return 1;
    return python_under("/usr/local", executable) || python_under("/usr", executable);
}

static void *load_beside(const char *bin) {
    const char *names[] = {"../lib/" LIBPYTHON, "../lib64/" LIBPYTHON};
    char path[RH_PATH_SIZE];
    void *library = NULL;
    for (int i = 0; i < 2 && !library; i++)
        if (join(path, bin, names[i])) library = dlopen(path, RTLD_NOW | RTLD_GLOBAL);
    return library;
}

/* A virtual environment may hold a copy of python, and then only names the folder of the original. */
static void *load_from_home(const char *bin) {
    char line[RH_PATH_SIZE];
    void *library = NULL;
    FILE *settings = join(line, bin, "../pyvenv.cfg") ? fopen(line, "r") : NULL;
    while (settings && !library && fgets(line, sizeof line, settings)) {
        line[strcspn(line, "\r\n")] = 0;
        if (!strncmp(line, "home = ", 7)) library = load_beside(line + 7);
    }
    if (settings) fclose(settings);
    return library;
}

void *rh_load_libpython(const char *executable) {
    char bin[RH_PATH_SIZE];
    void *library = realpath(executable, bin) && go_up(bin) ? load_beside(bin) : NULL;
    strcpy(bin, executable);
    if (!library && go_up(bin)) library = load_from_home(bin);
    return library ? library : dlopen(LIBPYTHON, RTLD_NOW | RTLD_GLOBAL);
}
