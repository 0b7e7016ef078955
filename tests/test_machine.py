"""The limits on threads and memory, read from file trees like those of /proc and /sys."""

import os

import pytest
from truth import python

import rhcore
from rhcore import _machine, _threads

CORES, GIB = 16, 2**30
V2 = "30 23 0:26 / /sys/fs/cgroup rw,nosuid shared:4 - cgroup2 cgroup2 rw,nsdelegate\n"
V1 = (
    "32 23 0:29 / /sys/fs/cgroup rw - tmpfs tmpfs rw,mode=755\n"
    "33 32 0:30 {0} /sys/fs/cgroup/cpuset rw shared:8 - cgroup cgroup rw,cpuset\n"
    "34 32 0:31 {0} /sys/fs/cgroup/cpu,cpuacct rw shared:9 - cgroup cgroup rw,cpu,cpuacct\n"
    "35 32 0:32 {0} /sys/fs/cgroup/memory rw - cgroup cgroup rw,memory\n"
    "36 32 0:33 / /sys/fs/cgroup/unified rw - cgroup2 cgroup2 rw\n"
)
UNLIMITED_V1 = 9223372036854771712


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """One of 16 cores and 64 GiB. Call it with the process's groups, the mounts, and the files in /sys/fs/cgroup."""
    monkeypatch.setattr(_machine, "_ROOT", str(tmp_path))
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(CORES), raising=False)
    monkeypatch.setattr(os, "sysconf", {"SC_PHYS_PAGES": 64 * GIB // 4096, "SC_PAGE_SIZE": 4096}.get)
    monkeypatch.delenv("OMP_NUM_THREADS", raising=False)
    _machine._cpu_quota.cache_clear()

    def describe(groups, mounts, files):
        files = {f"sys/fs/cgroup/{name}": text for name, text in files.items()}
        for name, text in {"proc/self/cgroup": groups, "proc/self/mountinfo": mounts, **files}.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{text}\n")

    yield describe
    _machine._cpu_quota.cache_clear()


def limits():
    return _machine.default_workers(), _machine.memory_limit() / GIB


def test_without_control_groups(machine):
    assert limits() == (CORES, 64)


@pytest.mark.parametrize(
    ("text", "count"),
    [("3", 3), (" 3 ", 3), ("4,2", 4), ("1,", 1), ("99", CORES)]
    + [(junk, CORES) for junk in ("", "0", "-2", "2.5", "many", ",2", "²", "nan", "9" * 400)],
    ids=lambda value: str(value)[:5],
)
def test_omp_num_threads(machine, monkeypatch, text, count):
    monkeypatch.setenv("OMP_NUM_THREADS", text)
    assert _machine.default_workers() == count


def test_a_nested_group_of_version_2(machine, monkeypatch):
    files = {
        "slurm/cpu.max": "800000 100000", "slurm/memory.max": 32 * GIB,
        "slurm/job_7/cpu.max": "125000 50000", "slurm/job_7/memory.max": 2 * GIB,
        "slurm/job_7/step_0/cpu.max": "max 100000", "slurm/job_7/step_0/memory.max": "max",
        "slurm/job_8/cpu.max": "1000 100000", "slurm/job_8/memory.max": GIB,
    }  # fmt: skip
    machine("0::/slurm/job_7/step_0/task_0", V2, files)
    assert limits() == (3, 2)
    monkeypatch.setenv("OMP_NUM_THREADS", "2")
    assert limits() == (2, 2)


def test_a_container_of_version_2(machine):
    machine("0::/", V2, {"cpu.max": "5000 100000", "memory.max": GIB})
    assert limits() == (1, 1)


def test_a_nested_group_of_version_1(machine):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": -1, "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/batch/cpu.cfs_quota_us": 400000, "cpu,cpuacct/batch/cpu.cfs_period_us": 100000,
        "cpu,cpuacct/other/cpu.cfs_quota_us": 100000, "cpu,cpuacct/other/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": UNLIMITED_V1, "memory/slurm/job:7/memory.limit_in_bytes": 3 * GIB,
        "memory/slurm/job:7/step_0/memory.limit_in_bytes": UNLIMITED_V1,
    }  # fmt: skip
    machine("5:memory:/slurm/job:7/step_0\n4:cpu,cpuacct:/batch/x\n3:cpuset:/other\n0::/", V1.format("/"), files)
    assert limits() == (4, 3)


def test_a_container_of_version_1_whose_parent_is_hidden(machine):
    files = {
        "cpu,cpuacct/cpu.cfs_quota_us": 200000, "cpu,cpuacct/cpu.cfs_period_us": 100000,
        "memory/memory.limit_in_bytes": 8 * GIB, "memory/memory.stat": f"rss 1\nhierarchical_memory_limit {5 * GIB}",
    }  # fmt: skip
    machine("5:memory:/pod/a b\n4:cpu,cpuacct:/pod/a b", V1.format(r"/pod/a\040b"), files)
    assert limits() == (2, 5)


@pytest.mark.parametrize(
    ("groups", "mounts"),
    [("0::/../other", V2), ("0::/podium", V2.replace(" / ", " /pod ")), ("junk", V2), ("0::/", "?")],
)
def test_a_group_that_does_not_hold_the_process(machine, groups, mounts):
    machine(groups, mounts, {"cpu.max": "100000 100000", "memory.max": GIB})
    assert limits() == (CORES, 64)


@pytest.mark.parametrize("text", ["", "max", "x y z", "100000 0", "-1 100000", f"{99 * GIB} 1"])
def test_files_that_set_no_limit(machine, text):
    machine("0::/", V2, {"cpu.max": text, "memory.max": text})
    assert limits() == (CORES, 64)


def test_jobs_keep_to_the_limits(machine, monkeypatch):
    machine("0::/job", V2, {"job/cpu.max": "300000 100000", "job/memory.max": GIB})
    with pytest.raises(rhcore.SizeError, match=r"needs 1\.6 GB .* 1\.07 GB; use start="):
        rhcore.recurrence("exp(-x^2)", 10**8)
    started, start = [], _threads.threading.Thread.start
    monkeypatch.setattr(_threads.threading.Thread, "start", lambda thread: (started.append(thread), start(thread)))
    for workers, helpers in ((None, 2), (5, 4)):
        started.clear()
        assert _threads.run_tasks(abs, range(9), workers) == list(range(9)) and len(started) == helpers


def test_small_jobs_read_no_file():
    script = """
import sys, rhcore
sys.addaudithook(lambda event, what: event == "open" and str(what[0])[:5] in ("/proc", "/sys/") and print(what))
points = rhcore.Weight.from_points(range(99), range(1, 100))
for weight in ("exp(-x^4)", rhcore.Weight("exp(-x)", support=(0, 1)), points):
    rhcore.gauss(weight, 50), rhcore.recurrence(weight, 50), rhcore.Basis(weight, 50).vander([0.1, 0.2])
"""
    assert python("-c", script).stdout == ""
