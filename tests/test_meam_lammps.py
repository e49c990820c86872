"""MEAM beside LAMMPS: the files in its wheel, and each option and reference lattice."""

import itertools
import re

import numpy as np
import pytest

from mdrun import MdrunWarning
from mdrun.formats.meam_files import read_library
from tests.helpers import evaluate
from tests.meam_samples import LATTICES, assert_as_in_lammps, entry, in_lammps, write_files
from tests.oracles import Sample, assert_same, disordered, lammps_files, run_lammps
from tests.solids import FCC, potential_files, small_groups

WHEEL = {  # the library, its entries, and a bond length
    "AlSiMgCuFe.meam": ("library.meam", "AlS SiS MgS CuS FeS", 2.7),
    "Bi.meam": ("library.meam", "Bi", 3.4),
    "Cu.meam": ("library.meam", "Cu", 2.55),
    "MoCoNiVFeAlCr_2nn.meam": ("library_2nn.meam", "Mo Co Ni V Fe Al Cr", 2.6),
    "Ni.meam": ("library.meam", "Ni4", 2.5),
    "SiC.meam": ("library.meam", "Si C", 2.2),
    "WL.meam": ("library.meam", "WL", 2.8),
}
# Low enough that second neighbours count in every lattice, and different for each triplet
OPEN = "Cmin(1,1,1) = 0.3; Cmin(2,2,2) = 0.35; Cmin(1,1,2) = 0.2; Cmin(2,2,1) = 0.1"
OPEN += "; Cmax(1,1,2) = 2.2; Cmin(1,2,1) = 0.9"
COMPOUNDS = [*LATTICES, "b1", "b2", "l12", "c11", "ch4"]


def samples(species, bond=2.5):
    return [
        disordered(species, (2, 2, 2), 1.42 * bond, basis=FCC, rattle=0.2),
        disordered(species, (3, 3, 3), 1.05 * bond, periodic="xy", rattle=0.25),
    ]


def check(entries, settings, bond=2.5):
    potential = write_files(entries, settings)
    return [assert_as_in_lammps(sample, potential).energy for sample in samples(potential["elements"], bond)]


def element_of(name):
    return "H" if name == "h" else re.match("[A-Z][a-z]?", name)[0].replace("Hn", "H")


@pytest.mark.parametrize("path", potential_files("[A-Z]*.meam"))
def test_every_file_in_the_lammps_wheel(path, each_instruction_set):
    library, names, bond = WHEEL[path.name]
    potential = {"type": "meam", "library": path.with_name(library), "file": path, "elements": names.split()}
    entry_of = {element_of(name): name for name in names.split()}
    for sample in samples(list(entry_of), bond) + small_groups(list(entry_of), bond):
        assert_as_in_lammps(sample, potential, entry_of)


@pytest.mark.parametrize("path", potential_files("library*.meam"))
def test_every_library_entry_with_no_parameter_file(path):
    for name, found in read_library(path).entries.items():
        if name not in ("Vac", "zz"):  # placeholders, which LAMMPS refuses too
            bond = found.values["alat"] / LATTICES[found.lattice][1]
            sample = disordered(
                [element_of(name)], (2, 2, 2), 1.1 * min(bond, 3.4) + 0.4 * (bond < 1), rattle=0.2
            )
            potential = {"type": "meam", "library": path, "elements": [name]}
            theirs = in_lammps(sample, potential, {element_of(name): name})
            assert_same(
                evaluate(sample.box, potential | {"elements": {element_of(name): name}}), theirs, 1e-8
            )


@pytest.mark.parametrize("nn2", [0, 1])
@pytest.mark.parametrize("lattice", LATTICES)
def test_the_lattices_of_an_element(lattice, nn2):
    check([entry("Cu", lattice)], f"nn2(1,1) = {nn2}; Cmin(1,1,1) = 0.3; theta(1,1) = 109")


@pytest.mark.parametrize(("nn2", "ialloy"), [(0, 0), (1, 0), (1, 1), (1, 2)])
@pytest.mark.parametrize("lattice", COMPOUNDS)
def test_the_lattices_of_a_compound(lattice, nn2, ialloy):
    settings = f"lattce(1,2) = '{lattice}'; delta(1,2) = 0.3; theta(1,2) = 104; ialloy = {ialloy}; {OPEN}"
    check([entry("Cu"), entry("Si", "dia")], f"{settings}; nn2(1,2) = {nn2}; nn2(1,1) = {nn2}")


@pytest.mark.parametrize("ialloy", [0, 2])
def test_c11_with_silicon_first(ialloy):
    check([entry("Si", "dia"), entry("Fe", "bcc")], f"lattce(1,2) = c11; delta(1,2) = 0.3; ialloy = {ialloy}")


