"""A deck means what its author meant, however it was typed or saved."""

import time
from pathlib import Path

import pytest

from mdrun import InputError
from mdrun.plan import make_plan
from tests.running import SAVED_AS, invoke, results

DECK = """\
# Argon, sigma = 3.4 Å
title: 1964
units: metal
seed: 10
box:
  lattice: fcc
  species: Ar
  cells: [2, 2, 2]
  a: 5.3 Å
velocities: {temperature: 90}
groups:
  low: {z: [-1, 3]}
potential:
  type: lennard-jones
  cutoff: 8.5
  parameters:
    Ar: {epsilon: 0.01, sigma: 3.4}
ensemble: nvt
thermostat:
  type: nose-hoover
timestep: 0.001
steps: 20
output:
  log: 10
  trajectory: false
"""


def resolved(text, *overrides):
    Path("run.yaml").write_bytes(text.encode())
    return make_plan("run.yaml", overrides).resolved()


def changed(old, new):
    assert old in DECK
    return DECK.replace(old, new)


@pytest.mark.parametrize("way", SAVED_AS)
def test_saved_another_way(way):
    for folder, data in (("clean", DECK.encode()), ("other", SAVED_AS[way](DECK))):
        Path("run.yaml").write_bytes(data)
        outcome = invoke("run.yaml", "-o", folder)
        assert (outcome.exit_code, outcome.stderr) == (0, "")
    assert results("other") == results("clean")


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("0.001", "1e-3"),
        ("0.001", "1E-3"),
        ("0.001", "1.0d-3"),
        ("0.001", ".001"),
        ("0.001", "+0.001"),
        ("0.001", '"0.001"'),
        ("0.001", "1fs"),
        ("0.001", "1 FS"),
        ("0.001", "1\u00a0fs"),
        ("0.001", "1e\u22123"),
        ("[-1,", "[\u22121,"),
        ("seed: 10", "seed: 010"),
        ("steps: 20", "steps: 2e1"),
        ("steps: 20", "steps: 20.0"),
        ("steps: 20", "steps: 2_0"),
        ("steps: 20", "duration: 20 fs"),
        ("false", "No"),
        ("false", "off"),
        ("5.3 Å", "5.3"),
        ("5.3 Å", "5.3 A"),
        ("5.3 Å", "5.3 Ang"),
        ("5.3 Å", "5.3 \u212b"),
        ("5.3 Å", "5.3 A\u030a"),
        ("5.3 Å", "5.3 Angstroms"),
        ("5.3 Å", "0.53 nm"),
        ("nvt", "NVT"),
        ("nvt", "“nvt”"),
        ("nose-hoover", "Nosé-Hoover"),
        ("nose-hoover", "Nosé\u2013Hoover"),
        ("nose-hoover", "nose_hoover"),
        ("lennard-jones", "Lennard Jones"),
        ("timestep", "TimeStep"),
        ("units: metal", "Units : METAL"),
        ("[2, 2, 2]", "[2,2,2]"),
        ("[2, 2, 2]", "[2, 2, 2,]"),
        ("[2, 2, 2]", "\n    - 2\n    - 2\n    - 2"),
        ("[2, 2, 2]", "[&n 2, *n, *n]"),
        ("{epsilon: 0.01,", "{<<: {epsilon: 0.01, sigma: 1},"),
        ("  ", "\t"),
        (": ", ":\t"),
        ("  ", "\u00a0\u00a0"),
        ("title", "---\ntitle"),
        ("title", "```yaml\ntitle"),
        ("false\n", "false\n...\n"),
    ],
)
def test_typed_another_way(old, new):
    assert resolved(changed(old, new)) == resolved(DECK)


@pytest.mark.parametrize("text", ["No", "off", "010", "12:00:00", "1e-3", "2024-01-02", "1.10"])
def test_text_stays_as_it_was_typed(text):
    assert resolved(changed("title: 1964", f"title: {text}"))["title"] == text


def test_nobelium_and_nitric_oxide_are_not_false():
    deck = resolved(changed("species: Ar", "species: No") + "species: {NO: {mass: 30}}\n")
    assert (deck["box"]["species"], list(deck["species"])) == ("No", ["NO"])


def test_clock_time_is_not_a_number_of_steps():
    assert resolved(DECK + "  checkpoint: 12:00:00\n")["output"]["checkpoint"] == {"every": "43200 s"}


def test_a_million_steps():
    assert resolved(changed("steps: 20", "steps: 1e6"))["stages"][0]["steps"] == 1_000_000


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        (
            "  cutoff: 8.5\n",
            "  cutoff: 8.5\n  cutoff: 9\n",
            "run.yaml:16: potential.cutoff: .* twice, first on line 15",
        ),
        ("[-1, 3]", "[-1,5, 3]", "run.yaml:12: groups.low.z: a decimal comma is ambiguous inside"),
        ("[-1, 3]", "[-1,5,3]", "run.yaml:12: groups.low.z: .* decimal comma is ambiguous inside"),
        ("0.001", "2", "run.yaml:21: timestep: in metal units 2 means 2 ps"),
        ("title: 1964", "title: Ar\x1b[2J", "run.yaml:2: this line holds a control character"),
    ],
)
def test_doubt_is_an_error(old, new, message):
    with pytest.raises(InputError, match=message):
        resolved(changed(old, new))


def test_long_timestep_in_other_units_gets_a_warning():
    Path("run.yaml").write_bytes(changed("0.001", "0.2").encode())
    assert "Expect a blow-up" in invoke("run.yaml").stderr.splitlines()[0]


ALIASES = "a0: &a0 [x, x]\n" + "".join(f"a{n}: &a{n} [{f'*a{n - 1}, ' * 9}]\n" for n in range(1, 12))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (ALIASES, "aliases may stand for at most 100,000 values"),
        ("box: &self {box: *self}", "no &self is complete above this alias"),
        ("box: " + "[" * 100_000, "nested at most 32 levels deep"),
        ("# " + "x" * 2_000_000, "at most 2,000,000 characters"),
        ("".join(f"key{n}: 1\n" for n in range(100_000)), "more problems"),
        ("box: {atoms: [" + "[1], " * 100_000 + "]}", "more problems"),
    ],
    ids=["aliases", "cycle", "nesting", "size", "many-keys", "many-items"],
)
def test_limits(text, message):
    start = time.process_time()
    with pytest.raises(InputError, match=message):
        resolved(text)
    assert time.process_time() - start < 5


def test_dict_that_contains_itself():
    deck = {}
    deck["box"] = deck
    with pytest.raises(InputError, match="Does it contain itself"):
        make_plan(deck)


def test_file_that_is_not_text():
    Path("run.yaml").write_bytes(b"PK\x03\x04\x14\x00\x06\x00" + bytes(range(256)))
    with pytest.raises(InputError, match="not a text file"):
        make_plan("run.yaml")
