# Finds SciPy's compiled special functions, which need no GIL, when a formula first has one.

from cpython.pycapsule cimport PyCapsule_GetPointer, PyCapsule_IsValid


cdef extern from "formula/specials.h" nogil:
    enum:
        RH_FIRST_SPECIAL, SCIPY_ALL

    ctypedef struct rh_specials:
        extended (*value)(int, extended, extended) noexcept nogil

    const rh_specials rh_special_functions
    void *rh_scipy[]


cdef int load_special_functions() except -1:
    """A routine has an entry for each type of argument, and the name of its capsule is its signature."""
    if rh_scipy[SCIPY_ALL - 1]:
        return 0
    from scipy.special import cython_special

    of_one, of_two = b"double (double, int __pyx_skip_dispatch)", b"double (double, double, int __pyx_skip_dispatch)"
    four_of_one = b"void (double, double *, double *, double *, double *)"
    routines = [*[(name, of_two) for name in ("jv", "yv", "ive", "kve", "expn")], ("expi", of_one), ("erfcx", of_one),
                ("airy", four_of_one), ("airye", four_of_one)]
    capsules = cython_special.__pyx_capi__
    for place, (name, signature) in enumerate(routines):
        for entry in (name, *[f"__pyx_fuse_{k}{name}" for k in range(4)]):
            if PyCapsule_IsValid(capsules.get(entry), signature):
                rh_scipy[<int> place] = PyCapsule_GetPointer(capsules[entry], signature)
                break
        else:
            from rhcore._errors import FormulaError

            raise FormulaError(f"this SciPy has no compiled {name} for formulas; pass the weight as a function")
    return 0
