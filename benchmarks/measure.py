"""Timing, memory and error measurements that the benchmarks share."""

import itertools
import subprocess
import sys
import time
from collections.abc import Callable
from typing import Any

import numpy as np

import rhcore

_SECONDS_PER_CASE = 3.0
_MOST_ROUNDS = 40
_serial = itertools.count(1)

_MEMORY_SCRIPT = """
import rhcore, numpy as np
{setup}
def status(key):
    return next(int(line.split()[1]) for line in open("/proc/self/status") if line.startswith(key))
before = status("VmRSS")
result = {call}
print((status("VmHWM") - before) * 1024 / 1e6)
"""


def fresh(Q: str, **options: Any) -> rhcore.Weight:
    """A weight that has not been seen before, so that parsing and set-up are timed too."""
    return rhcore.Weight(Q=f"{1 + next(_serial) % 1000 / 2**20}*({Q})", **options)


def best_times(*calls: Callable[[], Any]) -> list[float]:
    """The calls take turns, so that a change in the machine's load falls on all alike."""
    best, start = [np.inf] * len(calls), time.perf_counter()
    for done in range(_MOST_ROUNDS):
        if done >= 2 and time.perf_counter() - start > _SECONDS_PER_CASE:
            break
        for i, call in enumerate(calls):
            began = time.perf_counter()
            call()
            best[i] = min(best[i], time.perf_counter() - began)
    return best


def python_output(script: str) -> str:
    return subprocess.run([sys.executable, "-I", "-c", script], capture_output=True, text=True, check=True).stdout


def peak_megabytes(call: str, setup: str = "") -> float:
    """Beyond the imports, in a new process. Linux only."""
    return float(python_output(_MEMORY_SCRIPT.format(setup=setup, call=call))) if sys.platform == "linux" else np.nan


def moment_error(rule: Any, mass: float, second_moment: float) -> float:
    x, w = rule
    return float(np.max([abs(np.sum(w) / mass - 1), abs(np.sum(w * x * x) / second_moment - 1)]))


def duration(seconds: float) -> str:
    size, unit = (1, "s") if seconds >= 0.9995 else (1e3, "ms") if seconds >= 0.9995e-3 else (1e6, "µs")
    return f"{seconds * size:.3g} {unit}"


def table(title: str, *header: str) -> None:
    print(f"\n## {title}\n")
    row(*header)
    print("|" + "---|" * len(header))


def row(*cells: object) -> None:
    print(
        "| " + " | ".join((f"{c:.0e}" if c else "0") if isinstance(c, float) else str(c) for c in cells) + " |",
        flush=True,
    )


def compared(ours: float, theirs: float) -> list[str]:
    return [duration(ours), duration(theirs), f"{float(f'{ours / theirs:.2g}'):g}"]
