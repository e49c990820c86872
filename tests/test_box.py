"""The boxes that the deck builds, against crystallography and ASE."""

import ase
import ase.build
import numpy as np
import pytest
from ase.neighborlist import neighbor_list
from scipy import constants, stats

import mdrun
from tests.helpers import NO_FILES, engine_for

NO_FORCES = {"type": "formula", "energy": "0*r", "cutoff": 1}


def build(box, **keys):
    engine = engine_for({"seed": 1, "box": box, "potential": NO_FORCES} | keys)
    system = engine.system
    symbols = [system.names[kind] for kind in system.kinds]
    atoms = ase.Atoms(
        symbols, engine.positions(unwrap=True), cell=system.cell.vectors, pbc=system.cell.periodic
    )
    atoms.info = system.groups
    return atoms


def shells(atoms, reach):
    """What each kind of atom sees, whatever the cell."""
    first, second, distances = neighbor_list("ijd", atoms, reach)
    return {
        (
            atoms.symbols[k],
            *sorted(zip(distances[first == k].round(5), atoms.symbols[second[first == k]], strict=True)),
        )
        for k in range(len(atoms))
    }


LATTICES = {
    "sc": ("Cu", "sc"),
    "bcc": ("Cu", "bcc"),
    "fcc": ("Cu", "fcc"),
    "hcp": ("Cu", "hcp"),
    "diamond": ("Si", "diamond"),
    "rocksalt": (["Na", "Cl"], "rocksalt"),
    "zincblende": (["Na", "Cl"], "zincblende"),
    "cesium-chloride": (["Na", "Cl"], "cesiumchloride"),
}


@pytest.mark.parametrize("lattice", LATTICES)
@pytest.mark.parametrize(
    "turn", [{}, {"surface": [1, 1, 1]}, {"surface": [1, 1, 0]}, {"surface": [2, -1, 3]}], ids=str
)
def test_lattices_are_ase_s_in_any_orientation(lattice, turn):
    species, theirs = LATTICES[lattice]
    atoms = build(
        {"lattice": lattice, "species": species, "a": 4.0, "cells": [1, 2, 1], "periodic": "xyz"} | turn
    )
    wanted = ase.build.bulk("".join(species), theirs, a=4.0)
    assert shells(atoms, 5.9) == shells(wanted, 5.9)
    assert atoms.get_volume() / len(atoms) == pytest.approx(wanted.get_volume() / len(wanted))


@pytest.mark.parametrize(
    ("lattice", "miller", "spacing", "per_cell", "neighbours"),
    [
        ("fcc", [1, 0, 0], 2.0, 4, 8),
        ("fcc", [1, 1, 0], 2**0.5, 2, 7),
        ("fcc", [1, 1, 1], 4 / 3**0.5, 6, 9),
        ("bcc", [1, 1, 0], 8**0.5, 4, 6),
        ("hcp", [0, 0, 0, 1], 4 * (2 / 3) ** 0.5, 4, 9),
        ("diamond", [1, 1, 1], 3**0.5 / 3, 12, 3),
    ],
)
def test_surfaces(lattice, miller, spacing, per_cell, neighbours):
    box = {"lattice": lattice, "species": "Cu", "a": 4.0, "surface": miller, "cells": [3, 2, 4]}
    slab, padded = build(box), build(box | {"vacuum": 10})
    assert (len(slab), list(slab.pbc)) == (24 * per_cell, [True, True, False])
    np.testing.assert_allclose(
        padded.cell.array, np.diag(slab.cell.lengths() + np.array([0, 0, 10])), atol=1e-12
    )
    assert np.unique(slab.positions[:, 2].round(8))[:2] == pytest.approx([0, spacing])
    bond = neighbor_list("d", slab, 4.1).min()
    assert np.bincount(neighbor_list("i", slab, bond * 1.01)).min() == neighbours


def test_orient_lays_the_directions_along_the_axes():
    axes = {"x": [1, -1, 0], "y": [1, 1, -2], "z": [1, 1, 1]}
    atoms = build({"lattice": "fcc", "species": "Cu", "a": 4.0, "orient": axes})
    turn = np.array([row / np.linalg.norm(row) for row in axes.values()])
    halves = atoms.positions @ turn / 2
    np.testing.assert_allclose(halves, halves.round(), atol=1e-12)
    assert not (halves.round().sum(axis=1) % 2).any()
    np.testing.assert_allclose(atoms.cell.array, np.diag([8**0.5, 24**0.5, 48**0.5]), atol=1e-12)


