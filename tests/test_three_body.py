"""Stillinger-Weber and Tersoff."""

import itertools
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

from mdrun import InputError, MdrunWarning
from mdrun.formats.triplets import read_triplets
from mdrun.potentials.potential import SECTIONS
from tests.helpers import evaluate
from tests.oracles import assert_same, disordered, lammps_files, run_lammps
from tests.solids import (
    DIAMOND,
    assert_sound_dynamics,
    assert_sound_statics,
    cubic_properties,
    potential_files,
    small_groups,
)

TYPES = {".sw": "stillinger-weber", ".tersoff": "tersoff"}
# These round the two entries for one interaction differently. LAMMPS takes one or the other by the order of
# the atoms; mdrun takes their mean.
LOPSIDED = ["CdTeZnSeHgS0.sw", "SiC_1989.tersoff", "SiC_1994.tersoff"]
CASES = {
    "sw": (["Si"], 5.43, {"type": "stillinger-weber", "preset": "si"}),
    "sw-compound": (["Ga", "N"], 4.5, {"type": "stillinger-weber", "file": str(lammps_files() / "GaN.sw")}),
    "tersoff": (["Si"], 5.43, {"type": "tersoff", "preset": "si"}),
    "tersoff-compound": (["Si", "C"], 4.35, {"type": "tersoff", "preset": "sic"}),
}


def element_sets(path):
    """All of a file's elements together; or, where it holds several sets of parameters, each set."""
    section = SECTIONS[TYPES[path.suffix]]
    entries = read_triplets(path, "", section.fields).entries
    names = list(dict.fromkeys(triplet[0] for triplet in entries))
    pairs = [[a, b] for a, b, c in entries if a < b == c]
    return [names] if len(entries) == len(names) ** 3 else [[name] for name in names] + pairs, entries


def made_symmetric(path):
    entries = read_triplets(path, "", SECTIONS[TYPES[path.suffix]].fields).entries
    for (i, j, k), entry in entries.items():
        if path.suffix == ".sw" and j < k:
            entry["lambda"] = entries[i, k, j]["lambda"] * entries[i, k, j]["epsilon"] / entry["epsilon"]
        elif path.suffix == ".tersoff" and i < j == k:
            entry.update({name: entries[j, i, i][name] for name in ("A", "R", "D")})
    Path(path.name).write_text("\n".join(" ".join(map(str, [*k, *v.values()])) for k, v in entries.items()))
    return Path(path.name).absolute()


@pytest.mark.parametrize("name", LOPSIDED)
def test_lopsided_files_agree_as_well_as_lammps_does_with_itself(name):
    path = lammps_files() / name
    (species,), _ = element_sets(path)
    sample = disordered(species, (2, 2, 3), 6.0 if path.suffix == ".sw" else 4.6, basis=DIAMOND, rattle=0.2)
    commands = f"pair_style {path.suffix[1:]}\npair_coeff * * {path} {' '.join(species)}"
    theirs = run_lammps(sample, species, commands)
    backwards = run_lammps(
        replace(sample, names=sample.names[::-1], positions=sample.positions[::-1]), species, commands
    )
    ours = evaluate(sample.box, {"type": TYPES[path.suffix], "file": path})
    spread = np.abs(backwards.forces[::-1] - theirs.forces).max()
    assert 1e-9 * np.abs(theirs.forces).max() < np.abs(ours.forces - theirs.forces).max() < spread


