"""Runs short GIL-free tasks on the cores. No thread outlives a call, so a fork is always safe."""

import threading
from collections.abc import Callable, Sequence
from typing import Any, TypeVar

import numpy as np

from rhcore._errors import report_progress
from rhcore._machine import default_workers

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


def run_tasks(
    task: Callable[[_Item], _Result], items: Sequence[_Item], workers: int | None, stage: str = ""
) -> list[_Result]:
    """`task` of each item. The split into items must not depend on `workers`, so that the bits do not either.

    The calling thread takes part, which lets Ctrl-C through after the task in hand. Of several failures
    the first in order is raised.
    """
    if len(items) == 1 or (workers == 1 and not stage):
        return [task(item) for item in items]
    results: list[Any] = [None] * len(items)
    failures: dict[int, BaseException] = {}
    pending, lock = iter(range(len(items))), threading.Lock()

    def work() -> None:
        index: int | None = -1
        try:
            while not failures:
                with lock:
                    index = next(pending, None)
                if index is None:
                    return
                results[index] = task(items[index])
                if stage:
                    report_progress(stage, (index + 1) / len(items))
        except BaseException as error:
            failures[index if isinstance(error, Exception) and index is not None else -1] = error

    def help_out() -> None:
        with np.errstate(all="ignore"):
            work()

    count = min(workers or default_workers(), len(items))
    helpers = [threading.Thread(target=help_out) for _ in range(count - 1)]
    try:
        for helper in helpers:
            helper.start()
        work()
        for helper in helpers:
            helper.join()
    except BaseException as error:
        failures[-1] = error
    if failures:
        raise failures[min(failures)]
    return results
