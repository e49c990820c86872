"""Damaged input gives a result or a message: never a traceback, a crash or a hang."""

import copy
import faulthandler
import json
import os
import re
import sys
import warnings
from pathlib import Path

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

import mdrun
from mdrun import machine
from mdrun.formats import container
from tests.helpers import LJ, liquid
from tests.running import DATA

many_examples = settings(max_examples=int(os.environ.get("MDRUN_FUZZ_EXAMPLES", "150")))
SAMPLES = DATA / "samples"
TABLE = {"type": "table", "file": str(SAMPLES / "pair.table")}
PHYSICAL = {"units": "metal", "timestep": "2 fs", "velocities": {"temperature": "50 K"}, "steps": 5}
DECKS = [
    liquid(
        cells=2,
        ensemble="nvt",
        thermostat={"type": "nose-hoover", "temperature": [1, 2], "tau": 0.5, "chain": 2},
        neighbors={"method": "verlet", "skin": 0.3, "every": 2},
        steps=None,
        stages=[
            {"name": "a", "steps": 3},
            {"duration": 0.02, "thermostat": "langevin", "output": {"log": 2}},
        ],
        output={
            "log": {"every": 1, "columns": ["enthalpy"]},
            "trajectory": {"every": 2, "format": "dcd"},
            "checkpoint": 4,
        },
    ),
    liquid(
        **PHYSICAL,
        box={
            "lattice": "fcc",
            "a": 4,
            "fractions": {"Ag": 0.5, "Rh": 0.5},
            "surface": [1, 1, 1],
            "cells": [2, 1, 1],
            "vacuum": 9,
        },
        groups={
            "top": {"layers": -1, "x": [0, None]},
            "ball": {"sphere": {"center": [0, 0, 0], "radius": 4}},
        },
        potential={
            "type": "morse",
            "preset": "gas-metal",
            "mixing": "geometric",
            "cutoff": 6,
            "truncation": {"type": "switch", "start": 5},
        },
        output={"trajectory": {"every": 1, "group": "top", "unwrap": True, "columns": ["forces"]}},
    ),
    liquid(
        box={"random": {"A": 10, "B": 5}, "size": [4, 5, 6], "min_distance": 1, "remove": {"indices": [0]}},
        species={"B": {"mass": 2, "element": "Kr"}},
        potential=[
            {
                "type": "formula",
                "energy": "e * exp(-r^2)",
                "cutoff": 3,
                "parameters": {"A": {"e": 1}, "B": {"e": 2}, "A-B": "none"},
            }
        ],
        precision="mixed",
        steps=5,
    ),
    liquid(
        box={
            "basis": [[0, 0, 0]],
            "vectors": [[1, 0, 0], [0, 1, 0], [0, 0, 1]],
            "species": "Ar",
            "density": 0.8,
            "cells": 2,
            "orient": [[1, 1, 0], [-1, 1, 0], [0, 0, 1]],
        },
        potential=LJ | {"truncation": "plain", "tail": True, "tabulate": True},
        steps=5,
    ),
    liquid(
        **PHYSICAL,
        box={"atoms": [["Ar", 0, 0, 0], ["Ar", 3.5, 0, 0]], "size": 8, "repeat": [2, 1, 1], "periodic": "x"},
        potential=TABLE,
        neighbors="all-pairs",
    ),
    liquid(
        **PHYSICAL | {"velocities": {"rescale": 20}},
        box={"file": str(SAMPLES / "atoms.data"), "frame": 0, "types": ["Ar", "Kr"]},
        potential=TABLE,
    ),
]
NUMBERS = [
    "0",
    "-1",
    "1",
    "2",
    "7",
    "0.5",
    "1e-4",
    "1e-14",
    "1e-300",
    "1e3",
    "1e8",
    "1e15",
    "1e300",
    "1e999",
    "nan",
    "9" * 30,
]
WORDS = [
    "",
    "true",
    "none",
    "auto",
    "Ar",
    "Ar-Ar",
    "nvt",
    "hcp",
    "xy",
    "3 fs",
    "1 nm",
    "5 K",
    "²",
    "٣",
    "\0",
    "~",
    ".",
]
VALUES = [
    *NUMBERS,
    *WORDS,
    None,
    [],
    {},
    [0, 0, 0],
    [1, 2],
    [[1, 0, 0]] * 3,
    [None],
    {"Ar": 1},
    {"type": "table"},
]
SCRAPS = [
    *NUMBERS,
    *WORDS,
    *"\n\t :,-#=\"'[]{}&*!|>%",
    "\n\n",
    "<<: ",
    "---\n",
    "N",
    "Atoms",
    "\ufeff",
    "\u2028",
]


