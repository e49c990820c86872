"""Runs that cannot start or cannot go on."""

import contextlib
import errno
import os
import re
import resource
import time
import tracemalloc
from pathlib import Path

import ase.io
import numpy as np
import pytest

from mdrun import machine
from mdrun.formats import container
from tests.helpers import LJ, box_of, liquid, write_deck
from tests.running import invoke, read_summary, results, run_to_end, run_until, snapshot


def refusal(deck, *options):
    write_deck(deck)
    before = snapshot()
    outcome = invoke("run.yaml", *options)
    assert (outcome.exit_code, snapshot()) == (2, before)
    return outcome.stderr


@pytest.mark.parametrize("steps", [0, 10])
@pytest.mark.parametrize("x", [0, 1e-4, 6, 12])
def test_coincident_atoms_are_named_before_step_0(x, steps):
    box = box_of(["Ar"] * 3, [[0, 1, 1], [3, 3, 3], [x, 1, 1]], 6 * np.eye(3))
    assert re.search(
        r"atom 0 \(Ar\) and atom 2 \(Ar\) are .* overlap", refusal(liquid(box=box, steps=steps), "-o", "new")
    )


def test_atoms_too_close_for_the_timestep_are_named():
    box = box_of(["Ar"] * 3, [[3, 3, 3], [0.1, 1, 1], [5.8, 1, 1]], 6 * np.eye(3))
    assert "atom 1 (Ar) and atom 2 (Ar) are 0.3 sigma apart" in refusal(liquid(box=box))


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_blow_up_names_step_atoms_and_cause(precision):
    stages = [{"steps": 100}, {"steps": 10**5, "timestep": 0.04}]
    deck = liquid(steps=None, stages=stages, precision=precision, output={"log": 1, "checkpoint": 100})
    outcome = invoke(write_deck(deck))
    said = re.search(
        r"blew up at step (\d+): atom (\d+) \(Ar\) and atom (\d+) \(Ar\) are (\S+) sigma", outcome.stderr
    )
    assert outcome.exit_code == 3 and "a timestep (0.04 tau) too long" in outcome.stderr
    assert 100 < int(said[1]) < 200
    last = ase.io.read("run.failed.xyz")
    assert last.get_distance(int(said[2]), int(said[3]), mic=True) == pytest.approx(float(said[4]), rel=1e-5)
    assert np.isfinite(np.loadtxt("run.log")).all()
    assert read_summary()["status"] == "failed" and said[0] in read_summary()["error"]
    assert container.read(Path("run.chk"))["engine"]["step"] == 100
    assert not Path("run.final.xyz").exists()


def test_collapse_of_a_potential_without_a_core():
    potential = {"type": "buckingham", "cutoff": 2.5, "parameters": {"Ar": {"A": 100, "rho": 0.2, "C": 4}}}
    outcome = invoke(write_deck(liquid(potential=potential, steps=5000)))
    assert outcome.exit_code == 3 and "no repulsive core" in outcome.stderr
    assert "nan" not in outcome.stderr.lower()


def test_atoms_that_leave_a_table():
    r = np.linspace(1.0, 2.5, 100)
    np.savetxt("u.txt", np.transpose([r, 4 * (r**-12 - r**-6)]))
    outcome = invoke(write_deck(liquid(potential={"type": "table", "file": "u.txt"})))
    assert outcome.exit_code == 3 and "but their potential starts at 1 sigma" in outcome.stderr
    assert "Extend" in outcome.stderr and "timestep" not in outcome.stderr


def test_check_foresees_a_blow_up():
    outcome = invoke("check", write_deck(liquid(timestep=0.04, steps=1000)))
    assert outcome.exit_code == 2 and "timestep: in a trial, the run blew up" in outcome.stderr


@contextlib.contextmanager
def files_limited_to(size):
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, limits[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)


@pytest.mark.parametrize(
    ("output", "size", "victim"),
    [
        ({"log": 1, "trajectory": False}, 25_000, "run.(log|chk)"),
        ({"trajectory": 10}, 60_000, "run.xyz"),
        ({"trajectory": {"every": 5, "format": "dcd"}}, 50_000, "run.dcd"),
        ({"trajectory": False}, 8000, "run.chk"),
        ({"trajectory": False}, 20_000, "run.final.xyz"),
    ],
)
def test_full_disk_leaves_a_checkpoint_to_continue_from(output, size, victim):
    deck = liquid(steps=300, output=output | {"checkpoint": 50})
    run_until(30, write_deck(deck))
    with files_limited_to(size):
        outcome = invoke("run.yaml", "--continue")
    assert outcome.exit_code == 3
    assert re.fullmatch(f"error: cannot write {victim}: .* is full: .*--continue.*\n", outcome.stderr)
    assert container.read(Path("run.chk"))["engine"]["step"] >= 30
    assert read_summary()["status"] == "failed" and not list(Path().glob("*.partial"))
    run_to_end(deck)
    run_to_end(deck, "unbroken")
    assert results() == results("unbroken")


def test_quota_that_shows_only_when_syncing(monkeypatch):
    def over_quota(_):
        raise OSError(errno.EDQUOT, "Disk quota exceeded")

    run_until(30, write_deck(liquid()))
    good = Path("run.chk").read_bytes()
    monkeypatch.setattr(os, "fsync", over_quota)
    outcome = invoke("run.yaml", "--continue")
    assert outcome.exit_code == 3 and "Disk quota exceeded" in outcome.stderr
    assert Path("run.chk").read_bytes() == good


def test_file_in_place_of_the_folder():
    Path("taken").touch()
    assert "cannot write to the folder taken/out" in refusal(liquid(), "-o", "taken/out")


def test_folder_without_permission(monkeypatch):
    Path("theirs").mkdir(mode=0o555)
    if os.geteuid() == 0:  # root may write anywhere
        monkeypatch.setattr(os, "access", lambda path, mode, **_: bool(Path(path).stat().st_mode & 0o200))
    assert "cannot write to the folder theirs" in refusal(liquid(), "-o", "theirs")
    assert invoke("check", "run.yaml", "-o", "theirs").exit_code == 2


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"cells": 2000}, "box.cells: 32,000,000,000 atoms need at least"),
        ({"box": {"random": {"Ar": 10**12}, "density": 0.5}}, "box.random: 1,000,000,000,000 atoms need"),
        (
            {"box": {"atoms": [["Ar", 0, 0, 0]], "size": 2, "repeat": 10**4}},
            "box.repeat: 1,000,000,000,000 atoms",
        ),
        ({"potential": LJ | {"cutoff": 2500}}, "neighbours within"),
    ],
)
def test_system_too_large_is_refused_before_it_is_allocated(keys, message):
    start = time.process_time()
    tracemalloc.start()
    try:
        assert message in refusal(liquid(**keys))
        assert tracemalloc.get_traced_memory()[1] < 20e6
    finally:
        tracemalloc.stop()
    assert time.process_time() - start < 2


def test_neighbour_list_too_large_for_the_job(monkeypatch):
    monkeypatch.setattr(machine, "granted_memory", lambda: 100_000_000)
    said = refusal(liquid(cells=20, potential=LJ | {"cutoff": 12}))
    assert re.search(r"this run needs about \d+ MB of memory, but the job has 100 MB", said)