OPTIONS = [
    "augt1 = 0",
    "ialloy = 1",
    "ialloy = 2",
    "bkgd_dyn = 1",
    "mixture_ref_t = 1",
    "mixture_ref_t = 1; ialloy = 1",
    "mixture_ref_t = 1; ialloy = 2; bkgd_dyn = 1",
    "rc = 3.3; delr = 0.9",
    "rc = 5.5",
    "rho0(2) = 2.9",
    "Ec(1,1) = 3.1; re(2,2) = 2.2; alpha(3,3) = 4.4",
    "Ec(1,3) = 4.4; re(1,3) = 2.3; alpha(1,3) = 5.5",
    "delta(2,3) = -0.4",
    "lattce(1,1) = 'bcc'",
    "zbl(1,1) = 0; zbl(2,1) = 0",
    "nn2(3,1) = 1",
    "Cmax(1,2,3) = 4.5; Cmin(1,2,3) = 0.5; Cmax(3,3,3) = 1.4; Cmin(3,3,3) = 0.8",
    *(f"erose_form = {form}; attrac(1,2) = 0.06; repuls(1,2) = 0.15; repuls(3,3) = 0.1" for form in range(3)),
]


@pytest.mark.parametrize("option", OPTIONS)
def test_each_option(option):
    entries = [entry("Cu", "hcp", 3), entry("Si", "dia", 1), entry("Fe", "bcc", 4)]
    settings = f"lattce(1,2) = b1; lattce(1,3) = l12; lattce(2,3) = b2; nn2(1,1) = 1; nn2(1,2) = 1; {OPEN}"
    settings += "; Cmin(3,3,1) = 0.4; Cmin(1,1,3) = 0.6"
    usual = evaluate(samples(["Cu", "Si", "Fe"])[1].box, write_files(entries, settings)).energy
    assert abs(check(entries, f"{settings}; {option}")[1] - usual) > 1e-4


@pytest.mark.parametrize(
    ("ibar", "options"),
    [
        *itertools.product([0, 4], ["gsmooth_factor = 99", "gsmooth_factor = 0.5"]),
        *itertools.product([1, 3], ["rc = 4"]),
        *itertools.product([-5], ["emb_lin_neg = 0", "emb_lin_neg = 1"]),
    ],
)
def test_each_form_of_g_on_both_sides_of_gamma_minus_one(ibar, options, each_instruction_set):
    """A dimer has Γ near t₁ + 2 t₂ / 3 + 2 t₃ / 5, and a crystal near 0."""
    entries = [entry("Cu", "hcp", ibar, t=(-1.5, -2, 1.5)), entry("Si", "dia", 1)]
    check(entries, f"{options}; augt1 = 0; lattce(1,2) = dim")
    for sample in small_groups(["Cu"], 2.4):
        assert_as_in_lammps(sample, write_files(entries[:1], f"{options}; augt1 = 0"))


@pytest.mark.parametrize("zbl", [0, 1])
def test_a_dimer_from_the_core_to_the_cutoff(zbl):
    potential = write_files([entry("Cu"), entry("Si", "dia")], f"zbl(1,2) = {zbl}")
    for r in (0.2, 0.9, 1.2, 1.8, 2.4, 3.93, 3.999, 4.01):
        assert_as_in_lammps(
            Sample(["Cu", "Si"], np.array([[0, 0, 0], [0.6 * r, 0, 0.8 * r]]), None), potential
        )


def test_a_weight_of_zero_under_the_other_averaging():
    check([entry("Cu", t=(2, 0, 0)), entry("Si", "dia", t=(1, 0, 2))], "ialloy = 1; lattce(1,2) = l12")


def test_an_atom_beyond_the_cutoff_screens():
    potential = write_files([entry("Cu")], "Cmax(1,1,1) = 4")
    trimer = Sample(["Cu"] * 3, np.array([[0, 0, 0], [3.8, 0, 0], [2.6, 3.2, 0]]), None)
    assert np.linalg.norm(trimer.positions[2]) > 4.1
    assert_as_in_lammps(trimer, potential)


def test_a_pair_with_the_higher_index_first_is_ignored_with_a_warning():
    with pytest.warns(MdrunWarning, match=r"alloy.meam:\d: (re|Cmin|attrac)\(2,1.* has no effect"):
        check([entry("Cu"), entry("Si", "dia")], "re(2,1) = 2.1; Cmin(2,1,1) = 0.5; attrac(2,1) = 0.1")


def test_cmin_above_cmax_is_a_step_with_a_warning():
    with pytest.warns(MdrunWarning, match=r"Cmin \(2\) is not below Cmax \(1.44\) for Cu-Cu screened by Cu"):
        check([entry("Cu")], "Cmax(1,1,1) = 1.44")


def test_nickel_with_a_lennard_jones_gas(each_instruction_set):
    """Argon does not screen."""
    sample = disordered(["Ni", "Ni", "Ar"], (4, 4, 4), 2.6)
    gas = {"Ar": {"epsilon": 0.01, "sigma": 3.0}, "Ar-Ni": {"epsilon": 0.02, "sigma": 2.6}}
    library = lammps_files() / "library.meam"
    terms = [
        {"type": "meam", "library": library, "elements": "Ni4"},
        {"type": "lennard-jones", "cutoff": 7, "truncation": "plain", "parameters": gas},
    ]
    commands = f"""pair_style hybrid meam lj/cut 7
        pair_coeff * * meam {library} Ni4 NULL Ni4 NULL
        pair_coeff 2 2 lj/cut 0.01 3.0
        pair_coeff 1 2 lj/cut 0.02 2.6"""
    assert_same(evaluate(sample.box, terms), run_lammps(sample, ["Ni", "Ar"], commands), 1e-8)
