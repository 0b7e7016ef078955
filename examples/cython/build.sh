#!/bin/sh
# Builds extension.pyx in the current folder. The link flags are needed only for rhcore.h, not for the kernels.
set -e
python -m cython -3 extension.pyx
cc -shared -fPIC -O2 extension.c -o extension.so $CFLAGS \
    -I"$(python -c 'import sysconfig; print(sysconfig.get_path("include"))')" \
    -I"$(python -c 'import rhcore; print(rhcore.get_include())')" $(rhcore config --libs)
