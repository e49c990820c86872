"""Fixed atoms, the heat sink and actions from outside: exact motions, and the balance of energy."""

import ase.io
import numpy as np
import pytest
from scipy import constants

import mdrun
from tests.helpers import IDEAL, NO_FILES, SMOOTH, box_of, every, liquid, mean_and_error
from tests.parts import FORCED

SLAB = {"lattice": "fcc", "species": "Ar", "cells": [3, 3, 4], "density": 1.05, "periodic": "xy"}
BALANCED = ["heat-sink", "electric-field", "force", "shear", "tension", "soft-walls", "heat", "deposit"]


def lone(position, external, **keys):
    box = box_of(["Ar"], [position])
    return liquid(box=box, potential=IDEAL, velocities=None, external=external, **{"output": NO_FILES} | keys)


@pytest.mark.parametrize(
    "integrator", ["velocity-verlet", {"type": "respa", "split": [1.4, 1.9]}], ids=["verlet", "respa"]
)
@pytest.mark.parametrize("part", BALANCED)
def test_energy_balances(part, integrator):
    keys = {
        "potential": SMOOTH,
        "integrator": integrator,
        "timestep": 0.001,
        "steps": 1000,
        "output": every(10),
    }
    log = mdrun.run(liquid(**FORCED[part] | keys)).log
    assert np.ptp(log["conserved"]) < 0.002 * np.ptp(log["potential" if part == "soft-walls" else "total"])


@pytest.mark.parametrize("kind", ["nose-hoover", "langevin", "andersen", "bussi", "rescale"])
def test_with_90_of_100_atoms_fixed_there_are_30_degrees_of_freedom(kind):
    box = {"lattice": "sc", "species": "Ar", "cells": [5, 5, 4], "a": 1.15}
    keys = {"box": box, "groups": {"most": {"indices": list(range(90))}}, "fixed": "most", "velocities": 0.3}
    deck = liquid(ensemble="nvt", thermostat={"type": kind, "tau": 0.1}, steps=8000, output=every(10), **keys)
    start, result = mdrun.run(deck | {"steps": 0}), mdrun.run(deck)
    assert result.log["temperature"][0] == pytest.approx(0.3)
    np.testing.assert_allclose(result.log["temperature"], result.log["kinetic"] / 15, rtol=1e-11)
    mean, error = mean_and_error(result, "kinetic")
    assert mean == pytest.approx(15 * 0.3, abs=4 * error) and error < 0.15
    np.testing.assert_array_equal(result.positions[:90], start.positions[:90])
    assert not result.velocities[:90].any()


def test_a_later_stage_fixes_and_frees():
    stages = [{"steps": 20}, {"steps": 20, "fixed": "base"}, {"steps": 20}]
    deck = liquid(groups={"base": {"layers": 2}}, steps=None, stages=stages)
    mdrun.run(deck | {"output": {"trajectory": 20}})
    moves = (
        np.diff([frame.positions for frame in ase.io.read("mdrun.xyz", ":")], axis=0).any(axis=2).sum(axis=1)
    )
    assert moves.tolist() == [108, 72, 108]


@pytest.mark.parametrize("rule", ["langevin", "andersen", "bussi", "berendsen", "rescale"])
def test_the_heat_sink_takes_a_pulse_away(rule):
    sink = {"fixed_layers": 2, "damped_layers": 3, "rule": rule, "temperature": 0.05, "tau": 0.2}
    pulse = {"type": "heat", "group": "top", "energy": 40, "duration": 0.5}
    keys = {"box": SLAB, "potential": SMOOTH, "velocities": 0.1, "groups": {"top": {"layers": -2}}}
    deck = liquid(heat_sink=sink, external=pulse, steps=4000, output=every(50, "external_work"), **keys)
    start, result = mdrun.run(deck | {"steps": 0}), mdrun.run(deck)
    log = result.log
    assert log["external_work"][2:] == pytest.approx(40, rel=1e-10)
    np.testing.assert_allclose(
        log["total"] - log["total"][0], log["external_work"] - log["heat_removed"], atol=0.15
    )
    assert log["temperature"][-20:].mean() == pytest.approx(0.05, rel=0.2)
    assert ((result.positions == start.positions).all(axis=1) == (start.positions[:, 2] < 1)).all()


@pytest.mark.parametrize("units", ["metal", "real"])
def test_an_ion_falls_in_a_field(units):
    deck = lone(
        [0, 0, 0], {"type": "electric-field", "field": [0, "1e9 V/m", 0.2]}, species={"Ar": {"charge": -2}}
    )
    deck |= {"units": units, "timestep": "1 fs", "steps": 500}
    acceleration = -2 * constants.e * np.array([0, 1e9, 2e9]) / (39.948 * constants.atomic_mass)
    np.testing.assert_allclose(mdrun.run(deck).positions[0], acceleration * 0.5e-12**2 / 2 * 1e10, rtol=1e-8)


