/* Finds the Python environment that this library is installed in, with no help from environment variables. */
#ifndef RH_LOCATE_H
#define RH_LOCATE_H

#define RH_PATH_SIZE 4096

typedef struct {
    char packages[RH_PATH_SIZE];   /* the folder that rhcore is installed in; empty for a lone copy of the library */
    char executable[RH_PATH_SIZE]; /* the python that goes with it; empty if there is none */
    int is_editable;               /* `packages` then holds only an import hook */
} rh_installation;

void rh_locate(rh_installation *found);
/* Loads that python's shared library, or returns NULL. */
void *rh_load_libpython(const char *executable);

#endif
