"""Decks and ways to run them, for all the tests."""

import os
import subprocess
import sys
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import yaml

from mdrun.assembly import assemble
from mdrun.plan import make_plan

ROOT = Path(__file__).parents[1]
COMMAND = [sys.executable, "-m", "mdrun"]
LJ = {"type": "lennard-jones", "cutoff": 2.5, "parameters": {"Ar": {"epsilon": 1, "sigma": 1}}}
SMOOTH = LJ | {"truncation": "switch"}
IDEAL = {"type": "lennard-jones", "cutoff": 1, "parameters": {"Ar": "none"}}
NO_FILES = {"log": False, "trajectory": False, "checkpoint": False, "final": False, "summary": False}


def liquid(cells=3, **keys):
    """A small Lennard-Jones melt. Keys replace the deck's; None removes one."""
    deck = {
        "units": "lj",
        "seed": 1,
        "box": {"lattice": "fcc", "species": "Ar", "cells": cells, "density": 0.8},
        "velocities": {"temperature": 1.5},
        "potential": LJ,
        "timestep": 0.005,
        "steps": 100,
    }
    return {name: value for name, value in (deck | keys).items() if value is not None}


def every(steps, *columns):
    """An `output` that only keeps the log's rows."""
    return NO_FILES | {"log": {"every": steps, "columns": list(columns)}}


def mean_and_error(result, column):
    average = result.summary["stages"][-1]["averages"][column]
    return average["mean"], average["error"]


def write_deck(deck, name="run.yaml"):
    Path(name).write_text(yaml.safe_dump(deck, sort_keys=False))
    return name


def command(*arguments, **options):
    """Run mdrun as a user does."""
    return subprocess.run(
        [*COMMAND, *map(str, arguments)], capture_output=True, text=True, timeout=300, **options
    )


def read_log(path="run.log"):
    return np.atleast_1d(np.genfromtxt(path, names=True))


def box_of(names, positions, cell=None, periodic="xyz"):
    box = {"atoms": [[name, *row] for name, row in zip(names, np.asarray(positions).tolist(), strict=True)]}
    return box | (
        {"periodic": "none"} if cell is None else {"vectors": np.asarray(cell).tolist(), "periodic": periodic}
    )


def engine_for(deck, threads=1):
    return assemble(make_plan({"steps": 0} | deck), threads)


def evaluate(box, potential, units="metal", **keys):
    """Energy, forces and virial (xx, yy, zz, yz, xz, xy), in eV and Å or in reduced units."""
    engine = engine_for({"units": units, "seed": 1, "box": box, "potential": potential} | keys)

    def per_atom():
        shares = engine.shares_of_totals()(slice(None))
        return shares[:, 0], shares[:, 1:]

    totals = {"energy": engine.potential_energy(), "forces": engine.field("force"), "virial": engine.virial()}
    return SimpleNamespace(**totals, engine=engine, per_atom=per_atom)


def reference_data(name):
    folder = os.environ.get("MDRUN_REFERENCE_DATA")
    if not folder or not (Path(folder) / name).exists():
        pytest.skip(f"MDRUN_REFERENCE_DATA does not name a folder that holds {name}")
    return Path(folder) / name
