"""The outer parametrix N of Trogdon and Olver, section 3.2, at infinity: N = I + N1 / t + I / (8 t^2) + ...

The trivial local parametrix, and the jumps that the two leave for collocation, are in `src_c/jumps.pxi`. `series` has
the Airy and Bessel ones.
"""

import numpy as np

OUTER_FIRST_MOMENT = np.array([[0, 0.5j], [-0.5j, 0]])