@pytest.mark.parametrize("integrator", ["velocity-verlet", "beeman", "gear"])
def test_an_alternating_force(integrator):
    result = mdrun.run(
        lone([0, 0, 0], {"type": "force", "force": [3, 0, 0], "period": 2}, steps=300, integrator=integrator)
    )
    assert result.velocities[0, 0] == pytest.approx(3 / np.pi * np.sin(1.5 * np.pi), rel=1e-4)
    assert result.positions[0, 0] == pytest.approx(3 / np.pi**2 * (1 - np.cos(1.5 * np.pi)), rel=1e-3)


def test_a_force_on_a_group_gives_its_impulse():
    push = {"type": "force", "force": [0, 0.5, 0], "group": "base"}
    result = mdrun.run(liquid(groups={"base": {"layers": 1}}, external=push))
    np.testing.assert_allclose(result.velocities.sum(axis=0), [0, 18 * 0.5 * 0.5, 0], atol=1e-10)


def test_compression_heats_an_ideal_gas_adiabatically():
    squeeze = [{"type": "deform", "axis": axis, "rate": -1} for axis in "xyz"]
    log = mdrun.run(liquid(potential=IDEAL, external=squeeze, output=every(10, "lx"))).log
    np.testing.assert_allclose(log["lx"], log["lx"][0] * (1 - log["time"]), rtol=1e-11)
    np.testing.assert_allclose(
        log["temperature"] * log["volume"] ** (2 / 3), 1.5 * log["volume"][0] ** (2 / 3), rtol=1e-10
    )


def test_mirrors_fold_free_flight():
    box = liquid()["box"] | {"periodic": "none"}
    deck = liquid(box=box, potential=IDEAL, external={"type": "wall", "x": [-1, 5]}, output=NO_FILES)
    start, end = (mdrun.run(deck | {"steps": steps}) for steps in (0, 2000))
    flown = start.positions + 10 * start.velocities
    flown[:, 0] = 5 - np.abs((flown[:, 0] + 1) % 12 - 6)
    np.testing.assert_allclose(end.positions, flown, atol=1e-9)


@pytest.mark.parametrize(
    ("keys", "energy"),
    [
        ({"form": "harmonic", "stiffness": 7, "z": [2, None]}, lambda z: 3.5 * (2 - z) ** 2),
        (
            {"form": "lennard-jones", "epsilon": 2, "sigma": 1.1, "cutoff": 3, "z": [None, 2]},
            lambda z: np.diff([2 * (2 / 15 * (1.1 / r) ** 9 - (1.1 / r) ** 3) for r in (3, 2 - z)])[0],
        ),
    ],
    ids=["harmonic", "lennard-jones"],
)
def test_soft_walls_have_their_energy_and_its_slope(keys, energy):
    output = {"trajectory": {"every": 1, "columns": ["energies"]}}
    result = mdrun.run(lone([0, 0, 1.2], {"type": "wall"} | keys, steps=0, output=output))
    assert result.log["potential"][0] == pytest.approx(energy(1.2), rel=1e-11)
    assert ase.io.read("mdrun.xyz").get_potential_energies()[0] == pytest.approx(energy(1.2), abs=1e-7)
    assert result.forces[0] == pytest.approx(
        [0, 0, (energy(1.2 - 1e-6) - energy(1.2 + 1e-6)) / 2e-6], rel=1e-7
    )


def test_atoms_are_deposited_with_their_energy_angle_and_rate():
    beam = {
        "type": "deposit",
        "species": ["Kr", "Ar"],
        "energy": 2,
        "angle": 30,
        "azimuth": 90,
        "rate": 0.5,
        "count": 7,
    }
    potential = SMOOTH | {"parameters": SMOOTH["parameters"] | {"Kr": {"epsilon": 1, "sigma": 1}}}
    keys = {"box": SLAB, "potential": potential, "species": {"Kr": {"mass": 4}}, "velocities": 0.05}
    deck = liquid(external=beam, heat_sink={"damped_layers": 4}, output=every(25, "external_work"), **keys)
    first = mdrun.run(deck | {"steps": 1})
    assert first.species[-1] == "Kr" and first.velocities[-1] == pytest.approx([0, 0.5, -(0.75**0.5)])
    assert first.log["external_work"][-1] == pytest.approx(2)
    result = mdrun.run(deck | {"steps": 4000})
    np.testing.assert_array_equal(
        result.log["atoms"], 144 + np.minimum(7, np.ceil(result.log["time"] / 2 - 1e-9))
    )
    assert result.species[144:] == ["Kr", "Ar"] * 3 + ["Kr"]
    assert result.positions[144:, 2].max() < first.positions[:144, 2].max() + 2
    assert result.log["heat_removed"][-1] > 20 and np.ptp(result.log["conserved"]) < 0.1


def test_a_wall_that_a_later_stage_puts_behind_atoms_stops_the_run():
    stages = [{"steps": 10}, {"steps": 10, "external": {"type": "wall", "z": [1, None]}}]
    with pytest.raises(mdrun.RunError, match=r"at step 10: .*external.z: atom \d+ .* behind the wall"):
        mdrun.run(liquid(box=SLAB, steps=None, stages=stages))


def test_a_pulse_that_outlasts_its_stage_gives_a_warning():
    with pytest.warns(mdrun.MdrunWarning, match="ends before the pulse does"):
        mdrun.run(liquid(external={"type": "heat", "energy": 1, "duration": 1}))