@pytest.fixture(autouse=True)
def small_and_watched(monkeypatch):
    """A deck that grows large is refused for memory. A hang ends the tests, and shows where it was."""
    monkeypatch.setattr(machine, "granted_memory", lambda: 48_000_000)
    yield
    faulthandler.cancel_dump_traceback_later()


def survive(deck):
    faulthandler.dump_traceback_later(60, exit=True, file=sys.__stderr__)
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # numpy's are as unwelcome as a traceback
        warnings.simplefilter("ignore", mdrun.MdrunWarning)
        try:
            result = mdrun.run(deck, overwrite=True, max_time=0.05)
        except mdrun.MdrunError as error:
            assert error.exit_status in (2, 3)
            assert all(0 < len(line) < 1000 and line.isprintable() for line in str(error).split("\n"))
        else:
            json.dumps(result.summary, allow_nan=False)


def places(value):
    for name in range(len(value)) if isinstance(value, list) else value if isinstance(value, dict) else ():
        yield value, name
        yield from places(value[name])


def with_changed_values(deck, chance):
    deck = json.loads(json.dumps(deck))
    for _ in range(chance.randint(1, 2)):
        holder, name = chance.choice(list(places(deck)))
        donor, other = chance.choice(list(places(chance.choice(DECKS))))
        match chance.randrange(6):
            case 0:
                del holder[name]
            case 1:
                holder[other if isinstance(holder, dict) else name] = copy.deepcopy(donor[other])
            case 2:
                holder[name] = copy.deepcopy(chance.choice(VALUES))
            case _:
                holder[name] = chance.choice(NUMBERS)
    return deck


def with_changed_text(text, chance):
    for _ in range(chance.randint(1, 2)):
        parts = re.split(chance.choice([r"(\n)", r"(\s+)", r"([-\w.]+)", r"([-\w.]+)", r"(.)"]), text)
        place, other = chance.randrange(len(parts)), chance.choice(parts)
        parts[place] = chance.choice(
            ["", other, parts[place] * 2, chance.choice(SCRAPS), chance.choice(NUMBERS)]
        )
        text = "".join(parts)
    return text.encode()


def with_changed_bytes(data, chance):
    place = chance.randrange(len(data))
    return data[:place] + chance.choice(
        [b"", chance.randbytes(1) + data[place + 1 :], chance.randbytes(3) + data[place:]]
    )


def mutated(text, chance):
    if chance.random() < 0.85:
        return with_changed_text(text, chance)
    return with_changed_bytes(text.encode(chance.choice(["utf-8", "utf-16"])), chance)


chances = st.randoms(use_true_random=True)


@pytest.mark.parametrize("deck", DECKS)
def test_the_originals_run(deck):
    assert mdrun.run(deck).status == "finished"


@settings(max_examples=3 * many_examples.max_examples)
@given(chances)
def test_decks_with_changed_values(chance):
    survive(with_changed_values(chance.choice(DECKS), chance))


@many_examples
@given(chances)
def test_decks_with_changed_text(chance):
    text = yaml.safe_dump(chance.choice(DECKS), default_flow_style=None)
    Path("run.yaml").write_bytes(mutated(text, chance))
    survive("run.yaml")


@pytest.mark.parametrize("name", ["plain.xyz", "extended.xyz", "atoms.data"])
@many_examples
@given(chances)
def test_structure_files(name, chance):
    Path(name).write_bytes(mutated((SAMPLES / name).read_text("utf-8"), chance))
    survive({"box": {"file": name}, "potential": TABLE, "timestep": "1 fs", "steps": 3})


@pytest.mark.parametrize("name", ["pair.table", "columns.csv"])
@many_examples
@given(chances)
def test_tables(name, chance):
    Path(name).write_bytes(mutated((SAMPLES / name).read_text("utf-8"), chance))
    box = {"file": SAMPLES / "extended.xyz"}
    survive({"box": box, "potential": TABLE | {"file": name}, "timestep": "1 fs", "steps": 3})


@many_examples
@given(chances)
def test_no_damage_to_a_checkpoint_goes_unseen(chance):
    whole = (DATA / "format-1/run.chk").read_bytes()
    if (damaged := with_changed_bytes(whole, chance)) != whole:
        Path("old.chk").write_bytes(damaged)
        with pytest.raises(container.DamagedError):
            container.read(Path("old.chk"))
