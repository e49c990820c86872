"""The cores and memory that a job is granted."""

import os
from pathlib import Path

import pytest

import mdrun
from mdrun import machine
from mdrun.parallel import world
from tests.helpers import NO_FILES, liquid

VERSION_1 = "5:memory:/job/step\n4:cpu,cpuacct:/job/step\n"
VERSION_2 = "0::/job/step\n"


@pytest.fixture(autouse=True)
def node_of_16_cores(monkeypatch, tmp_path):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: set(range(16)), raising=False)
    monkeypatch.setattr(machine, "CGROUP_ROOT", tmp_path / "cgroup")
    monkeypatch.setattr(machine, "OWN_CGROUPS", tmp_path / "own")
    for name in ("OMP_NUM_THREADS", "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)


def join_cgroup(membership, files):
    Path("own").write_text(membership)
    for name, text in files.items():
        Path("cgroup", name).parent.mkdir(parents=True, exist_ok=True)
        Path("cgroup", name).write_text(text)


@pytest.mark.parametrize(
    ("variables", "cores"),
    [
        ({}, 16),
        ({"OMP_NUM_THREADS": "4"}, 4),
        ({"OMP_NUM_THREADS": "4,2"}, 4),
        ({"OMP_NUM_THREADS": "64"}, 16),
        ({"OMP_NUM_THREADS": ""}, 16),
        ({"OMP_NUM_THREADS": "many"}, 16),
        ({"SLURM_CPUS_ON_NODE": "12"}, 12),
        ({"SLURM_CPUS_ON_NODE": "12", "SLURM_CPUS_PER_TASK": "6"}, 6),
        ({"SLURM_CPUS_PER_TASK": "6", "OMP_NUM_THREADS": "3"}, 3),
    ],
)
def test_cores_from_affinity_and_environment(variables, cores, monkeypatch):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert machine.granted_cores() == cores


@pytest.mark.parametrize(
    ("membership", "files", "cores"),
    [
        (VERSION_2, {"job/step/cpu.max": "max 100000"}, 16),
        (VERSION_2, {"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        (VERSION_2, {"cpu.max": "50000 100000"}, 1),
        (VERSION_1, {"cpu/job/cpu.cfs_quota_us": "400000", "cpu/job/cpu.cfs_period_us": "100000"}, 4),
        (VERSION_1, {"cpu/job/cpu.cfs_quota_us": "-1", "cpu/job/cpu.cfs_period_us": "100000"}, 16),
    ],
)
def test_cores_from_cgroups(membership, files, cores):
    join_cgroup(membership, files)
    assert machine.granted_cores() == cores


@pytest.mark.parametrize(
    ("membership", "files"),
    [
        (VERSION_2, {"job/step/memory.max": "max", "job/memory.max": "123456789"}),
        (VERSION_1, {"memory/job/step/memory.limit_in_bytes": "123456789"}),
    ],
)
def test_memory_from_cgroups(membership, files):
    join_cgroup(membership, files)
    assert machine.granted_memory() == 123456789


@pytest.mark.parametrize(("cells", "threads"), [(3, 1), (12, 3)])
def test_small_systems_get_fewer_threads(cells, threads, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "3")
    assert mdrun.run(liquid(cells, steps=0, output=NO_FILES)).summary["threads"] == threads


@pytest.mark.parametrize(
    ("on_cores", "variables", "cores"),
    [
        (4, {}, 4),
        (1, {}, 16),
        (4, {"SLURM_CPUS_ON_NODE": "8"}, 2),
        (1, {"SLURM_CPUS_PER_TASK": "3"}, 3),
        (32, {}, 1),
    ],
)
def test_four_ranks_divide_a_node(on_cores, variables, cores, monkeypatch):
    memory = machine.granted_memory()
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    monkeypatch.setattr(world(), "on_node", 4)
    monkeypatch.setattr(world(), "on_cores", on_cores)
    assert (machine.granted_cores(), machine.granted_memory()) == (cores, memory // 4)
