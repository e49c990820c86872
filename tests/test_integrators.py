"""The integrators' orders of accuracy, against a Runge-Kutta solution, and what they share."""

import functools

import numpy as np
import pytest
from scipy import integrate

import mdrun
from tests.helpers import LJ, NO_FILES, SMOOTH, box_of, every, liquid

pytestmark = pytest.mark.filterwarnings("ignore:.*Euler's")
START = np.array([[0, 0, 0], [1.3, 0, 0], [0.5, 1.1, 0], [0.6, 0.4, 1.0]])
WHOLE = LJ | {"cutoff": 10}
VERLET_FAMILY = ["verlet", "leapfrog", "beeman", "velocity-corrected-verlet"]


def cluster(integrator, dt, steps, **keys):
    box = box_of(["Ar"] * 4, START)
    keys = {"potential": WHOLE, "output": every(1)} | keys
    return mdrun.run(
        liquid(box=box, velocities=0.2, integrator=integrator, timestep=dt, steps=steps, **keys),
        overwrite=True,
    )


@functools.cache
def exact_end():
    def motion(_, state):
        apart = state[:12].reshape(4, 1, 3) - state[:12].reshape(1, 4, 3)
        r2 = (apart**2).sum(axis=2, keepdims=True) + np.eye(4)[:, :, None]
        return np.append(state[12:], ((48 / r2**7 - 24 / r2**4) * apart).sum(axis=1))

    start = np.append(START, cluster("verlet", 1, 0).velocities)
    return (
        integrate.solve_ivp(motion, (0, 1), start, "DOP853", rtol=1e-13, atol=1e-13).y[:12, -1].reshape(4, 3)
    )


@pytest.mark.parametrize(
    ("integrator", "order", "steps"),
    [
        ("euler", 1, 20_000),
        ("velocity-verlet", 2, 500),
        *((name, 2, 500) for name in VERLET_FAMILY),
        ({"type": "respa", "split": [1.05, 1.25]}, 2, 500),
        ("gear", 5, 2000),
    ],
    ids=str,
)
def test_the_order_of_accuracy(integrator, order, steps, each_instruction_set):
    ends = [cluster(integrator, 1 / n, n, output=NO_FILES).positions for n in (steps, 2 * steps)]
    coarse, fine = (np.linalg.norm(end - exact_end()) for end in ends)
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.2)


@pytest.mark.parametrize("name", VERLET_FAMILY)
def test_the_verlet_family_share_one_trajectory(name, melted):
    ours, usual = (
        mdrun.run(liquid(box=melted, velocities=None, integrator=kind, steps=200, output=every(200)))
        for kind in (name, "velocity-verlet")
    )
    np.testing.assert_allclose(ours.positions, usual.positions, atol=1e-9, rtol=0)
    assert np.allclose(ours.velocities, usual.velocities, atol=1e-8, rtol=0) == (
        name in ("verlet", "leapfrog")
    )


@pytest.mark.parametrize(("name", "order"), [("verlet", 2), ("velocity-corrected-verlet", 4)])
def test_the_order_of_the_velocity_along_its_own_path(name, order):
    errors = []
    for steps in (100, 200):
        path = [cluster(name, 0.2 / steps, steps + k, output=NO_FILES) for k in range(-3, 4)]
        slope = np.tensordot([-1, 9, -45, 0, 45, -9, 1], [point.positions for point in path], 1) * steps / 12
        errors.append(np.linalg.norm(path[3].velocities - slope))
    assert np.log2(errors[0] / errors[1]) == pytest.approx(order, abs=0.2)


def test_beeman_s_velocity_is_verlet_s_less_a_sixth_of_the_change_in_force():
    before, verlet, beeman = (
        cluster("verlet", 0.005, 49),
        cluster("verlet", 0.005, 50),
        cluster("beeman", 0.005, 50),
    )
    wanted = verlet.velocities - 0.005 / 6 * (verlet.forces - before.forces)
    np.testing.assert_allclose(beeman.velocities, wanted, atol=1e-11)


