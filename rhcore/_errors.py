"""The library's errors, and the channel for its warnings and progress reports."""

import os
import sys
import threading
import warnings
from collections.abc import Callable, Iterable
from contextvars import ContextVar
from typing import Any, Literal, TypeVar

_Choice = TypeVar("_Choice")
_Result = TypeVar("_Result")


class RHCoreError(Exception):
    """Base of every error that rhcore raises."""


class InputError(RHCoreError, ValueError):
    """An argument is not valid."""


class InputTypeError(InputError, TypeError):
    """An argument is of a kind that cannot be used."""


class FormulaError(InputError):
    """A formula cannot be read."""


class WeightError(InputError):
    """The weight is negative, not a number or not integrable, or has no polynomial of the degree asked for."""


class MethodError(RHCoreError, ValueError):
    """The method named does not apply, or the object asked for does not exist."""


class AccuracyError(RHCoreError, ArithmeticError):
    """The tolerance cannot be met."""


class RangeError(RHCoreError, OverflowError):
    """A value does not fit in a double."""


class SizeError(RHCoreError, MemoryError):
    """The job needs more memory than the machine has."""


class RHCoreWarning(UserWarning):
    """A result is right but needs care, or will take long."""


# The command line and the C interface set these, because they may not print as Python does.
warning_handler: ContextVar[Callable[[str], None] | None] = ContextVar("warning_handler", default=None)
progress_handler: ContextVar[Callable[[str, float], None] | None] = ContextVar("progress_handler", default=None)


def first_that_applies(attempt: Callable[[_Choice], _Result], choices: Iterable[_Choice]) -> _Result:
    """The first attempt that raises no MethodError. If all do, the first error is the one that explains."""
    failures = []
    for choice in choices:
        try:
            return attempt(choice)
        except MethodError as error:
            failures.append(error)
    raise failures[0]


_OWN_FRAMES = "rhcore.", "numpy._core._ufunc_config"  # the second is that of np.errstate, as a decorator


def warn(message: str) -> None:
    """Warn, pointing at the first caller outside the library."""
    if handler := warning_handler.get():
        handler(message)
        return
    frame, level = sys._getframe(), 1
    while frame.f_back and frame.f_globals.get("__name__", "").startswith(_OWN_FRAMES):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, RHCoreWarning, stacklevel=level)


_filters_lock = threading.RLock()


def _renew_filters_lock() -> None:
    global _filters_lock
    _filters_lock = threading.RLock()


os.register_at_fork(after_in_child=_renew_filters_lock)


class filtered_warnings:
    """The filters are global, so two threads that restored them out of turn would leave them changed for good."""

    def __init__(self, action: Literal["ignore", "error"], message: str = "") -> None:
        self._action, self._message = action, message
        self._lock, self._saved = _filters_lock, warnings.catch_warnings()

    def __enter__(self) -> None:
        with self._lock:  # which lets go if Ctrl-C comes first
            self._saved.__enter__()
            if self._message:
                warnings.filterwarnings(self._action, self._message)
            else:
                warnings.simplefilter(self._action)
            self._lock.acquire()

    def __exit__(self, *raised: Any) -> None:
        try:
            self._saved.__exit__(*raised)
        finally:
            self._lock.release()


def report_progress(stage: str, fraction: float) -> None:
    if handler := progress_handler.get():
        handler(stage, fraction)
