"""Ranks build the serial system, write the serial files, and continue one another's checkpoints."""

import re
import shutil
from pathlib import Path

import ase.io
import numpy as np
import pytest

import mdrun
from mdrun.formats import container, dcd
from mdrun.parallel import shares
from tests.helpers import LJ, liquid, read_log, write_deck
from tests.parts import PARTS
from tests.ranks import SCHEMES, call_on, command_on
from tests.running import DATA, results, run_to_end, run_until
from tests.test_restart import MIXTURE, STATEFUL, deck

CRYSTAL = liquid(4)["box"]
NO_FORCES = {"type": "formula", "energy": "0*r", "cutoff": 1}
GROUPS = {
    "listed": {"indices": [1, 0]},
    "top": {"layers": -1},
    "core": {"sphere": 3},
    "rest": {"indices": 0, "invert": True},
}
BOXES = [
    CRYSTAL,
    CRYSTAL | {"cells": [1, 1, 1], "lattice": "bcc"},
    CRYSTAL | {"fractions": {"Ar": 0.5, "Kr": 0.3, "Xe": 0.2}, "cells": [5, 3, 2]},
    CRYSTAL | {"surface": [1, 1, 1], "vacuum": 4, "remove": [{"layers": 2}, {"sphere": 1.5}]},
    CRYSTAL | {"fractions": {"Ar": 0.99, "Kr": 0.01}, "remove": [{"species": "Kr"}, {"x": [2, None]}]},
    {"random": {"Ar": 50, "Kr": 21}, "density": 0.5},
    {"file": "start.xyz"},
    {"file": "start.xyz", "repeat": [1, 2, 2]},
]


def build_all(folder):
    for number, box in enumerate(BOXES):
        keys = {"groups": GROUPS, "species": {"Ar": {"mass": 2}}, "potential": NO_FORCES, "steps": 0}
        mdrun.run(liquid(box=box, parallel="domains", **keys), output_dir=folder, name=str(number))


@pytest.mark.parametrize("ranks", [3, pytest.param(8, marks=pytest.mark.slow)])
def test_every_box_is_built_as_by_one_process(ranks):
    atoms = ase.Atoms("ArKr2Ar", np.eye(4)[:, :3] * 1.5, cell=[3, 3, 3], pbc=True, masses=[1, 2, 3, 4])
    ase.io.write("start.xyz", atoms)
    build_all("serial")
    call_on(ranks, build_all, "ranks")
    for number in range(len(BOXES)):
        ours, serial = (container.read(Path(folder, f"{number}.chk")) for folder in ("ranks", "serial"))
        np.testing.assert_allclose(ours["system"].pop("vectors"), serial["system"].pop("vectors"), 1e-14)
        np.testing.assert_equal(ours["system"], serial["system"])
        for name in ("position", "velocity"):
            np.testing.assert_allclose(ours["engine"][name], serial["engine"][name], 0, 1e-13)


def write_files(folder, scheme):
    columns = ["forces", "velocities", "energies", "stresses"]
    keys = {"box": CRYSTAL | {"fractions": {"Ar": 0.5, "Kr": 0.5}}, "potential": MIXTURE, "steps": 40}
    keys |= {"groups": {"top": {"z": [4, None]}}, "parallel": scheme}
    for name, options in {
        "whole": {"columns": columns},
        "group": {"group": "top", "unwrap": True},
        "binary": {"format": "dcd", "group": "top"},
    }.items():
        mdrun.run(
            liquid(**keys, output={"log": 7, "trajectory": {"every": 20} | options}),
            output_dir=folder,
            name=name,
        )


def write_files_in_pieces(*arguments):
    shares.PIECE = 100
    write_files(*arguments)


