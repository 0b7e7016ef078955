#define _GNU_SOURCE
#include "locate.h"

#include <dlfcn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#ifdef __APPLE__
#define LIBPYTHON "libpython" RH_PYTHON_VERSION ".dylib"
#define LIBRHCORE "rhcore/lib/librhcore.dylib"
#else
#define LIBPYTHON "libpython" RH_PYTHON_VERSION ".so.1.0"
#define LIBRHCORE "rhcore/lib/librhcore.so"
#endif

#define MOST_LINKS 40   /* as many as Linux follows in one path */
#define PREFIX_LEVELS 4 /* lib/python3.X/site-packages is three below its prefix, and one more with local/ */

/* The library's path as the loader opened it, with no link resolved. */
static char loaded_as[RH_PATH_SIZE];

static int join(char *path, const char *folder, const char *name) {
    return snprintf(path, RH_PATH_SIZE, "%s/%s", folder, name) < RH_PATH_SIZE;
}

/* At load time, because the path may be relative to a folder that the program later leaves. */
__attribute__((constructor)) static void remember_path(void) {
    Dl_info self;
    char folder[RH_PATH_SIZE];
    if (!dladdr((void *)remember_path, &self)) return;
    if (self.dli_fname[0] == '/') snprintf(loaded_as, sizeof loaded_as, "%s", self.dli_fname);
    else if (!getcwd(folder, sizeof folder) || !join(loaded_as, folder, self.dli_fname)) *loaded_as = 0;
}

/* Drops the last name from the text of a path. That of pkg-config ends in "pkgconfig/..", which is no name. */
static int go_up(char *path) {
    for (int names = 1; names > 0;) {
        char *slash = strrchr(path, '/');
        if (!slash) return 0;
        if (!strcmp(slash, "/..")) names++;
        else if (strcmp(slash, "/.") && strcmp(slash, "/")) names--;
        *slash = 0;
    }
    return 1;
}

/* Resolves the links among a file's folders, but not the file itself. */
static int resolve_folders(char *path) {
    char given[RH_PATH_SIZE], folder[RH_PATH_SIZE];
    char *slash = strrchr(strcpy(given, path), '/');
    if (!slash) return 0;
    *slash = 0;
    return realpath(given, folder) && join(path, folder, slash + 1);
}

/* One step along a chain of links. Returns 0 at its end. */
static int follow_link(char *path) {
    char target[RH_PATH_SIZE], folder[RH_PATH_SIZE];
    ssize_t length = readlink(path, target, sizeof target - 1);
    if (length <= 0) return 0;
    target[length] = 0;
    if (target[0] == '/') return strcpy(path, target), 1;
    return go_up(strcpy(folder, path)) && join(path, folder, target);
}

/* The folder that `library` would be installed in as rhcore/lib/librhcore.so. */
static int packages_above(const char *library, char *packages) {
    char path[RH_PATH_SIZE];
    strcpy(path, library);
    return go_up(path) && go_up(path) && go_up(path) && realpath(*path ? path : "/", packages);
}

static int holds_this_library(const char *packages) {
    char path[RH_PATH_SIZE];
    struct stat own, other;
    return join(path, packages, "rhcore/__init__.py") && !access(path, F_OK) && join(path, packages, LIBRHCORE) &&
           !stat(path, &other) && !stat(loaded_as, &own) && own.st_dev == other.st_dev && own.st_ino == other.st_ino;
}

static int choose_python(const char *path, char *executable) {
    return strlen(path) < RH_PATH_SIZE && !access(path, X_OK) && strcpy(executable, path);
}

static int python_under(const char *prefix, char *executable) {
    char path[RH_PATH_SIZE];
    return join(path, prefix, "bin/python" RH_PYTHON_VERSION) && choose_python(path, executable);
}

static int python_above(const char *packages, char *executable) {
    char prefix[RH_PATH_SIZE];
    strcpy(prefix, packages);
    for (int level = 0; level < PREFIX_LEVELS && go_up(prefix); level++)
        if (python_under(prefix, executable)) return 1;
    return 0;
}

static int installed_at(const char *library, rh_installation *found) {
    char packages[RH_PATH_SIZE];
    if (!packages_above(library, packages) || !holds_this_library(packages)) return 0;
    if (!*found->packages) strcpy(found->packages, packages);
    return python_above(packages, found->executable);
}

static int read_line(FILE *file, char *line) {
    if (!fgets(line, RH_PATH_SIZE, file)) return 0;
    line[strcspn(line, "\r\n")] = 0;
    return 1;
}

/* The build folder of an editable install is in no environment, so the build leaves a note of the one it is for. */
static int built_at(const char *library, rh_installation *found) {
    char folder[RH_PATH_SIZE], path[RH_PATH_SIZE];
    FILE *note = go_up(strcpy(folder, library)) && join(path, folder, "rhcore-editable.txt") ? fopen(path, "r") : NULL;
    if (!note) return 0;
    found->is_editable = read_line(note, path) && read_line(note, found->packages);
    fclose(note);
    return found->is_editable && choose_python(path, found->executable);
}

/* An environment may be made of links into a cache or a store, which has neither python nor NumPy. So each place
   on the way from the loader's path to the real file is tried, nearest first. */
static int find_environment(rh_installation *found) {
    char library[RH_PATH_SIZE], packages[RH_PATH_SIZE];
    strcpy(library, loaded_as);
    for (int links = 0; links <= MOST_LINKS; links++) {
        if (installed_at(library, found) || (resolve_folders(library) && installed_at(library, found))) return 1;
        if (!follow_link(library)) break;
    }
    return built_at(library, found) || (packages_above(library, packages) && python_above(packages, found->executable));
}

void rh_locate(rh_installation *found) {
    const char *chosen = getenv("RHCORE_PYTHON");
    memset(found, 0, sizeof *found);
    if (!find_environment(found) && !python_under("/usr/local", found->executable))
        python_under("/usr", found->executable);
    if (chosen && *chosen && !choose_python(chosen, found->executable)) *found->executable = 0;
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
    while (settings && !library && read_line(settings, line))
        if (!strncmp(line, "home = ", 7)) library = load_beside(line + 7);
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
