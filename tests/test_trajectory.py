"""Trajectories, as ASE and MDAnalysis read them."""

import ase.io
import numpy as np
import pytest

import mdrun
from tests.helpers import LJ, box_of, liquid
from tests.running import run_to_end, run_until

pytestmark = pytest.mark.filterwarnings("ignore:::MDAnalysis", "ignore:DCDReader")


@pytest.fixture
def universe():
    return pytest.importorskip("MDAnalysis").Universe


def argon(box=(), **trajectory):
    return liquid(
        units="metal",
        box={"lattice": "fcc", "species": "Ar", "cells": [2, 3, 4], "density": 1.3} | dict(box),
        velocities=300,
        groups={"some": {"indices": [40, 3, 17]}},
        potential=LJ | {"cutoff": 7, "parameters": {"Ar": {"epsilon": "120 K", "sigma": 3.4}}},
        timestep="5 fs",
        output={"trajectory": {"every": 20} | trajectory},
    )


def frames(deck):
    mdrun.run(deck, name="frames")
    return ase.io.read("frames.xyz", ":")


def test_mdanalysis_reads_xyz(universe):
    expected = frames(argon(columns=["forces", "velocities"]))
    read = universe("frames.xyz")
    assert (len(read.trajectory), set(read.atoms.names)) == (6, {"Ar"})
    for step, atoms in zip(read.trajectory, expected, strict=True):
        np.testing.assert_allclose(step.positions, atoms.positions, atol=1e-5)


@pytest.mark.parametrize("options", [{}, {"unwrap": True}, {"group": "some"}], ids=str)
@pytest.mark.parametrize("box", [{}, {"lattice": "hcp"}], ids=str)
def test_mdanalysis_reads_the_dcd_of_a_continued_run(universe, box, options):
    expected = frames(argon(box, **options))
    run_until(50, argon(box, format="dcd", **options))
    run_to_end(argon(box, format="dcd", **options))
    read = universe("frames.xyz" if "group" in options else "run.final.xyz", "run.dcd")
    for step, atoms in zip(read.trajectory, expected, strict=True):
        np.testing.assert_allclose(step.positions, atoms.positions, atol=1e-5)
        np.testing.assert_allclose(step.dimensions, atoms.cell.cellpar(), rtol=1e-6)
        assert step.time == pytest.approx(atoms.info["time"], abs=1e-6)


@pytest.mark.parametrize("hand", [1, -1])
def test_dcd_of_a_rotated_cell_keeps_distances_across_the_boundary(universe, hand):
    from MDAnalysis.lib.distances import self_distance_array

    cell = hand * np.array([[9.0, 3, 1], [-2, 10, 2], [1, -3, 11]])
    box = box_of(["Ar"] * 8, np.indices((2, 2, 2)).reshape(3, -1).T / 2 @ cell, cell)
    run_to_end(argon(format="dcd") | {"box": box, "groups": None})
    last = universe("run.final.xyz", "run.dcd").trajectory[-1]
    expected = ase.io.read("run.final.xyz").get_all_distances(mic=True)[np.triu_indices(8, 1)]
    np.testing.assert_allclose(self_distance_array(last.positions, last.dimensions), expected, atol=1e-4)


def test_dcd_of_a_cluster_has_no_cell(universe):
    run_to_end(argon(format="dcd") | {"box": box_of(["Ar"] * 2, [[0, 0, 0], [4, 0, 0]]), "groups": None})
    last = universe("run.final.xyz", "run.dcd").trajectory[-1]
    assert last.dimensions is None
    np.testing.assert_allclose(last.positions, ase.io.read("run.final.xyz").positions, atol=1e-5)


def test_group_has_its_atoms_in_input_order():
    for some, every in zip(frames(argon(group="some")), frames(argon()), strict=True):
        np.testing.assert_array_equal(some.positions, every.positions[[3, 17, 40]])


def test_group_in_a_system_that_is_written_in_pieces():
    chosen = [0, 16383, 16384, 19651]
    deck = liquid(cells=17, steps=0, groups={"g": {"indices": chosen}}, output={"trajectory": {"group": "g"}})
    positions = mdrun.run(deck).positions
    np.testing.assert_allclose(ase.io.read("mdrun.xyz").positions, positions[chosen], atol=1e-8)


def test_unwrapped_atoms_move_smoothly_and_wrapped_ones_stay_inside():
    wrapped, unwrapped = (
        frames(argon({"lattice": "hcp"}, unwrap=unwrap) | {"steps": 1000}) for unwrap in (False, True)
    )
    inside, free = (
        np.array([atoms.get_scaled_positions(wrap=False) for atoms in run]) for run in (wrapped, unwrapped)
    )
    assert -1e-8 < inside.min() < inside.max() < 1 + 1e-8
    assert free.min() < -0.2 and np.abs(np.diff(free, axis=0)).max() < 0.3
    np.testing.assert_allclose(free - inside, np.round(free - inside), atol=1e-7)


def test_stage_can_have_its_own_interval_or_no_frames():
    stages = [
        {"steps": 30, "output": {"trajectory": False}},
        {"steps": 30},
        {"steps": 10, "output": {"trajectory": 5}},
    ]
    steps = [atoms.info["step"] for atoms in frames(argon() | {"steps": None, "stages": stages})]
    assert steps == [40, 60, 65, 70]


def test_energies_and_stresses_of_atoms_are_those_of_ase():
    from ase.calculators.lj import LennardJones

    for atoms in frames(argon(columns=["energies", "stresses", "virials"]))[1:]:
        ours, virials = atoms.calc.results, atoms.arrays["virials"]
        atoms.calc = LennardJones(sigma=3.4, epsilon=120 * ase.units.kB, rc=7)
        np.testing.assert_allclose(ours["energies"], atoms.get_potential_energies(), atol=2e-7)
        np.testing.assert_allclose(ours["stresses"], atoms.get_stresses(), atol=1e-10)
        np.testing.assert_allclose(virials, -atoms.get_stresses() * atoms.get_volume(), atol=2e-6)
        np.testing.assert_allclose(ours["stresses"].sum(axis=0), ours["stress"], atol=1e-15)


def test_a_cluster_has_virials_but_no_stresses():
    deck = argon(columns="stresses") | {
        "box": box_of(["Ar"] * 41, np.eye(41, 3, 0) + np.arange(41)[:, None] * 2.5)
    }
    with pytest.raises(mdrun.InputError, match=r"trajectory.columns: a stress needs a volume.*'virials'"):
        mdrun.run(deck)
