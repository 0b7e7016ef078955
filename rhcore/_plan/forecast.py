"""Warns before a long job on the O(n^2) path, and refuses a hopeless one.

How often such a job refines its grid depends on the weight, and changes its cost by a factor of fifty. So the job
itself is timed at two small sizes.
"""

import contextlib
import contextvars
import time
from collections.abc import Callable
from typing import TypeVar

from rhcore._errors import MethodError, RHCoreError, progress_handler, warn, warning_handler

_Result = TypeVar("_Result")

_LONG_JOB_SECONDS = 60
_HOPELESS_SECONDS = 30 * 86400
_LEAST_SECONDS_PER_SQUARED_ROW, _MOST_SECONDS_PER_SQUARED_ROW = 1e-9, 3e-7  # that are to be expected
_TRIAL_ROWS = 1500  # and twice as many
_LEAST_SHARE = 0.1  # of the longer trial that is taken to be quadratic, whatever the noise of the two times
_SLOWER_WHEN_LARGE = 1.5  # a large grid has left the cache, and takes a round or two more

_is_forecast = contextvars.ContextVar("is_forecast", default=False)


def with_forecast(job: Callable[[int], _Result], n: int, reason: str) -> _Result:
    """job(n), whose time grows like n^2. The jobs that it starts count as part of it."""
    least, most = _LEAST_SECONDS_PER_SQUARED_ROW * n * n, _MOST_SECONDS_PER_SQUARED_ROW * n * n
    if most < _LONG_JOB_SECONDS or _is_forecast.get():
        return job(n)
    token = _is_forecast.set(True)
    try:
        if least < _HOPELESS_SECONDS:
            short, long = (contextvars.copy_context().run(_trial, job, k * _TRIAL_ROWS) for k in (1, 2))
            quadratic = max((long - short) * 4 / 3, _LEAST_SHARE * long)
            least = _SLOWER_WHEN_LARGE * quadratic * (n / (2 * _TRIAL_ROWS)) ** 2
        announce(least, n, reason)
        return job(n)
    finally:
        _is_forecast.reset(token)


def _trial(job: Callable[[int], object], n: int) -> float:
    """Its seconds. Whatever it has to say, the job itself will say again."""
    warning_handler.set(lambda message: None)
    progress_handler.set(None)
    started = time.perf_counter()
    with contextlib.suppress(RHCoreError):
        job(n)
    return time.perf_counter() - started


def announce(seconds: float, n: int, reason: str) -> None:
    if seconds > _HOPELESS_SECONDS:
        raise MethodError(f"{n} rows would take the O(n^2) path over a month, and it is needed because {reason}")
    if seconds > _LONG_JOB_SECONDS:
        warn(f"{n} rows take the O(n^2) path, which will run for roughly {seconds / 60:.0f} min, because {reason}")
