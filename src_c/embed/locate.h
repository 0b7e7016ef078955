/* Finds the Python environment that this library is installed in, with no help from environment variables. */
#ifndef RH_LOCATE_H
#define RH_LOCATE_H

#define RH_PATH_SIZE 4096

/* The folder that holds the rhcore package, and the python that goes with it. Returns 0 if there is none. */
int rh_locate_python(char *packages, char *executable);
/* Loads that python's shared library, or returns NULL. */
void *rh_load_libpython(const char *executable);

#endif
