"""MEAM's physics: derivatives, conservation, precision, and Kim and Lee's Ti-N."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from tests.helpers import evaluate, reference_data
from tests.meam_samples import entry, write_files
from tests.oracles import Sample, assert_matches_finite_differences, assert_same, disordered
from tests.solids import (
    FCC,
    assert_sound_dynamics,
    assert_sound_statics,
    crystal,
    cubic_properties,
    relaxed,
    small_groups,
)

TIN = {"type": "meam", "preset": "kim-lee-tin"}
ALLOY = "lattce(1,2) = b1; lattce(1,3) = l12; lattce(2,3) = b2; nn2(1,1) = 1; Cmin(1,1,1) = 0.5; delr = 0.3"


def case(name):
    """The species, the edge of an fcc cell that suits them, and the potential."""
    if name == "tin":
        return ["Ti", "N"], 3.5, TIN
    if name == "metal":
        return ["Cu"], 3.55, write_files([entry("Cu", ibar=0)])
    entries = [entry("Cu", "hcp", 3), entry("Si", "dia", 1), entry("Fe", "bcc", -5)]
    return ["Cu", "Si", "Fe"], 3.6, write_files(entries, f"{ALLOY}; {name}")


@pytest.mark.parametrize("name", ["tin", "metal", "ialloy = 0", "ialloy = 1; mixture_ref_t = 1"])
def test_statics(name, each_instruction_set):
    species, a, potential = case(name)
    assert_sound_statics(species, a, FCC, potential)


@pytest.mark.parametrize("name", ["tin", "metal"])
def test_dynamics(name):
    species, a, potential = case(name)
    assert_sound_dynamics(species, a, FCC, potential, "0.25 fs" if name == "tin" else "1 fs")


@pytest.mark.parametrize("name", ["tin", "metal", "ialloy = 1"])
def test_mixed_precision(name, each_instruction_set):
    species, a, potential = case(name)
    box = disordered(species, (6, 6, 6), a, basis=FCC).box
    double, mixed = (
        evaluate(box, potential, precision=precision).forces for precision in ("double", "mixed")
    )
    assert 0 < np.linalg.norm(mixed - double) < 1e-4 * np.linalg.norm(double)


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_lone_atoms_and_a_dimer(precision, each_instruction_set):
    """The dimer is nitrogen's reference structure."""
    lone = evaluate(
        Sample(["Ti", "N"], np.array([[0, 0, 0], [0, 0, 4.7]]), None).box, TIN, precision=precision
    )
    assert lone.energy == 0 and not lone.forces.any()
    dimer = evaluate(small_groups(["N"], 1.1)[1].box, TIN, precision=precision)
    assert dimer.energy == pytest.approx(-2 * 4.88, rel=1e-6)
    assert np.abs(dimer.forces).max() < 1e-3


@pytest.mark.parametrize("precision", ["double", "mixed"])
def test_a_bond_fades_to_nothing_at_the_cutoff(precision):
    for gap in 10.0 ** -np.arange(4, 13):
        dimer = Sample(["Ti", "N"], np.array([[0, 0, 0], [0, 0, 4.6 - gap]]), None)
        result = evaluate(dimer.box, TIN, precision=precision)
        assert abs(result.energy) < 1e-3 and np.abs(result.forces).max() < 1e5 * max(gap, 1e-6)


def test_a_cluster_matches_finite_differences():
    sample = disordered(["Ti", "N"], (2, 2, 2), 2.1)
    assert_matches_finite_differences(replace(sample, cell=20 * np.eye(3)), TIN, atoms=8)


def test_titanium_nitride():
    found = cubic_properties("TiN", "rocksalt", 4.242, TIN)
    assert (found.a, found.energy) == pytest.approx((4.2420, -6.6150), abs=5e-5)
    assert found.elastic == pytest.approx([659.4, 150.4, 183.4], abs=0.05)


@pytest.mark.parametrize(
    ("structure", "a", "energy"),
    [("cesiumchloride", 2.680795, -5.765851), ("zincblende", 4.541904, -5.972461)],
)
def test_other_structures_of_titanium_nitride(structure, a, energy):
    """From the NIST Interatomic Potentials Repository, as is the next."""
    found = cubic_properties("TiN", structure, a, TIN, relax=False)
    assert (found.a, found.energy) == pytest.approx((a, energy), abs=1e-6)


def test_titanium():
    def at(lengths):
        return evaluate(crystal("Ti", "hcp", lengths[0], c=lengths[1]).box, TIN)

    lengths = optimize.fsolve(lambda lengths: at(lengths).virial[[0, 2]], [2.95, 4.68])
    assert [*lengths, at(lengths).energy / 2] == pytest.approx([2.945337, 4.687408, -4.872693], abs=1e-6)


def test_the_100_surface_of_titanium_nitride():
    """Kim and Lee's values, in meV/Å², before and after relaxation."""
    layers, a = 12, 4.242
    sites = [[(layer + kind) % 2, 0, layer] for layer in range(layers) for kind in range(2)]
    cell = a / 2 * np.array([[1, 1, 0], [-1, 1, 0], [0, 0, 30]])
    slab = Sample(["Ti", "N"] * layers, a / 2 * np.array(sites), cell, "xy")
    found = [
        (evaluate(s.box, TIN).energy + 2 * layers * 6.615) / a**2 * 1000 for s in (slab, relaxed(slab, TIN))
    ]
    assert found == pytest.approx([111.3, 81.2], abs=0.05)


def test_the_preset_is_the_published_files():
    folder = reference_data("meam_TiN_KimLee2008")
    files = {"type": "meam", "library": folder / "library.meam", "file": folder / "TiN.meam"}
    box = disordered(["Ti", "N"], (4, 4, 4), 2.2, rattle=0.25).box
    assert_same(evaluate(box, TIN), evaluate(box, files | {"elements": ["Ti", "N"]}), 1e-12)
