"""Barostats: their conserved quantities, exact and published results, and cells that change a great deal."""

import ase.io
import numpy as np
import pytest
from scipy import stats

import mdrun
from tests.helpers import IDEAL, LJ, NO_FILES, ROOT, SMOOTH, box_of, evaluate, every, liquid, mean_and_error

KINDS = ["andersen", "parrinello-rahman", "c-rescale", "berendsen"]
CRYSTAL = {"lattice": "fcc", "species": "Ar", "cells": 3, "density": 1.05}
COPPER = {"seed": 1, "box": {"lattice": "fcc", "species": "Cu", "a": 3.6147, "cells": 3}, "timestep": "4 fs"}
COPPER["potential"] = {"type": "eam", "preset": "johnson"}


def npt(barostat, thermostat="nose-hoover", temperature=1.0, **keys):
    bath = {"type": thermostat, "temperature": temperature, "tau": 0.2}
    return liquid(**{"ensemble": "npt", "thermostat": bath, "barostat": barostat, "potential": SMOOTH} | keys)


@pytest.mark.parametrize(
    "keys",
    [
        {"ensemble": "nph", "thermostat": None, "barostat": {"pressure": 3, "tau": 1}},
        {"barostat": {"pressure": [1, 5], "tau": 1}},
        {"barostat": {"type": "parrinello-rahman", "pressure": 2, "tau": 1}},
        {"barostat": {"stress": [-3, -2, -4, 0.5, -0.3, 1], "tau": 1}, "ensemble": "nph", "thermostat": None},
        {"barostat": {"pressure": 1, "tau": 1}, "box": CRYSTAL | {"periodic": "xy"}},
        {"barostat": {"pressure": 3, "tau": 1}, "fixed": "base", "groups": {"base": {"layers": 1}}},
        {"barostat": {"axes": "xy", "tau": 1}, "external": {"type": "deform", "axis": "z", "rate": 0.03}},
        {"barostat": {"pressure": 3, "tau": 1}, "integrator": {"type": "respa", "split": [1.4, 1.9]}},
    ],
    ids=["nph", "ramp", "shape", "stress", "slab", "fixed", "tension", "respa"],
)
def test_the_error_of_the_conserved_quantity_scales_as_the_timestep_squared(keys, each_instruction_set):
    errors = []
    for steps in (250, 500):
        run = {
            "box": CRYSTAL,
            "velocities": 0.5,
            "timestep": 1 / steps,
            "steps": steps,
            "output": every(steps // 50),
        }
        log = mdrun.run(npt(None, temperature=0.3, **run) | keys).log
        assert np.ptp(log["volume"]) > 0.005 * log["volume"][0]
        errors.append(log["conserved"].std())
    assert np.log2(errors[0] / errors[1]) == pytest.approx(2, abs=0.15)


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("thermostat", ["langevin", "bussi"])
def test_the_pressure_is_reached_and_the_work_accounted_for(kind, thermostat):
    keys = {"box": CRYSTAL, "timestep": 0.002, "steps": 4000, "output": every(10)}
    log = mdrun.run(npt({"type": kind, "pressure": 20, "tau": 0.5}, thermostat, **keys)).log
    noise = 0.5 if kind == "c-rescale" else 0.1  # the first is √(2 kT K τ / V t), with K about 100
    assert log["pressure"][150:].mean() == pytest.approx(20, abs=3 * noise)
    assert np.ptp(log["conserved"]) < 0.005 * np.ptp(log["total"] + 20 * log["volume"])


@pytest.mark.parametrize(
    ("kind", "thermostat", "shape"),
    [("andersen", "langevin", 5), ("c-rescale", "langevin", 5), ("andersen", "bussi", 4)],
)
def test_the_volume_of_an_ideal_gas(kind, thermostat, shape):
    """Its density is Vᴺ exp(-PV/kT), with one atom less if momentum is conserved. Four atoms make that plain."""
    box = {"lattice": "fcc", "species": "Ar", "cells": 1, "density": 0.01}
    keys = {"box": box, "potential": IDEAL, "timestep": 0.01, "steps": 150_000, "output": every(200)}
    volumes = mdrun.run(npt({"type": kind, "pressure": 0.01, "tau": 1}, thermostat, **keys)).log["volume"]
    assert stats.kstest(volumes, stats.gamma(shape, scale=100).cdf).pvalue > 1e-3
    assert stats.kstest(volumes, stats.gamma(9 - shape, scale=100).cdf).pvalue < 1e-6


def test_tau_is_the_period_of_the_cell():
    deck = COPPER | {"ensemble": "nph", "barostat": {"pressure": "100 bar", "tau": 2}, "steps": 500}
    log = mdrun.run(deck | {"output": every(1)}).log
    assert log["time"][log["volume"].argmin()] == pytest.approx(1, rel=0.02)


@pytest.mark.parametrize("kind", ["parrinello-rahman", "berendsen"])
def test_a_crystal_strains_as_its_elastic_constants_say(kind):
    """Johnson's copper has C11 = 184.2, C12 = 115.3 and C44 = 68.8 GPa."""
    stress = np.array([0.05, -0.02, 0.01, 0.03, -0.01, 0.02])
    stiffness = np.diag([184.2 - 115.3] * 3 + [68.8] * 3) + np.pad(np.full((3, 3), 115.3), (0, 3))
    cold = {
        "ensemble": "npt",
        "thermostat": {"type": "langevin", "temperature": 0},
        "steps": 3000,
        "output": NO_FILES,
    }
    free, loaded = (
        mdrun.run(
            COPPER | cold | {"barostat": {"type": kind, "stress": (1e4 * load).tolist(), "tau": 0.2}}
        ).cell
        for load in (0 * stress, stress)
    )
    change = np.linalg.solve(free, loaded) - np.eye(3)
    strain = [*np.diag(change), *(change + change.T)[[1, 0, 0], [2, 2, 1]]]
    np.testing.assert_allclose(strain, np.linalg.solve(stiffness, stress), atol=0.005 * max(strain))


def test_only_the_chosen_axes_change():
    result = mdrun.run(
        npt({"axes": ["x", "z"], "pressure": 5, "coupling": "full"}, output=every(100, "beta"))
    )
    start = mdrun.run(liquid(steps=0)).cell
    np.testing.assert_array_equal(result.cell != start, [[1, 0, 0], [0, 0, 0], [1, 0, 1]])
    assert result.log["beta"][-1] == pytest.approx(ase.cell.Cell(result.cell).angles()[1])


@pytest.mark.parametrize("kind", KINDS)
def test_a_cell_that_shrinks_below_two_cutoffs_keeps_running(kind):
    box = {"lattice": "fcc", "species": "Ar", "cells": 2, "density": 0.15}
    barostat = {"type": kind, "pressure": 4, "tau": 2} | (
        {"coupling": "independent"} if kind == KINDS[1] else {}
    )
    result = mdrun.run(npt(barostat, "langevin", box=box, timestep=0.002, steps=8000, output=every(8000)))
    assert result.log["volume"][0] > 5**3 > 4**3 > result.log["volume"][-1]
    fresh = evaluate(box_of(result.species, result.positions, result.cell), SMOOTH, "lj")
    np.testing.assert_allclose(result.forces, fresh.forces, atol=1e-9)


@pytest.mark.parametrize("rate", [-0.4, 0.4])
@pytest.mark.parametrize("axis", ["x", "yz"])
def test_the_list_misses_no_pair_while_the_cell_deforms(axis, rate, each_instruction_set):
    """At rest in a perfect crystal, atoms move only with the cell."""
    deck = liquid(velocities=None, external={"type": "deform", "axis": axis, "rate": rate}, output=every(1))
    listed, searched = (mdrun.run(deck | {"neighbors": method}) for method in ("verlet", "cells"))
    np.testing.assert_allclose(listed.log["potential"], searched.log["potential"], rtol=1e-12)


def test_a_sheared_cell_is_remapped_without_a_jump():
    shear = {"type": "deform", "axis": "xy", "rate": 0.5}
    output = {"log": 1, "trajectory": {"every": 20, "unwrap": True}}
    bath = {"type": "langevin", "temperature": 1, "tau": 0.5}
    keys = {"potential": SMOOTH, "timestep": 0.002, "steps": 2600, "ensemble": "nvt", "thermostat": bath}
    result = mdrun.run(liquid(external=shear, output=output, **keys))
    assert result.cell[1, 0] / result.cell[1, 1] == pytest.approx(2.6, rel=1e-10)
    assert np.abs(np.diff(result.log["conserved"])).max() < 0.02
    frames = ase.io.read("mdrun.xyz", ":")
    assert np.abs(np.diff([frame.positions for frame in frames], axis=0)).max() < 0.5
    fresh = evaluate(box_of(result.species, result.positions, result.cell), SMOOTH, "lj")
    np.testing.assert_allclose(result.forces, fresh.forces, atol=1e-8)


@pytest.mark.parametrize("kind", KINDS)
def test_a_cold_crystal_has_a_flat_mean_square_displacement(kind):
    output = NO_FILES | {"trajectory": {"every": 100, "unwrap": True}}
    mdrun.run(
        npt({"type": kind, "tau": 1}, "bussi", 0.05, box=CRYSTAL, velocities=0.1, steps=3000, output=output)
    )
    path = np.array([frame.positions for frame in ase.io.read("mdrun.xyz", "5:")])
    squares = ((path[1:] - path[0]) ** 2).sum(axis=2).mean(axis=1)
    assert squares.max() < 0.01 and squares[-12:].mean() < 2 * squares[:12].mean()


def test_a_cell_that_runs_away_is_reported():
    with pytest.raises(mdrun.RunError, match="the cell collapsed or ran away"):
        mdrun.run(npt({"pressure": -20, "tau": 0.1}, steps=10_000))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "thermostat", "tau"), [("andersen", "nose-hoover", 2), ("c-rescale", "bussi", 0.15)]
)
def test_nist_s_pressure_gives_nist_s_density(kind, thermostat, tau):
    """At T = 0.85 and a density of 0.86, NIST has P = 1.2660 ± 0.0136. dP/dρ is over 15 there."""
    changes = {
        "ensemble": "npt",
        "barostat": {"type": kind, "pressure": 1.2660, "tau": tau},
        "thermostat.type": thermostat,
    }
    changes |= {"stages.measure.steps": 80_000 if kind == "andersen" else 220_000, "output.trajectory": False}
    density, error = mean_and_error(mdrun.run(ROOT / "inputs/lj-liquid.yaml", overrides=changes), "density")
    assert error < 5e-4
    assert density == pytest.approx(0.86, abs=3 * np.hypot(error, 0.0136 / 15))


def test_the_tail_correction_is_part_of_the_barostat_s_pressure():
    potential = LJ | {"truncation": "plain", "tail": True}
    barostat = {"type": "berendsen", "pressure": 1, "tau": 0.1}
    log = mdrun.run(
        npt(barostat, "langevin", 0, box=CRYSTAL, potential=potential, velocities=None, steps=600)
    ).log
    assert log["pressure"][-1] == pytest.approx(1, abs=1e-6)
