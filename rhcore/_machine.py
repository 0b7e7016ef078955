"""The cores and memory that this process may use, which in a container or a batch job are not the machine's."""

import contextlib
import functools
import math
import os
import re
from collections.abc import Iterator

_ROOT = ""  # what stands before /proc and /sys; the tests put a file tree of their own here


def default_workers() -> int:
    """The cores that the affinity mask and the CPU quota allow, and no more than OMP_NUM_THREADS."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    # In a list such as "4,2" the first entry is for the outermost level of threads.
    asked = _limit(os.environ.get("OMP_NUM_THREADS", "").split(",")[0])
    return math.ceil(min(cores, asked, _cpu_quota()))


def memory_limit() -> float:
    """In bytes: the machine's memory, or the lowest limit of a control group that holds this process."""
    limits: list[float] = [os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")]
    for group in _control_groups("memory"):
        own = _read(f"{group}/memory.max") or _read(f"{group}/memory.limit_in_bytes")  # version 2, or 1
        # Version 1 also tells the limit of ancestors that a container cannot see.
        inherited = re.findall(r"^hierarchical_memory_limit (\d+)", _read(f"{group}/memory.stat"), re.MULTILINE)
        limits += map(_limit, [own, *inherited])
    return min(limits)


@functools.cache
def _cpu_quota() -> float:
    """In cores. It is read once, because jobs of a millisecond ask for it."""
    lowest = math.inf
    for group in _control_groups("cpu"):
        words = _read(f"{group}/cpu.max").split() or [_read(f"{group}/cpu.cfs_{x}_us") for x in ("quota", "period")]
        quota, period = _limit(words[0]), _limit(words[-1])
        if period < math.inf:
            lowest = min(lowest, quota / period)
    return lowest


os.register_at_fork(after_in_child=_cpu_quota.cache_clear)  # a job runner moves its children to other groups


def _control_groups(controller: str) -> Iterator[str]:
    """The folders of this process's groups and of their ancestors, whose limits bind it too."""
    paths = {}
    for line in _read(f"{_ROOT}/proc/self/cgroup").splitlines():
        if match := re.fullmatch(r"\d+:([^:]*):(/.*)", line):  # hierarchy:controllers:path
            if not match[1]:
                paths["cgroup2"] = match[2]
            elif controller in match[1].split(","):
                paths["cgroup"] = match[2]
    for kind, options, top, folder in _cgroup_mounts():
        if kind not in paths or (kind == "cgroup" and controller not in options):
            continue
        # A container's mount starts at the container's own group, and shows nothing above it.
        names, hidden = ([name for name in path.split("/") if name] for path in (paths[kind], top))
        if names[: len(hidden)] == hidden and ".." not in (below := names[len(hidden) :]):
            yield from ("/".join([_ROOT + folder, *below[:depth]]) for depth in range(len(below) + 1))


def _cgroup_mounts() -> Iterator[tuple[str, list[str], str, str]]:
    """Each mount's file system type, its options, the group at its top, and its folder."""
    pattern = r"^\S+ \S+ \S+ (\S+) (\S+) .* - (cgroup2?) \S* (\S+)$"
    for top, folder, kind, options in re.findall(pattern, _read(f"{_ROOT}/proc/self/mountinfo"), re.MULTILINE):
        yield kind, options.split(","), _unescaped(top), _unescaped(folder)


def _unescaped(path: str) -> str:
    """The kernel writes a space or a backslash in a mount's path as an octal escape."""
    return re.sub(r"\\([0-7]{3})", lambda match: chr(int(match[1], 8)), path)


def _limit(text: str) -> float:
    """A positive whole number. Anything else, such as "max" or "-1", sets no limit."""
    with contextlib.suppress(ValueError, OverflowError):
        if (number := int(text)) > 0:
            return float(number)
    return math.inf


def _read(path: str) -> str:
    try:
        with open(path, "rb") as file:
            return os.fsdecode(file.read())
    except OSError:
        return ""
