"""MEAM's files as users have them, and its keys in the deck."""

from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mdrun import InputError
from tests.helpers import command, evaluate, write_deck
from tests.meam_samples import entry, write_files
from tests.oracles import assert_same, disordered

ENTRIES = [entry("Cu"), entry("Si", "dia", 1)]
SETTINGS = "rc = 4.2; lattce(1,2) = 'l12'; Ec(1,2) = 4.25; nn2(1,2) = 1; Cmin(1,1,2) = 0.5; rho0(2) = 2.0"
BOX = disordered(["Cu", "Si"], (2, 2, 2), 2.5).box
KCAL_PER_EV = 23.060547830619


@pytest.fixture
def potential():
    return write_files(ENTRIES, SETTINGS)


def edit(name, old, new):
    text = Path(name).read_text()
    assert old in text
    Path(name).write_text(text.replace(old, new))


SAVED_AS = {
    "crlf-latin-1-no-final-newline": lambda text: (
        f"# Å, Müller\n{text}".strip().replace("\n", "\r\n").encode("latin-1")
    ),
    "utf-16": lambda text: text.encode("utf-16"),
    "bom": lambda text: text.encode("utf-8-sig"),
    "no-quotes": lambda text: text.replace("'", "").encode(),
    "double-quotes": lambda text: text.replace("'", '"').encode(),
    "curly-quotes": lambda text: text.replace("'", "’").encode(),
    "tabs-and-comments": lambda text: text.replace(" ", "\t").replace("\n", " # it's = 1\n\n  ").encode(),
    "spacing": lambda text: text.replace(" = ", "=").replace(",", " , ").replace("(", " ( ").encode(),
    "fortran": lambda text: text.replace("4.25", "+.425D1").replace(" 12 ", " 12. ").encode(),
    "capitals": lambda text: text.replace("fcc", "FCC").replace("l12", "L12").replace("rc", "Rc").encode(),
}


@pytest.mark.parametrize("save", SAVED_AS.values(), ids=SAVED_AS)
def test_files_as_they_are_saved(save, potential):
    wanted = evaluate(BOX, potential)
    for path in map(Path, ("library.meam", "alloy.meam")):
        path.write_bytes(save(path.read_text()))
    assert_same(evaluate(BOX, potential), wanted, 1e-14)


def test_indices_follow_the_order_of_elements(potential):
    """Not that of the library or of the box; and an element that the box lacks keeps its number."""
    wanted = evaluate(BOX, potential)
    assert abs(evaluate(BOX, potential | {"elements": ["Si", "Cu"]}).energy - wanted.energy) > 0.1
    assert_same(evaluate(BOX, potential | {"elements": {"Cu": "Cu", "Si": "Si"}}), wanted, 1e-14)
    shifted = SETTINGS.replace("(2)", "(3)").replace("(1,2)", "(2,3)").replace("(1,1,2)", "(2,2,3)")
    others = write_files([*ENTRIES[::-1], entry("Fe", "bcc")], shifted) | {"elements": ["Fe", "Cu", "Si"]}
    assert_same(evaluate(BOX, others), wanted, 1e-14)


def test_the_defaults():
    spelt_out = "rc = 4; delr = 0.1; augt1 = 1; ialloy = 0; zbl(1,2) = 1; Cmin(1,2,1) = 2; Cmax(1,2,1) = 2.8"
    wanted = evaluate(BOX, write_files(ENTRIES, f"{spelt_out}; lattce(1,2) = fcc"))
    assert_same(evaluate(BOX, {"type": "meam", "library": "library.meam"}), wanted, 1e-14)
    assert abs(evaluate(BOX, write_files(ENTRIES, "augt1 = 0")).energy - wanted.energy) > 0.01


def test_the_first_entry_of_a_name_counts_and_a_variant_serves_its_element(potential):
    wanted = evaluate(BOX, potential)
    Path("library.meam").write_text("".join([*ENTRIES, entry("Cu", "bcc")]).replace("'Si'", "'Si(B)'"))
    assert_same(evaluate(BOX, potential | {"elements": ["Cu", "Si(B)"]}), wanted, 1e-14)


