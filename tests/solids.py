"""Properties of crystals at 0 K, worked out from energies and virials, and checks for any many-body term."""

import math
from dataclasses import replace
from pathlib import Path
from types import SimpleNamespace

import ase.build
import numpy as np
import pytest
from scipy import constants, optimize

import mdrun
from tests.helpers import NO_FILES, evaluate
from tests.oracles import Sample, assert_matches_finite_differences, assert_same, disordered, lammps_files

GPA = constants.eV / 1e-30 / 1e9
FCC = ((0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5))
DIAMOND = (*FCC, *(tuple(np.add(site, 0.25)) for site in FCC))


def crystal(formula, structure, a, **options):
    atoms = ase.build.bulk(formula, structure, a=a, **options)
    return Sample(atoms.get_chemical_symbols(), atoms.positions, atoms.cell.array)


def relaxed(sample, potential):
    def energy_and_gradient(x):
        result = evaluate(replace(sample, positions=x.reshape(-1, 3)).box, potential)
        return result.energy, -result.forces.ravel()

    found = optimize.minimize(
        energy_and_gradient, sample.positions.ravel(), jac=True, method="BFGS", options={"gtol": 1e-7}
    )
    return replace(sample, positions=found.x.reshape(-1, 3))


def cubic_properties(formula, structure, guess, potential, relax=True):
    """a in Å, the energy per atom in eV, and C11, C12 and C44 in GPa."""
    a = optimize.brentq(
        lambda a: evaluate(crystal(formula, structure, a).box, potential).virial[0],
        0.99 * guess,
        1.01 * guess,
        xtol=1e-9,
    )
    sample = crystal(formula, structure, a)

    def stiffness(row, column):
        stresses = []
        for size in (1e-3, -1e-3):
            strain = np.zeros((3, 3))
            strain[row, column] = size
            strained = relaxed(sample.strained(strain), potential) if relax else sample.strained(strain)
            stresses.append(-evaluate(strained.box, potential).virial / abs(np.linalg.det(strained.cell)))
        return (stresses[0] - stresses[1]) / 2e-3 * GPA

    energy = evaluate(sample.box, potential).energy / len(sample.names)
    return SimpleNamespace(a=a, energy=energy, elastic=[*stiffness(0, 0)[:2], stiffness(1, 2)[3]])


def assert_sound_statics(species, a, basis, potential, tolerance=1e-6):
    """Finite differences in bulk and at a surface, supercells, mixed precision, and per-atom sums."""
    for periodic in ("xyz", "xy"):
        sample = disordered(species, (2, 2, 2), a, periodic=periodic, basis=basis)
        assert_matches_finite_differences(sample, potential, atoms=2, tolerance=tolerance)
    double = evaluate(sample.box, potential)
    assert_same(evaluate(sample.box, potential, precision="mixed"), double, 2e-4)
    assert_same(evaluate(sample.box, potential, neighbors="all-pairs"), double, 1e-11)
    energies, virials = double.per_atom()
    assert_same(
        SimpleNamespace(
            energy=energies.sum(), virial=virials.sum(axis=0), forces=double.engine.field("force")
        ),
        double,
        1e-11,
    )

    tiny = Sample(
        [species[0], species[-1]],
        np.array([[0, 0, 0], [0.27, 0.24, 0.26]]) * a * 8 / len(basis),
        a / 2 * (1 - np.eye(3)) * (8 / len(basis)) ** (1 / 3),
    )
    one = evaluate(tiny.box, potential)
    for repeat in ([2, 1, 1], [3, 4, 5]):
        copies = math.prod(repeat)
        wanted = SimpleNamespace(
            energy=one.energy * copies, forces=np.tile(one.forces, (copies, 1)), virial=one.virial * copies
        )
        assert_same(evaluate(tiny.box | {"repeat": repeat}, potential), wanted, 1e-10)


def assert_sound_dynamics(species, a, basis, potential, timestep="1 fs"):
    """NVE conserves energy; and threads, logging and a stop on the way change no byte."""
    sample = disordered(species, (2, 2, 2), a, basis=basis, rattle=0.03)
    deck = {"seed": 1, "box": sample.box, "velocities": 1000, "potential": potential, "timestep": timestep}
    log = mdrun.run(deck | {"steps": 500, "output": NO_FILES | {"log": 5}}, name="nve").log
    assert np.ptp(log["total"]) < 0.01 * np.ptp(log["kinetic"])

    deck |= {"box": sample.box | {"repeat": [3, 3, 4]}, "velocities": 4000, "neighbors": {"skin": 0.3}}
    for precision in ("double", "mixed"):
        deck["precision"] = precision
        whole = mdrun.run(
            deck | {"steps": 30, "output": {"log": 100}}, name="whole", threads=1, overwrite=True
        )
        assert whole.summary["list_builds"] > 2
        mdrun.run(deck | {"steps": 13, "output": {"log": 1}}, name="parts", threads=2, overwrite=True)
        mdrun.run(deck | {"steps": 30, "output": {"log": 4}}, name="parts", threads=3, resume=True)
        assert Path("whole.final.xyz").read_bytes() == Path("parts.final.xyz").read_bytes()


def small_groups(species, bond):
    """A lone atom, a dimer, a bent trimer and a straight one."""
    names = [species[0], species[-1], species[0]]
    shapes = [
        [[0, 0, 0]],
        [[0, 0, 0], [0.6, 0.8, 0]],
        [[0, 0, 0], [1, 0, 0], [1.3, 0.9, 0.2]],
        [[0, 0, 0], [0, 0, 1], [0, 0, 2.1]],
    ]
    return [Sample(names[: len(shape)], np.array(shape) * bond, None) for shape in shapes]


def potential_files(*patterns):
    found = sorted(path for pattern in patterns for path in lammps_files().glob(pattern))
    return [pytest.param(path, id=path.name) for path in found] or [
        pytest.param(None, marks=pytest.mark.skip("no lammps"))
    ]