def test_euler_warns_and_gains_energy():
    with pytest.warns(mdrun.MdrunWarning, match="gains energy"):
        assert (np.diff(cluster("euler", 0.001, 1000, output=every(200)).log["total"]) > 0).all()


def test_gear_shortens_its_step_for_a_collision():
    fall = {"type": "force", "force": [-200, 0, 0], "group": "bullet"}
    keys = {"box": box_of(["Ar"] * 2, [[0, 0, 0], [6, 0, 0]]), "groups": {"bullet": {"indices": 1}}}
    keys |= {"velocities": None, "external": fall, "potential": SMOOTH, "steps": 600}
    deck = liquid(integrator={"type": "gear", "tolerance": 1e-7}, output=every(1, "timestep"), **keys)
    log = mdrun.run(deck).log
    np.testing.assert_allclose(np.diff(log["time"]), log["timestep"][:-1], rtol=1e-8)
    assert log["timestep"][log["potential"].argmax()] < 0.1 * log["timestep"].max() <= 0.0005
    assert log["potential"].max() > 100 and np.ptp(log["conserved"]) < 1e-4 * log["potential"].max()


@pytest.mark.parametrize("name", [*VERLET_FAMILY, "gear"])
@pytest.mark.parametrize("kind", ["nose-hoover", "langevin"])
def test_thermostats_act_through_every_integrator(name, kind):
    bath = {"type": kind, "temperature": 2.0, "tau": 0.1}
    keys = {"potential": SMOOTH, "timestep": 0.002, "steps": 1500, "output": every(10)}
    log = mdrun.run(liquid(integrator=name, ensemble="nvt", thermostat=bath, **keys)).log
    assert log["temperature"][50:].mean() == pytest.approx(2, rel=0.06)
    assert np.ptp(log["conserved"]) < 0.02 * np.ptp(log["total"])


def test_respa_with_every_term_inside_is_verlet_with_the_short_step(melted):
    deck = liquid(box=melted, velocities=None, output=NO_FILES)
    nested = mdrun.run(deck | {"integrator": {"type": "respa", "inner": 0}, "timestep": 0.02, "steps": 25})
    np.testing.assert_allclose(nested.positions, mdrun.run(deck).positions, atol=1e-10, rtol=0)


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_respa_conserves_energy_at_a_step_where_verlet_does_not(melted, precision, each_instruction_set):
    def scatter(integrator, dt):
        keys = {
            "potential": SMOOTH | {"cutoff": 3.5},
            "precision": precision,
            "output": every(round(0.016 / dt)),
        }
        deck = liquid(
            box=melted, velocities=None, integrator=integrator, timestep=dt, duration=1.6, steps=None, **keys
        )
        return mdrun.run(deck).log["conserved"].std()

    nested = scatter({"type": "respa", "substeps": 4, "split": [1.5, 2.0]}, 0.016)
    assert nested < 1.3 * scatter("velocity-verlet", 0.004)
    assert nested < 0.15 * scatter("velocity-verlet", 0.016)


def test_respa_with_a_many_body_term_inside():
    gas = {
        "type": "lennard-jones",
        "cutoff": 8,
        "truncation": "switch",
        "parameters": {"Si": {"epsilon": 0.002, "sigma": 2}},
    }
    deck = {
        "seed": 1,
        "box": {"lattice": "diamond", "species": "Si", "a": 5.43, "cells": 2},
        "velocities": 2000,
    }
    deck |= {
        "potential": [gas, {"type": "tersoff", "preset": "si"}],
        "output": NO_FILES,
        "duration": "0.1 ps",
    }
    nested = mdrun.run(deck | {"integrator": {"type": "respa", "inner": 1}, "timestep": "2 fs"})
    np.testing.assert_allclose(
        nested.velocities, mdrun.run(deck | {"timestep": "0.5 fs"}).velocities, atol=0.02
    )
