"""The phase Theta = arg Y12 of a series solution: its rate between the discs, its inverse, and its nodes in a disc."""

import numpy as np

cdef enum:
    MOST_STEPS = 30  # of Newton's method

include "extended.pxi"
include "loops.pxi"
include "phi.pxi"
include "tails.pxi"
include "phase/bulk.pxi"
include "phase/panels.pxi"
include "phase/disc.pxi"
