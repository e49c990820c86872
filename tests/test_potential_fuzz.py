"""Potential files as people save them give the same result. Damaged ones give a finite result or a message."""

import faulthandler
import itertools
import re
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import mdrun
from mdrun import machine
from mdrun.potentials import johnson
from tests.helpers import NO_FILES, box_of
from tests.running import SAVED_AS
from tests.test_fuzz import NUMBERS, chances, many_examples, mutated

TITLE = "# A model in Å and kcal/mol UNITS: real"
EXTREMES = [*NUMBERS, "1e-11", "-1e3", "1e11", "1e30", "-1e30", "1e99"]


def eam_text(elements, densities):
    rho, r = np.linspace(0, 7, 8), np.linspace(0, 4.5, 10)

    def table(values):
        return [" ".join(f"{v:.6e}" for v in values[k : k + 5]) for k in range(0, len(values), 5)]

    embedding, density, grids = 0.05 * rho**2 - rho, 0.02 * (4.5 - r) ** 3, "8 1.0 10 0.5 4.5"
    if not elements:
        lines = [TITLE, "29 63.546 3.6 fcc", grids]
        lines += table(embedding) + table(0.02 * (4.5 - r) ** 2) + table(density)
        return "\n".join(lines) + "\n"
    lines = [TITLE, "", "of an alloy", f"{len(elements)} {' '.join(elements)}", grids]
    for k in range(len(elements)):
        lines += [f"{29 - k} 60.0 3.6 fcc", *table(embedding * (1 + k / 10))]
        lines += [line for j in range(densities) for line in table(density * (1 + k / 5 - j / 7))]
    lines += [line for k in range(3) for line in table((1 + k / 10) * r * 0.01 * (4.5 - r) ** 4)]
    return "\n".join(lines) + "\n"


def triplet_text(values):
    entries = [f"{' '.join(triplet)} {values}" for triplet in itertools.product(["Cu", "Ni"], repeat=3)]
    return "\n".join([TITLE, *entries]) + "\n"


FILES = {
    "Cu.eam": ("eam", eam_text([], 1)),
    "CuNi.eam.alloy": ("eam", eam_text(["Cu", "Ni"], 1)),
    "CuNi.eam.fs": ("eam", eam_text(["Cu", "Ni"], 2)),
    "CuNi.sw": ("stillinger-weber", triplet_text("50 2.1 1.8 21 1.2 -0.33\n  7.05 0.6 4 0 0  # a comment")),
    "CuNi.tersoff": (
        "tersoff",
        triplet_text("3 1 1.7 1e5 16.2 -0.6 0.79\n  1.1e-6 1.7 1.1e4 2.85 0.15 2.5 4.2e4  # a comment"),
    ),
}
POSITIONS = [[0, 0, 0], [2.4, 0, 0], [0.3, 2.3, 0], [1.1, 1.0, 2.2], [3.6, 2.3, 0.4]]
each_file = pytest.mark.parametrize("name", FILES)


@pytest.fixture(autouse=True)
def small_and_watched(monkeypatch):
    monkeypatch.setattr(machine, "granted_memory", lambda: 48_000_000)
    yield
    faulthandler.cancel_dump_traceback_later()


def run(potential, species=("Cu", "Ni"), **keys):
    box = box_of(np.resize(species, 5).tolist(), POSITIONS, 6 * np.eye(3), "xy")
    deck = {"seed": 1, "box": box, "potential": potential, "timestep": "0.5 fs", "steps": 3}
    return mdrun.run(deck | {"output": NO_FILES} | keys, overwrite=True, threads=1)


def run_file(name, data, **keys):
    Path(name).write_bytes(data)
    return run({"type": FILES[name][0], "file": name}, ["Cu"] if name == "Cu.eam" else ["Cu", "Ni"], **keys)


def survive(start, chance):
    faulthandler.dump_traceback_later(60, exit=True, file=sys.__stderr__)
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", mdrun.MdrunWarning)
        try:
            result = start(precision=chance.choice(["double", "mixed"]), steps=chance.choice([0, 3]))
        except mdrun.MdrunError as error:
            assert all(0 < len(line) < 1000 and line.isprintable() for line in str(error).split("\n"))
        else:
            assert all(np.isfinite(x).all() for x in (result.log.tolist(), result.forces, result.positions))


@each_file
@pytest.mark.parametrize("way", SAVED_AS)
@pytest.mark.filterwarnings("error")
def test_saved_another_way(name, way):
    text = FILES[name][1]
    wanted = run_file(name, text.encode())
    assert np.abs(wanted.forces).max() > 0.01
    np.testing.assert_array_equal(run_file(name, SAVED_AS[way](text)).forces, wanted.forces)


@each_file
def test_a_file_cut_after_any_word_is_refused(name):
    text = FILES[name][1].removesuffix("  # a comment\n").rstrip()
    for gap in re.finditer(r"\s+", text):
        with pytest.raises(mdrun.InputError):
            run_file(name, text[: gap.start()].encode())


@each_file
@many_examples
@given(chances)
def test_changed_text(name, chance):
    data = mutated(FILES[name][1], chance)
    survive(lambda **keys: run_file(name, data, **keys), chance)


@each_file
@many_examples
@given(chances)
def test_extreme_values(name, chance):
    parts = re.split(r"(-?\d[-+.e\d]*)", FILES[name][1])
    for _ in range(chance.randint(1, 3)):
        parts[chance.randrange(1, len(parts), 2)] = chance.choice(EXTREMES)
    survive(lambda **keys: run_file(name, "".join(parts).encode(), **keys), chance)


@many_examples
@given(chances)
def test_extreme_johnson_parameters(chance):
    metal = dict(johnson.PRESET["Cu"])
    for name in chance.sample(list(metal), chance.randint(1, 3)):
        metal[name] = chance.choice(["1e-9", "0.03", "0.51", "1", "7", "49", "1e3", "1e9"])
    term = {"type": "eam", "preset": "johnson", "parameters": {"Cu": metal}}
    species = chance.choice([["Cu"], ["Cu", "Ni"]])
    survive(lambda **keys: run(term, species, **keys), chance)
