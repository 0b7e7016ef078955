"""Calls a user's function on arrays, whatever it takes and returns."""

import contextlib
import ctypes
import sys
from collections.abc import Callable
from typing import Any

import numpy as np

from rhcore._errors import InputError, InputTypeError, RHCoreError, WeightError
from rhcore._numeric import EPS, Array
from rhcore._piece.potential import Function

_C_SIGNATURES = {"double (double)": 1, "double (double, void *)": 2}
_AS_IT_IS = contextlib.nullcontext()


def quiet_special_functions() -> contextlib.AbstractContextManager[Any]:
    """Probing a weight overflows by design, whatever the caller has asked of scipy.special."""
    if not hasattr(special := sys.modules.get("scipy.special"), "geterr"):
        return _AS_IT_IS
    actions = special.geterr()  # type: ignore[union-attr]
    actions.pop("memory", None)  # which raises by default, and is no fault of a probe
    return _AS_IT_IS if {*actions.values()} == {"ignore"} else special.errstate(all="ignore")  # type: ignore[union-attr]


def vectorised(function: Any, name: str) -> Function:
    """The function on arrays, whether it takes them or only scalars. Where it overflows or is masked it gives NaN."""
    if type(function).__name__ == "LowLevelCallable":
        function = _from_low_level(function)
    takes_arrays = True

    def at_scalar(x: complex) -> Any:
        try:
            return _unmasked(function(x))
        except RHCoreError:
            raise
        except (ArithmeticError, ValueError):
            return np.nan
        except Exception as error:
            raise WeightError(f"{name} failed at x = {x:.6g}: {error!r}") from error

    def at_points(points: Array) -> Any:
        nonlocal takes_arrays
        if takes_arrays:
            try:
                values = np.asarray(_unmasked(function(points.copy())))
            except Exception:
                takes_arrays = np.iscomplexobj(points)  # it may take real arrays still
            else:
                if takes_arrays := values.shape == points.shape:
                    return values
        return [at_scalar(point) for point in points.tolist()]

    def evaluate(x: Array) -> Array:
        x = np.asarray(x)
        points = x.astype(complex if x.dtype.kind == "c" else float, copy=False).ravel()
        with quiet_special_functions():
            return _as_numbers(at_points(points) if points.size else points, name, points).reshape(x.shape)

    return evaluate


def _unmasked(values: Any) -> Any:
    return np.where(values.mask, np.nan, values.data) if type(values).__name__.startswith("Masked") else values


def _as_numbers(found: Any, name: str, points: Array) -> Array:
    try:
        values = np.asarray(found).reshape(points.shape)
        if values.dtype.kind in "OUSmM":
            values = np.array([complex(value + 0) for value in values.tolist()])
    except (TypeError, ValueError, OverflowError):
        raise InputTypeError(f"{name} must return one number for each x") from None
    if values.dtype.kind == "c" and points.dtype.kind != "c":
        return np.where(abs(values.imag) <= 4 * EPS * abs(values.real), values.real, np.nan).astype(float)
    return values.astype(points.dtype)


def _from_low_level(given: Any) -> Callable[[Any], float]:
    """A scipy.LowLevelCallable is a tuple that starts with a capsule: the pointer, named by its signature."""
    if given.signature not in _C_SIGNATURES:
        raise InputError(f"a LowLevelCallable must be {' or '.join(_C_SIGNATURES)}, not {given.signature}")
    capsule, count = tuple.__getitem__(given, 0), _C_SIGNATURES[given.signature]
    get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
    get_context = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object)
    address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, given.signature.encode())
    context = [get_context(("PyCapsule_GetContext", ctypes.pythonapi))(capsule)][: count - 1]
    function = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_double, ctypes.c_void_p][:count])(address)
    return lambda x: function(x, *context)