@pytest.mark.parametrize("path", potential_files("*.sw", "*.tersoff"))
def test_every_file_in_the_lammps_wheel(path, each_instruction_set):
    path = made_symmetric(path) if path.name in LOPSIDED else path
    sets, entries = element_sets(path)
    for names in sets:
        species = [f"A{k}" for k in range(len(names))]
        bonds = [entries[a, b, b] for a in names for b in names]
        bond = np.mean([0.8 * entry["R"] if "R" in entry else 1.12 * entry["sigma"] for entry in bonds])
        samples = [
            disordered(species, (2, 2, 3), 2.31 * bond, basis=DIAMOND, rattle=0.2),
            disordered(species, (4, 4, 3), 1.05 * bond, periodic="xy", rattle=0.2),
        ]
        commands = f"pair_style {path.suffix[1:]}\npair_coeff * * {path} {' '.join(names)}"
        for sample in samples + small_groups(species, bond):
            used = {name: entry for name, entry in zip(species, names, strict=True) if name in sample.names}
            potential = {"type": TYPES[path.suffix], "file": path, "elements": used}
            ours = evaluate(sample.box, potential, species={name: {"mass": 1} for name in used})
            theirs = run_lammps(sample, species, commands, per_atom=True)
            assert_same(ours, theirs, 1e-9)
            np.testing.assert_allclose(ours.per_atom()[0], theirs.energies, rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_statics(case, each_instruction_set):
    assert_sound_statics(case[0], case[1], DIAMOND, case[2])


@pytest.mark.parametrize("case", CASES.values(), ids=CASES)
def test_dynamics(case):
    assert_sound_dynamics(case[0], case[1], DIAMOND, case[2], "0.5 fs")


@pytest.mark.parametrize(
    ("kind", "relax", "a", "energy", "elastic"),
    [
        ("stillinger-weber", True, 5.430950, -4.336600, [151.4, 76.4, 56.4]),
        ("stillinger-weber", False, 5.430950, -4.336600, [151.4, 76.4, 109.8]),
        ("tersoff", True, 5.431979, -4.629726, [142.5, 75.4, 69.0]),
    ],
)
def test_silicon(kind, relax, a, energy, elastic):
    found = cubic_properties("Si", "diamond", a, {"type": kind, "preset": "Si"}, relax)
    assert (found.a, found.energy) == pytest.approx((a, energy), abs=5e-7)
    assert found.elastic == pytest.approx(elastic, abs=0.05)


@pytest.mark.parametrize(
    ("preset", "file", "species", "a"),
    [("c", "SiC_1989", ["C"], 3.57), ("ge", "SiCGe", ["Ge"], 5.66), ("sic", "SiC_1989", ["Si", "C"], 4.35)],
)
def test_tersoff_presets_are_the_published_sets(preset, file, species, a):
    """The files hold the mixed values rounded."""
    sample = disordered(species, (2, 2, 2), a, basis=DIAMOND)
    theirs = run_lammps(
        sample,
        species,
        f"pair_style tersoff\npair_coeff * * {lammps_files() / file}.tersoff {' '.join(species)}",
    )
    assert_same(evaluate(sample.box, {"type": "tersoff", "preset": preset}), theirs, 1e-4)


SW_ENTRY = "Si Si Si 2.1683 2.0951 1.8 21 1.2 -0.333333333333\n 7.049556277 0.6022245584 4 0 0\n"


@pytest.mark.parametrize(
    "entry", [SW_ENTRY.replace("4 0 0", "4.5 0.5 0"), SW_ENTRY.replace("4 0 0", "4 0 0.005")]
)
def test_other_powers_and_a_tolerance(entry, each_instruction_set):
    Path("Si.sw").write_text(entry)
    sample = disordered(["Si"], (2, 2, 2), 5.43, basis=DIAMOND, rattle=0.2)
    theirs = run_lammps(sample, ["Si"], f"pair_style sw\npair_coeff * * {Path.cwd()}/Si.sw Si")
    assert_same(evaluate(sample.box, {"type": "stillinger-weber", "file": "Si.sw"}), theirs, 1e-9)


@pytest.mark.parametrize("units", ["metal", "real"])
def test_a_file_is_in_ev_unless_its_tag_says_otherwise(units):
    Path("plain.sw").write_text(SW_ENTRY)
    Path("tagged.sw").write_bytes(
        f"# Å UNITS: real\n{SW_ENTRY.replace('2.1683', str(2.1683 * 23.060547830619))}".strip()
        .replace("\n", "\r\n")
        .encode("latin-1")
    )
    box = disordered(["Si"], (1, 1, 1), 5.43, basis=DIAMOND).box
    wanted = evaluate(box, {"type": "stillinger-weber", "preset": "si"})
    for file in ("plain.sw", "tagged.sw"):
        assert_same(evaluate(box, {"type": "stillinger-weber", "file": file}, units), wanted, 1e-10)


@pytest.mark.parametrize(
    ("kind", "text", "message"),
    [
        (
            "stillinger-weber",
            "# Si\n" + SW_ENTRY[:-8],
            r"Si.txt:2: .* 11 numbers .*, but this one has 8\. Is it cut short",
        ),
        ("tersoff", SW_ENTRY + SW_ENTRY, r"Si.txt:1: a tersoff entry .* or not a tersoff file\?"),
        ("stillinger-weber", SW_ENTRY.strip() + " 1 2 3\n", r"Si.txt:1: .* this one has 14\. .* mod and zbl"),
        (
            "stillinger-weber",
            SW_ENTRY.strip() + " my fit\n",
            r"Si.txt:2: .* 'my'. A comment must start with #",
        ),
        ("stillinger-weber", SW_ENTRY + SW_ENTRY, r"Si.txt:4: Si Si Si is on line 1 too"),
        ("stillinger-weber", SW_ENTRY.replace("0.602", "0,602"), r"Si.txt:2: .* point, not a comma"),
        ("stillinger-weber", SW_ENTRY.replace("2.0951", "-2.0951"), r"Si.txt:1: sigma is negative"),
        (
            "stillinger-weber",
            SW_ENTRY.replace("Si", "Ge"),
            r"potential: this term is for Ge, but the box has Si",
        ),
        (
            "stillinger-weber",
            SW_ENTRY.replace("2.0951", "20.951"),
            r"file: each atom would have about 1.4e\+04",
        ),
        ("tersoff", "# nothing\n", "Si.txt: the file has no entries"),
    ],
)
def test_a_bad_file_is_named_with_its_line(kind, text, message):
    Path("Si.txt").write_text(text)
    with pytest.raises(InputError, match=message):
        evaluate(disordered(["Si"], (2, 2, 2), 2.5).box, {"type": kind, "file": "Si.txt"})


def test_variants_of_an_element_must_be_told_apart():
    sample, potential = (
        disordered(["Si"], (3, 3, 3), 2.5),
        {"type": "tersoff", "file": lammps_files() / "SiCGe.tersoff"},
    )
    with pytest.raises(InputError, match=r"elements: Si could be any of Si\(B\), Si\(C\), Si\(D\)"):
        evaluate(sample.box, potential)
    theirs = run_lammps(sample, ["Si"], f"pair_style tersoff\npair_coeff * * {potential['file']} Si(B)")
    assert_same(evaluate(sample.box, potential | {"elements": ["Si(B)"]}), theirs, 1e-9)


def test_silicon_with_a_lennard_jones_gas(each_instruction_set):
    sample = disordered(["Si", "Si", "Ar"], (5, 4, 4), 2.7)
    gas = {"Ar": {"epsilon": 0.01, "sigma": 3.0}, "Ar-Si": {"epsilon": 0.02, "sigma": 2.6}}
    terms = [
        {"type": "lennard-jones", "cutoff": 7, "truncation": "plain", "parameters": gas},
        {"type": "tersoff", "preset": "si"},
    ]
    commands = f"""pair_style hybrid tersoff lj/cut 7
        pair_coeff * * tersoff {lammps_files()}/SiCGe.tersoff Si(C) NULL
        pair_coeff 2 2 lj/cut 0.01 3.0
        pair_coeff 1 2 lj/cut 0.02 2.6"""
    assert_same(evaluate(sample.box, terms), run_lammps(sample, ["Si", "Ar"], commands), 1e-9)


def test_a_file_for_the_modified_form_is_reported():
    Path("Si.sw.mod").write_text(SW_ENTRY)
    with pytest.warns(MdrunWarning, match="sw/mod, but it is used as plain stillinger-weber"):
        evaluate(disordered(["Si"], (2, 2, 2), 2.5).box, {"type": "stillinger-weber", "file": "Si.sw.mod"})


def test_mirror_entries_must_agree_on_an_angle_only_if_it_has_a_stiffness():
    def write(stiffness):
        entries = [
            f"{i} {j} {k} 2.1 2.1 1.8 {21 if j == k else stiffness} 1.2 {-0.3 * (j <= k)} 7 0.6 4 0 0\n"
            for i, j, k in itertools.product(["Si", "Ge"], repeat=3)
        ]
        Path("SiGe.sw").write_text("".join(entries))
        return {"type": "stillinger-weber", "file": "SiGe.sw"}

    sample = disordered(["Si", "Ge"], (2, 2, 2), 5.5, basis=DIAMOND)
    ours = evaluate(sample.box, write(0))
    commands = f"pair_style sw\npair_coeff * * {Path.cwd()}/SiGe.sw Si Ge"
    assert_same(ours, run_lammps(sample, ["Si", "Ge"], commands), 1e-9)
    with pytest.raises(InputError, match="describe one interaction, but differ in costheta0"):
        evaluate(sample.box, write(21))
