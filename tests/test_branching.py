"""A new run from an old one."""

from pathlib import Path

import ase.io
import numpy as np
import pytest

import mdrun
from mdrun import InputError
from tests.helpers import LJ, liquid, write_deck
from tests.running import invoke, run_to_end, run_until, snapshot

ARGON = {
    "units": "metal",
    "potential": LJ | {"cutoff": 8, "parameters": {"Ar": {"epsilon": "120 K", "sigma": 3.4}}},
    "timestep": "5 fs",
}


@pytest.fixture
def old():
    output = {"log": 100, "trajectory": {"every": 100, "columns": ["momenta"]}}
    return mdrun.run(liquid(steps=300, output=output), name="old")


def start_from(file, frame=None, **keys):
    return mdrun.run(liquid(**{"box": {"file": file, "frame": frame}, "velocities": None, "steps": 0} | keys))


@pytest.mark.parametrize("file", ["old.chk", "old.final.xyz"])
def test_velocities_are_kept(old, file):
    new = start_from(file)
    np.testing.assert_allclose(new.positions, old.positions, rtol=0, atol=1e-13)
    np.testing.assert_array_equal(new.velocities, old.velocities)
    assert (new.log["step"][0], new.log["time"][0]) == (0, 0)


def test_velocities_are_rescaled(old):
    new = start_from("old.chk", velocities={"rescale": 3})
    factor = np.sqrt(3 / old.log["temperature"][-1])
    np.testing.assert_allclose(new.velocities, factor * old.velocities, rtol=0, atol=1e-10)


def test_velocities_are_drawn_again(old):
    new = start_from("old.chk", velocities={"temperature": 3}, seed=2)
    assert new.log["temperature"][0] == pytest.approx(3)
    assert abs(np.corrcoef(new.velocities.ravel(), old.velocities.ravel())[0, 1]) < 0.2


@pytest.mark.parametrize("frame", [0, 1, 3, -1, -3])
def test_any_frame_of_a_trajectory(old, frame):
    new = start_from("old.xyz", frame)
    for name in ("potential", "kinetic"):
        assert new.log[name][0] == pytest.approx(old.log[name][frame], rel=1e-7)


@pytest.mark.parametrize("box", [{}, {"lattice": "hcp", "cells": 4}, {"periodic": "xy"}])
@pytest.mark.parametrize("frame", [0, 1, -1])
def test_any_frame_of_a_dcd_file(box, frame):
    output = {"log": 100, "trajectory": {"every": 100, "format": "dcd"}}
    old = mdrun.run(liquid(box=liquid()["box"] | box, steps=200, output=output), name="old")
    assert start_from("old.dcd", frame).log["potential"][0] == pytest.approx(
        old.log["potential"][frame], rel=1e-5
    )


def test_dcd_file_says_what_it_lacks():
    mdrun.run(liquid(output={"trajectory": {"every": 50, "format": "dcd"}}), name="old")
    with pytest.raises(InputError, match="no frame 3; it holds 3"):
        start_from("old.dcd", 3)
    Path("old.chk").unlink()
    with pytest.raises(InputError, match=r"needs the checkpoint of its run, old\.chk"):
        start_from("old.dcd")


def test_groups_see_the_atoms_of_a_checkpoint_inside_the_cell(old):
    start_from("old.chk", groups={"top": {"z": [2.5, None]}}, output={"trajectory": {"group": "top"}})
    np.testing.assert_allclose(
        ase.io.read("mdrun.xyz").positions, old.positions[old.positions[:, 2] > 2.5], atol=1e-8
    )


def test_checkpoint_converts_between_physical_units():
    box = {"lattice": "fcc", "species": "Ar", "cells": 2, "a": 5.3}
    old = mdrun.run(liquid(**ARGON, box=box, velocities=80), name="old")
    new = start_from("old.chk", **ARGON | {"units": "real"})
    assert new.log["temperature"][0] == pytest.approx(old.log["temperature"][-1], rel=1e-11)
    with pytest.raises(InputError, match="physical units, which do not convert to the deck's 'lj'"):
        start_from("old.chk")


def test_branches_with_seeds_42_and_43_have_uncorrelated_noise():
    """Friction this strong leaves, after one step, only the noise in the velocities."""
    mdrun.run(liquid(cells=6, steps=10), name="old")
    bath = {
        "ensemble": "nvt",
        "thermostat": {"type": "langevin", "temperature": 1.5, "tau": 1e-4},
        "steps": 1,
    }
    first, again, second = (
        start_from("old.chk", seed=seed, **bath).velocities.ravel() for seed in (42, 42, 43)
    )
    np.testing.assert_array_equal(first, again)
    assert abs(np.corrcoef(first, second)[0, 1]) < 4 / np.sqrt(len(first))


def test_continued_branch_does_without_its_starting_file(old):
    branch = liquid(box={"file": "old.chk"}, velocities=None)
    run_until(30, branch)
    Path("old.chk").unlink()
    run_to_end(branch)
    assert ase.io.read("run.final.xyz").info["step"] == 100


@pytest.mark.parametrize("file", ["old.chk", "old.xyz", "old.final.xyz"])
def test_run_does_not_replace_the_file_that_it_starts_from(old, file):
    write_deck(liquid(box={"file": file}), "old.yaml")
    before = snapshot()
    outcome = invoke("old.yaml", "--overwrite")
    assert (outcome.exit_code, snapshot()) == (2, before)
    assert f"the deck reads {file}, which this run would write" in outcome.stderr
