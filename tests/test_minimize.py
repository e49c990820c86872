"""Minimisers, against published minima and lattice constants."""

import ase.cluster
import numpy as np
import pytest

import mdrun
from tests.helpers import LJ, NO_FILES, box_of, every, liquid, write_deck
from tests.running import invoke

METHODS = ["lbfgs", "fire", "damped", "zero-velocity"]
WHOLE = LJ | {"cutoff": 20, "truncation": "plain"}
SILICON = {"type": "stillinger-weber", "preset": "si"}


def icosahedron(shells, **keys):
    positions = ase.cluster.Icosahedron("Ar", shells, 1.58).positions
    positions += np.random.default_rng(1).normal(0, 0.06, positions.shape)
    box = box_of(["Ar"] * len(positions), positions)
    return {
        "units": "lj",
        "seed": 1,
        "box": box,
        "potential": WHOLE,
        "task": "minimize",
        "output": every(1),
    } | keys


def outcome(result):
    return result.summary["stages"][0]["result"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("shells", "energy"), [(2, -44.326801), (3, -279.248470)])
def test_the_icosahedral_minima_of_wales_and_doye(shells, energy, method, each_instruction_set):
    result = mdrun.run(icosahedron(shells, method=method, output=every(1000)))
    assert outcome(result)["converged"] and np.linalg.norm(result.forces, axis=1).max() <= 1e-4
    assert outcome(result)["energy_epsilon"] == pytest.approx(energy, abs=1e-6)
    assert (
        result.log["step"][-1] == outcome(result)["iterations"] < {"lbfgs": 70, "fire": 250}.get(method, 3000)
    )


def test_zero_velocity_and_damped_steps_are_the_textbook_ones():
    deck = icosahedron(2, timestep=0.005, output=NO_FILES)
    for method in ("zero-velocity", "damped"):
        with pytest.warns(mdrun.MdrunWarning, match="did not converge"):
            path = [mdrun.run(deck | {"method": method, "steps": steps}) for steps in range(30)]
        velocity = np.zeros((13, 3))
        for before, after in zip(path, path[1:], strict=False):  # noqa: RUF007
            kept = velocity * (velocity * before.forces > 0)
            velocity = kept + 0.005 * before.forces if method == "damped" else 0.0025 * before.forces
            np.testing.assert_allclose(after.positions - before.positions, 0.005 * velocity, atol=1e-13)


@pytest.mark.parametrize("method", METHODS[:3])
@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_a_sheared_and_rattled_cell_relaxes_to_silicon_s(method, precision):
    start = mdrun.run(
        {
            "box": {"lattice": "diamond", "species": "Si", "a": 5.43, "cells": 2},
            "potential": SILICON,
            "steps": 0,
        }
    )
    shear = np.array([[1.04, 0, 0], [0.05, 0.97, 0], [-0.03, 0.04, 1.02]])
    positions = start.positions @ shear + np.random.default_rng(1).normal(0, 0.05, (64, 3))
    deck = {
        "box": box_of(start.species, positions, start.cell @ shear),
        "potential": SILICON,
        "precision": precision,
    }
    result = mdrun.run(
        deck | {"task": "minimize", "method": method, "relax_cell": True, "output": every(10**6)}
    )
    assert outcome(result)["converged"]
    np.testing.assert_allclose(result.cell, 2 * 5.430950 * np.eye(3), atol=1e-3)
    assert outcome(result)["energy_ev"] / 64 == pytest.approx(-4.336600, abs=1e-5)


@pytest.mark.parametrize(
    ("load", "wanted"),
    [
        ({"pressure": "2 GPa", "coupling": "isotropic"}, [2e4, 2e4, 2e4, 0, 0, 0]),
        ({"stress": [[1e4, 0, 2e3], [0, 0, 0], [2e3, 0, -5e3]]}, [-1e4, 0, 5e3, 0, -2e3, 0]),
    ],
)
def test_a_cell_relaxes_to_its_load(load, wanted):
    deck = {"box": {"lattice": "diamond", "species": "Si", "a": 5.5, "cells": 1}, "potential": SILICON}
    deck |= {
        "task": "minimize",
        "relax_cell": load,
        "force_tolerance": 1e-8,
        "output": every(1, "pressure_tensor"),
    }
    last = mdrun.run(deck).log[-1]
    np.testing.assert_allclose(
        [last[f"p{name}"] for name in ("xx", "yy", "zz", "yz", "xz", "xy")], wanted, atol=0.01
    )


@pytest.mark.parametrize("method", METHODS)
def test_a_spring_stretches_under_a_force_from_a_fixed_end(method):
    spring = {"type": "formula", "energy": "50*(r-1)^2", "cutoff": 3, "truncation": "plain"}
    keys = {
        "box": box_of(["Ar"] * 2, [[0, 0, 0], [1, 0, 0]]),
        "potential": spring,
        "groups": {"end": {"indices": 0}},
    }
    deck = icosahedron(2, method=method, fixed="end", external={"type": "force", "force": [20, 0, 0]}, **keys)
    np.testing.assert_allclose(mdrun.run(deck).positions, [[0, 0, 0], [1.2, 0, 0]], atol=2e-6)


@pytest.mark.parametrize("method", METHODS[:3])
def test_atoms_that_nearly_coincide_are_moved_apart_for_dynamics(method):
    box = {"random": {"Ar": 100}, "density": 0.8, "min_distance": 0.1}
    stages = [{"task": "minimize", "method": method, "force_tolerance": 1, "steps": 5000}, {"steps": 100}]
    result = mdrun.run(liquid(box=box, steps=None, stages=stages, output=every(1)))
    log, iterations = result.log, outcome(result)["iterations"]
    assert log["potential"][0] > 1e6 and log["potential"][iterations] < -400
    assert not log["kinetic"][: iterations + 1].any() and not log["time"][: iterations + 1].any()
    assert log["temperature"][iterations + 1] == pytest.approx(1.5, rel=0.02)
    assert log["step"].tolist() == list(range(iterations + 101))


def test_a_start_at_the_minimum_takes_no_step():
    result = mdrun.run(liquid(task="minimize", timestep=None))
    assert outcome(result)["converged"] and result.log["step"].tolist() == [0]


def test_one_that_does_not_converge_says_so_and_can_go_on():
    deck = write_deck(icosahedron(3, steps=5, output={}))
    first = invoke(deck)
    assert (
        first.exit_code == 0
        and "did not converge in 5 steps" in first.stderr
        and "not converged" in first.stdout
    )
    second = invoke(deck, "--continue", "--set", "steps=1000")
    assert (second.exit_code, second.stderr) == (0, "") and "run: converged" in second.stdout
    assert "This run finished" in invoke(deck, "--continue", "--set", "steps=1000").stdout


def test_check_does_not_try_dynamics_on_what_is_not_yet_relaxed():
    box = {"random": {"Ar": 100}, "density": 0.8, "min_distance": 0.1}
    stages = [{"task": "minimize", "max_move": 1e-9, "steps": 10**9}, {"steps": 100}]
    assert invoke("check", write_deck(liquid(box=box, steps=None, stages=stages))).exit_code == 0


def test_a_cell_of_fixed_atoms_relaxes_unless_it_is_pulled_apart():
    deck = liquid(task="minimize", timestep=None, steps=None, groups={"all": {"species": "Ar"}}, fixed="all")
    assert outcome(mdrun.run(deck | {"relax_cell": True}))["converged"]
    with pytest.raises(mdrun.RunError, match="ran away"):
        mdrun.run(deck | {"relax_cell": {"pressure": -20}})
