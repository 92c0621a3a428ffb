"""The memory and the CPU time that a container allows, read from copies of /proc and /sys."""

import math
import sys

import pytest

from fpde import _core
from fpde._util import available_memory, require_memory

linux_only = pytest.mark.skipif(sys.platform != "linux", reason="control groups are Linux's")


def system(root, memberships, groups):
    files = {
        "proc/self/cgroup": memberships,
        "proc/meminfo": "MemTotal:  9000 kB\nMemFree:  10 kB\nMemAvailable:  8000 kB",
    } | {f"sys/fs/cgroup/{name}": text for name, text in groups.items()}
    for name, text in files.items():
        (root / name).parent.mkdir(parents=True, exist_ok=True)
        (root / name).write_text(f"{text}\n")
    return str(root)


@linux_only
@pytest.mark.parametrize(
    ("memberships", "groups", "cpus"),
    [
        ("0::/", {"cpu.max": "max 100000"}, math.inf),
        ("0::/", {"cpu.max": "200000 100000"}, 2),
        ("0::/job/step", {"job/cpu.max": "75000 50000", "job/step/cpu.max": "400000 100000"}, 1.5),
        ("0::/a:b c", {"a:b c/cpu.max": "50000 100000", "other/cpu.max": "1 100000"}, 0.5),
        # A container sees its own group at the top, though the path is the host's.
        (
            "4:cpuset:/\n3:cpu,cpuacct:/docker/1f\n0::/",
            {"cpu/cpu.cfs_quota_us": 300000, "cpu/cpu.cfs_period_us": 100000},
            3,
        ),
        ("3:cpu:/", {"cpu/cpu.cfs_quota_us": -1, "cpu/cpu.cfs_period_us": 100000}, math.inf),
        ("3:cpuset:/", {"cpu/cpu.cfs_quota_us": 1, "cpu/cpu.cfs_period_us": 100000}, math.inf),
        ("nonsense", {}, math.inf),
    ],
)
def test_the_cpu_quota_is_the_tightest_of_the_groups_above(tmp_path, memberships, groups, cpus):
    assert _core.cpu_quota(system(tmp_path, memberships, groups)) == cpus


@linux_only
@pytest.mark.parametrize(
    ("memberships", "groups", "room"),
    [
        ("0::/", {"memory.max": "max", "memory.current": 5}, 8000 * 1024),
        ("0::/", {"memory.max": 500, "memory.current": 600}, 0),
        (
            "0::/job/step",
            {
                "job/memory.max": 5000,
                "job/memory.current": 3000,
                "job/memory.stat": "anon 2700\ninactive_file 200\nactive_file 100",
                "job/step/memory.max": 9000,
                "job/step/memory.current": 10,
            },
            2300,
        ),
        (
            "4:memory:/docker/1f",
            {
                "memory/memory.limit_in_bytes": 5000,
                "memory/memory.usage_in_bytes": 1000,
                "memory/memory.stat": "active_file 1\ntotal_active_file 40",
            },
            4040,
        ),
    ],
)
def test_available_memory_counts_the_file_cache_as_free(tmp_path, memberships, groups, room):
    assert _core.available_memory(system(tmp_path, memberships, groups)) == room


def test_this_system_says_how_much_memory_it_has():
    assert 1e7 < available_memory() < 1e14
    with pytest.raises(MemoryError, match=r"the solution needs 1,000\.0 TB of memory, but only"):
        require_memory(1e15, "the solution")
