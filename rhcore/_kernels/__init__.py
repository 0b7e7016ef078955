"""The compiled kernels. Their sources are in src_c."""

import os

from rhcore._errors import InputError
from rhcore._kernels.chebyshev import vector_level

if (_forced := os.environ.get("RHCORE_SIMD")) and _forced != vector_level():
    raise InputError(
        f"RHCORE_SIMD={_forced!r} is not a level this processor has; the levels are baseline, avx2 and avx512, "
        f"and the best here is {vector_level()}"
    )