@pytest.mark.parametrize("scheme", SCHEMES)
def test_files_are_the_serial_ones(scheme):
    write_files("serial", scheme)
    call_on(3, write_files_in_pieces, "ranks", scheme)
    names = sorted(path.name for path in Path("serial").iterdir())
    assert names == sorted(path.name for path in Path("ranks").iterdir())
    number = r"-?\d+(?:\.\d*)?(?:e[-+]?\d+)?"
    for name in filter(re.compile(r".*\.(log|xyz)").fullmatch, names):
        ours, serial = (Path(folder, name).read_text() for folder in ("ranks", "serial"))
        assert re.sub(number, "0", ours).split() == re.sub(number, "0", serial).split()
        np.testing.assert_allclose(
            *(np.array(re.findall(number, text), float) for text in (ours, serial)), 1e-9, 2e-8
        )
    atoms = len(ase.io.read("serial/group.xyz"))
    ours, serial = (Path(folder, "binary.dcd") for folder in ("ranks", "serial"))
    assert ours.stat().st_size == serial.stat().st_size
    np.testing.assert_allclose(
        dcd.read_frame(ours, 2, atoms)[0], dcd.read_frame(serial, 2, atoms)[0], 0, 1e-6
    )


def stop_and_continue(parts):
    for part, scheme in parts:
        whole = deck(**STATEFUL[part], parallel=scheme)
        for number, step in enumerate((1, 60, 133)):
            run_until(step, whole, f"{part}-{scheme}", threads=1 + number % 2)
        run_to_end(whole, f"{part}-{scheme}", threads=3)
        run_to_end(whole, f"{part}-{scheme}-unbroken", threads=1)


@pytest.mark.parametrize(
    ("ranks", "parts"),
    [
        (2, ["stages", "linked-cells", "dcd-group", "cluster"]),
        pytest.param(3, sorted(STATEFUL.keys() - PARTS.keys()), marks=pytest.mark.slow),
    ],
)
def test_continuing_on_as_many_ranks_gives_the_same_bytes(ranks, parts):
    cases = [(part, scheme) for part in parts for scheme in SCHEMES]
    call_on(ranks, stop_and_continue, cases)
    for part, scheme in cases:
        assert results(f"{part}-{scheme}") == results(f"{part}-{scheme}-unbroken"), (part, scheme)


def test_a_checkpoint_continues_on_any_number_of_ranks():
    whole = deck(cells=5, steps=100, **STATEFUL["langevin-ramp"], potential=LJ)
    run_until(11, whole)
    for step, ranks, scheme in [
        (30, 4, "domains"),
        (47, 3, "domains"),
        (60, 3, "replicated"),
        (82, 2, "domains"),
    ]:
        call_on(ranks, run_until, step, whole | {"parallel": scheme})
    run_to_end(whole)
    run_to_end(whole, "unbroken")
    ours, serial = (ase.io.read(f"{folder}/run.final.xyz") for folder in (".", "unbroken"))
    np.testing.assert_allclose(ours.positions, serial.positions, 0, 1e-10)
    np.testing.assert_allclose(read_log().tolist(), read_log("unbroken/run.log").tolist(), 1e-10, 1e-10)
    assert len(ase.io.read("run.xyz", ":")) == 7


def test_the_first_checkpoint_format_continues_on_ranks():
    for folder in ("ranks", "serial"):
        shutil.copytree(DATA / "format-1", folder)
    run_to_end("serial/run.yaml", "serial", overrides=["stages.hold.steps=50"])
    changes = ["--set", "parallel=domains", "--set", "stages.hold.steps=50"]
    outcome = command_on(2, "ranks/run.yaml", "-o", "ranks", "--continue", *changes)
    assert outcome.returncode == 0 and "Continuing from step" in outcome.stdout, outcome.stderr
    np.testing.assert_allclose(
        read_log("ranks/run.log").tolist(), read_log("serial/run.log").tolist(), 1e-9, 1e-9
    )


def test_one_rank_speaks_and_a_drawn_seed_is_shared():
    write_deck(liquid(seed=None, species={"Xe": {"mass": 1}}))
    for arguments, words in ((["check"], "for each rank"), ([], "Finished 100 steps"), ([], "backup.1")):
        outcome = command_on(3, *arguments, "run.yaml")
        assert outcome.returncode == 0, outcome.stderr
        assert outcome.stdout.count(words) == outcome.stdout.count("3 ranks (") == 1
        assert outcome.stderr.count("warning: ") == len(outcome.stderr.splitlines()) == 1
    assert not Path("run.backup.2").exists()