@pytest.mark.parametrize("units", ["metal", "real"])
def test_files_are_in_ev_unless_a_tag_says_otherwise(units, potential):
    wanted = evaluate(BOX, potential)
    assert_same(evaluate(BOX, potential, units), wanted, 1e-10)
    for name, energy in (("library.meam", 3.6), ("library.meam", 4.5), ("alloy.meam", 4.25)):
        edit(name, f" {energy}", f" {energy * KCAL_PER_EV}")
    edit("library.meam", "'Cu'", "# UNITS: real\n'Cu'")
    assert_same(evaluate(BOX, potential, units), wanted, 1e-10)


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "library",
            " 1.7 1\n",
            "",
            r"library.meam:4: .* 17 numbers, but 'Si' has 15\. Is the file cut short",
        ),
        ("library", " 1.1 3\n", "\n", r"library.meam:1: .* 'Cu' has 15"),
        ("library", " 1.1 3\n", " 1 1 1 1 1 1 1.1 3\n", r"library.meam:1: .* multi-state MEAM \(MS-MEAM\)"),
        ("library", " 1.1 3\n", " 1.1 2\n", r"library.meam:1: .* no ibar = 2\. Choose from: 0, 1, 3, 4, -5"),
        ("library", "1.0 2.9", "2.0 2.9", r"library.meam:1: .* no t0 = 2"),
        ("library", "4.7", "4,7", r"library.meam:5: .* point, not a comma"),
        ("library", "4.7", "nan", r"library.meam:5: expected a number"),
        ("library", "'fcc' 12", "'fcc' 8", r"library.meam:1: z is 8, but an atom in fcc has 12"),
        ("library", "'fcc'", "'b1'", r"library.meam:1: 'b1' is not a reference lattice for one element"),
        ("library", "'Cu' 'fcc'", "29 63.5", r"library.meam:1: expected an element and its lattice"),
        ("library", "2.2 3.8 -1.4", "2.2 3.8 -1e6", r"potential.library: .* no finite energy"),
        ("alloy", " 2.0\n", "", r"alloy.meam:6: expected a setting .* Is the file cut short"),
        ("alloy", "(2) = 2.0\n", "(2", r"alloy.meam:6: expected a setting"),
        ("alloy", "rc =", "rcut =", r"alloy.meam:1: .* no option 'rcut'\. Did you mean 'rc'"),
        ("alloy", "rc = 4.2", "rc = -4", r"alloy.meam:1: rc is -4\. Give a value from"),
        ("alloy", "rc = 4.2", "ialloy = 3", r"alloy.meam:1: .* no ialloy = 3"),
        ("alloy", "l12", "112", r"alloy.meam:2: '112' is not a reference lattice .* Did you mean 'l12'"),
        ("alloy", "Ec(1,2)", "Ec(1)", r"alloy.meam:3: .* Write Ec\(I,J\) = value"),
        ("alloy", "Ec(1,2)", "Ec(0,1)", r"alloy.meam:3: .* counting from 1"),
        ("alloy", "Ec(1,2)", "Ec(1,3)", r"alloy.meam:3: Ec\(1,3\) means element 3, but there is only Cu, Si"),
    ],
)
def test_a_bad_file_is_named_with_its_line(name, old, new, message, potential):
    edit(f"{name}.meam", old, new)
    with pytest.raises(InputError, match=message):
        evaluate(BOX, potential)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"library": "alloy.meam"}, r"alloy.meam:1: .* name it under 'file'"),
        ({"file": "library.meam"}, r"library.meam:1: .* The library goes under 'library'"),
        ({"library": None}, "needs one of these keys: library, preset"),
        ({"library": None, "preset": "kim-lee-tin"}, "file: cannot be combined with 'preset'"),
        ({"elements": None}, r"elements: is needed, since .*alloy.meam:2 numbers the elements"),
        ({"elements": ["Cu", "Sii"]}, "there is no entry 'Sii'. Did you mean 'Si'"),
        ({"elements": ["Cu", "Si", "Cu"]}, "listed twice"),
    ],
)
def test_bad_keys(keys, message, potential):
    with pytest.raises(InputError, match=message):
        evaluate(BOX, {name: value for name, value in (potential | keys).items() if value})


def test_a_truncated_file_stops_the_command(potential):
    Path("library.meam").write_text(Path("library.meam").read_text()[:-20])
    result = command(write_deck({"box": BOX, "potential": potential, "steps": 0}))
    assert result.returncode == 2
    assert "library.meam:4:" in result.stderr and "Traceback" not in result.stderr


PIECES = [
    b"",
    b"0",
    b"-",
    b"9",
    b"e9",
    b"e-30",
    b"\n",
    b" ",
    b"#",
    b"'",
    b"(",
    b",",
    b"=",
    b"\xff",
    b"\0",
    b"nan",
]


@pytest.mark.filterwarnings("error::RuntimeWarning", "ignore::mdrun.MdrunWarning")
@settings(max_examples=300)
@given(
    st.sampled_from(["library.meam", "alloy.meam"]),
    st.lists(
        st.tuples(st.integers(0, 250), st.integers(0, 3), st.sampled_from(PIECES)), min_size=1, max_size=2
    ),
)
def test_a_mutated_file_is_used_or_refused(name, changes):
    potential = write_files(ENTRIES, SETTINGS)
    data = Path(name).read_bytes()
    for place, length, piece in changes:
        place %= len(data)
        data = data[:place] + piece + data[place + length :]
    Path(name).write_bytes(data)
    try:
        result = evaluate(BOX | {"periodic": "none"}, potential)
    except InputError as error:
        assert ".meam" in str(error) or "potential" in str(error)
    else:
        assert np.isfinite(result.energy) and np.isfinite(result.forces).all()
