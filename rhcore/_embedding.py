"""The Python side of the C interface. src_c/embed/interface.c calls `call`; pointers arrive as integers."""

import ctypes
from collections.abc import Callable
from contextvars import ContextVar
from dataclasses import replace
from typing import Any

import numpy as np

import rhcore
from rhcore._arguments import Options, whole_number
from rhcore._errors import warning_handler
from rhcore._machine import default_workers
from rhcore._measure.weight import source_of
from rhcore._numeric import Array, quiet
from rhcore._rules.gauss import gauss_rule
from rhcore._threads import run_tasks

ABI_VERSION = 3  # as in rhcore.h; `call` serves the libraries of all versions up to this
# The numbers of rhcore.h, with each error before any that it derives from.
STATUSES: list[tuple[type[BaseException], int]] = [
    (rhcore.FormulaError, 2),
    (rhcore.WeightError, 3),
    (rhcore.InputError, 1),
    (rhcore.MethodError, 4),
    (rhcore.AccuracyError, 5),
    (rhcore.RangeError, 6),
    (MemoryError, 7),
    (KeyboardInterrupt, 9),
    (BaseException, 10),
]
_CALLBACK = ctypes.CFUNCTYPE(ctypes.c_double, ctypes.c_double, ctypes.c_void_p)
_COPY_AT_ONCE = 2**19
_NORMALIZE = 1
_BASES = ("power", "chebyshev", "legendre")  # in the order of rhcore.h
_workers: ContextVar[int | None] = ContextVar("workers", default=None)  # of the call in hand


class _Pointer:
    """Shows C memory to NumPy without making a ctypes array type, of which each length would be kept for ever."""

    def __init__(self, address: int, count: int) -> None:
        self.__array_interface__ = {
            "data": (address, False),
            "shape": (count,),
            "typestr": np.dtype(float).str,
            "version": 3,
        }


def _at(address: int, count: int) -> Array:
    return np.asarray(_Pointer(address, count)) if count else np.empty(0)


def _deliver(*outputs: tuple[int, Any]) -> None:
    """Only now, when nothing can fail any more, are the caller's arrays written."""
    pairs = [(_at(address, np.size(values)), np.ravel(values)) for address, values in outputs if address]
    parts = [
        (out[i : i + _COPY_AT_ONCE], new[i : i + _COPY_AT_ONCE])
        for out, new in pairs
        for i in range(0, len(out), _COPY_AT_ONCE)
    ]
    run_tasks(lambda part: np.copyto(*part), parts, _workers.get() if len(parts) > len(pairs) else 1)


def _weight(
    text: bytes | None, is_potential: int, Q: int, dQ: int, context: int, lo: float, hi: float
) -> rhcore.Weight:
    given: dict[str, Any]
    if text is None:
        given = {"Q": _callback(Q, context), "dQ": _callback(dQ, context) if dQ else None}
    else:
        given = {"Q" if is_potential else "w": text.decode(errors="replace")}
    return rhcore.Weight(**given, support=(lo, hi))


def _batch(
    text: bytes, is_potential: int, lo: float, hi: float, count: int, names: int, members: int, values: int
) -> rhcore.Weight:
    pointers, table = ctypes.cast(names, ctypes.POINTER(ctypes.c_char_p)), _at(values, count * members)
    rows = table if members == 1 else table.reshape(count, members)
    parameters = {pointers[i].decode(errors="replace"): row for i, row in enumerate(rows)}
    if len(parameters) < count:
        raise rhcore.InputError("a parameter is named twice; name it once")
    given: dict[str, Any] = {"Q" if is_potential else "w": text.decode(errors="replace")}
    return rhcore.Weight(**given, support=(lo, hi), parameters=parameters)


def _from_moments(count: int, members: int, moments: int, basis: int, lo: float, hi: float) -> rhcore.Weight:
    table = _at(moments, count * members).reshape(members, count)
    return rhcore.Weight.from_moments(table[0] if members == 1 else table, basis=_BASES[basis], support=(lo, hi))


def _from_recurrence(n: int, a: int, b: int) -> rhcore.Weight:
    return rhcore.Weight.from_recurrence(_at(a, n), _at(b, n))


def _callback(address: int, context: int) -> Callable[[float], float]:
    function = _CALLBACK(address)
    return lambda x: function(x, context)


def _with_exponents(weight: rhcore.Weight, p: float, q: float) -> rhcore.Weight:
    if (state := weight.__getstate__())["constructor"]:
        raise rhcore.InputError("exponents need a weight from a formula or a callback, not one from moments or rows")
    return rhcore.Weight(**{**state["arguments"], "exponents": (p, q)})


@quiet
def _gauss(weight: rhcore.Weight, n: int, tol: float, flags: int, *addresses: int) -> None:
    options = replace(Options.checked(tol=tol or None, workers=_workers.get()), weights_only=not any(addresses[2:4]))
    rule = gauss_rule(source_of(weight), whole_number(n, "n"), options, normalize=bool(flags & _NORMALIZE))
    if addresses[3] and rule.scaled_weights is None:
        raise rhcore.InputError("scaled weights need a weight function, and this weight has none; pass NULL for them")
    _deliver(
        *zip(addresses, (rule.nodes, rule.weights, rule.log_weights, rule.scaled_weights, rule.error), strict=True)
    )


def _recurrence(weight: rhcore.Weight, start: int, n: int, tol: float, flags: int, *addresses: int) -> None:
    normalize = bool(flags & _NORMALIZE)
    rows = rhcore.recurrence(weight, n, start=start, tol=tol or None, normalize=normalize, workers=_workers.get())
    _deliver(*zip(addresses, (rows.a, rows.b, rows.log_mass, rows.error), strict=True))


def _golub_welsch(n: int, a: int, b: int, *addresses: int) -> None:
    rule = rhcore.golub_welsch(_at(a, n), _at(b, n), workers=_workers.get())
    _deliver(*zip(addresses, (rule.nodes, rule.weights, rule.log_weights), strict=True))


def _get_workers(address: int) -> None:
    ctypes.c_int.from_address(address).value = _workers.get() or default_workers()


_JOBS: dict[str, Callable[..., Any]] = {
    job.__name__[1:]: job
    for job in (
        _weight,
        _batch,
        _from_moments,
        _from_recurrence,
        _with_exponents,
        _gauss,
        _recurrence,
        _golub_welsch,
        _get_workers,
    )
}


def call(name: str, arguments: tuple[Any, ...], workers: int = 0) -> tuple[int, bytes, Any]:
    """The status, the message (of the error, or else of the last warning) and the result. It never raises or prints."""
    messages = [""]
    tokens = warning_handler.set(messages.append), _workers.set(workers or None)
    try:
        status, result = 0, _JOBS[name](*arguments)
    except BaseException as error:
        status, result = next(number for kind, number in STATUSES if isinstance(error, kind)), None
        messages.append(str(error) if isinstance(error, rhcore.RHCoreError) else repr(error))
    finally:
        warning_handler.reset(tokens[0])
        _workers.reset(tokens[1])
    return status, messages[-1].encode(errors="replace").replace(b"\0", b" "), result