def test_a_lattice_of_one_s_own():
    own = {"vectors": (0.5 - 0.5 * np.eye(3)).tolist(), "basis": [["Na", 0, 0, 0], ["Cl", 0.5, 0.5, 0.5]]}
    for box in (
        {"lattice": own},
        own,
        own | {"basis": [[0, 0, 0], [0.5, 0.5, 0.5]], "species": ["Na", "Cl"]},
    ):
        assert shells(build(box | {"a": 5.6, "cells": 2}), 7) == shells(
            ase.build.bulk("NaCl", "rocksalt", a=5.6), 7
        )


def test_hcp_takes_its_height():
    atoms = build({"lattice": "hcp", "species": "Ni", "a": 2.95, "c": 4.68})
    assert shells(atoms, 6) == shells(ase.build.bulk("Ni", "hcp", a=2.95, c=4.68), 6)


@pytest.mark.parametrize(
    "box",
    [{"lattice": "fcc", "fractions": {"Cu": 0.75, "Al": 0.25}, "cells": 3}, {"random": {"Cu": 81, "Al": 27}}],
)
def test_density(box):
    atoms = build(box | {"density": "7100 kg/m^3"})
    assert atoms.symbols.formula.count() == {"Cu": 81, "Al": 27}
    assert atoms.get_masses().sum() * constants.atomic_mass / (atoms.get_volume() * 1e-30) == pytest.approx(
        7100, rel=1e-9
    )
    assert build(box | {"density": "80 /nm^3"}).get_volume() == pytest.approx(108 / 0.08)


def test_an_alloy_shares_out_one_sublattice_by_the_seed():
    box = {"lattice": "rocksalt", "species": ["Na", "Cl"], "a": 5.6, "cells": 4}
    plain = np.array(build(box).symbols)
    first, again, other = (
        np.array(build(box | {"fractions": {"Na": 0.5, "Al": 0.5}}, seed=seed).symbols) for seed in (1, 1, 2)
    )
    assert ((first == "Cl") == (plain == "Cl")).all()
    assert (first == "Al").sum() == (other == "Al").sum() == 128
    assert (first == again).all()
    assert (first != other).sum() > 80


@pytest.mark.parametrize("size", [14, [[14, 0, 0], [9, 13, 0], [-5, 4, 15]], [40, 40, 2.1]], ids=str)
def test_random_atoms_keep_their_distance(size):
    atoms = build({"random": {"Cu": 100, "Ni": 80}, "size": size, "min_distance": 2.0})
    assert 2.0 <= neighbor_list("d", atoms, 3).min() < 2.05
    assert stats.kstest(atoms.get_scaled_positions(wrap=False).ravel(), "uniform").pvalue > 1e-3


def test_atoms_that_cannot_fit_are_refused():
    with pytest.raises(mdrun.InputError, match=r"box.min_distance: only \d+ of 500 atoms fit"):
        build({"random": {"Cu": 500}, "size": 10, "min_distance": 2})


def test_groups_and_removal():
    box = {"lattice": "sc", "species": "Cu", "a": 2, "cells": 5}
    groups = {
        "low": {"z": [None, 2.0]},
        "bottom": {"layers": 2},
        "top": {"layers": -1, "x": [8, None]},
        "corner": {"sphere": {"center": [0, 0, 0], "radius": 2}},
        "rest": {"indices": [0, 7], "species": "Cu", "invert": True},
    }
    atoms = build(box, groups=groups)
    assert {name: len(members) for name, members in atoms.info.items()} == {
        "low": 50,
        "bottom": 50,
        "top": 5,
        "corner": 7,
        "rest": 123,
    }
    assert (atoms.positions[atoms.info["top"]][:, ::2] == 8).all()
    notched = build(box | {"remove": [{"x": [None, 3], "y": [3, 5]}, {"indices": 124}]})
    assert len(notched) == 125 - 10 - 1
    assert len(build(box | {"periodic": "none", "remove": {"sphere": 2.9, "invert": True}})) == 19


def test_drawn_velocities_are_maxwellian_at_exactly_the_temperature():
    box = {"lattice": "fcc", "fractions": {"H": 0.5, "Au": 0.5}, "a": 4, "cells": 10}
    result = mdrun.run(
        {"seed": 3, "box": box, "velocities": 300, "potential": NO_FORCES, "steps": 0, "output": NO_FILES}
    )
    scaled = (
        result.velocities
        * 100
        * np.sqrt(result.masses[:, None] * constants.atomic_mass / (constants.k * 300))
    )
    assert (scaled**2).sum() == pytest.approx(3 * 4000 - 3, rel=1e-8)
    assert np.abs(result.masses @ result.velocities).max() < 1e-9
    for name in ("H", "Au"):
        assert stats.kstest(scaled[np.array(result.species) == name].ravel(), "norm").pvalue > 1e-3
