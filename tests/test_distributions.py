"""Whole distributions, by Merz and Shirts's physical_validation: each statistic is in standard errors."""

import numpy as np
import pytest

import mdrun
from tests.helpers import LJ, every, liquid

pytestmark = pytest.mark.slow
REPULSIVE = LJ | {"cutoff": 2 ** (1 / 6)}
PASSES, FAILS = 3, 5


def sample(thermostat, temperature, barostat=None, density=0.7, seed=1):
    import physical_validation as pv

    keys = {
        "ensemble": "npt" if barostat else "nvt",
        "barostat": barostat,
        "seed": seed,
        "potential": REPULSIVE,
    }
    bath = {"type": thermostat, "temperature": temperature} | (
        {} if thermostat == "rescale" else {"tau": 0.1}
    )
    box = {"lattice": "fcc", "species": "Ar", "cells": 2, "density": density}
    deck = liquid(box=box, thermostat=bath, timestep=0.003, steps=605_000, output=every(400), **keys)
    log = mdrun.run(deck, overwrite=True).log[13:-1]
    state = {"pressure": barostat["pressure"]} if barostat else {"volume": log["volume"][0]}
    ones = dict.fromkeys(["energy", "length", "volume", "temperature", "time"], 1)
    conversions = {
        f"{name}_conversion": value for name, value in (ones | {"pressure": 1 / 6.0221412927e-2}).items()
    }
    lost = 0 if thermostat in ("langevin", "andersen") else 3
    return pv.data.SimulationData(
        units=pv.data.UnitData(kb=1, **conversions),
        system=pv.data.SystemData(natoms=32, nconstraints=0, ndof_reduction_tra=lost, ndof_reduction_rot=0),
        ensemble=pv.data.EnsembleData(keys["ensemble"].upper(), natoms=32, temperature=temperature, **state),
        observables=pv.data.ObservableData(
            kinetic_energy=log["kinetic"],
            potential_energy=log["potential"],
            total_energy=log["total"],
            volume=log["volume"],
        ),
    )


def kinetic_deviation(data):
    import physical_validation as pv

    return max(pv.kinetic_energy.distribution(data, strict=False, verbosity=0, bootstrap_seed=1))


def ensemble_deviation(first, second):
    import physical_validation as pv

    return np.max(pv.ensemble.check(first, second, total_energy=True, verbosity=0))


@pytest.mark.parametrize("kind", ["nose-hoover", "langevin", "bussi", "andersen"])
def test_canonical_thermostats_pass(kind):
    cold, hot = sample(kind, 1.0), sample(kind, 1.15, seed=2)
    assert kinetic_deviation(cold) < PASSES
    assert ensemble_deviation(cold, hot) < PASSES


@pytest.mark.parametrize("kind", ["berendsen", "rescale"])
def test_the_others_fail(kind):
    """Rescaling leaves the kinetic energy no variance, and so no standard error; hence Kolmogorov-Smirnov."""
    import physical_validation as pv

    cold, hot = sample(kind, 1.0), sample(kind, 1.05, seed=2)
    assert pv.kinetic_energy.distribution(cold, strict=True, verbosity=0, data_is_uncorrelated=True) < 1e-6
    assert ensemble_deviation(cold, hot) > FAILS


@pytest.mark.parametrize(
    ("kind", "thermostat", "pressure", "density"),
    [
        ("andersen", "nose-hoover", 4, 0.7),
        ("andersen", "langevin", 4, 0.7),
        ("c-rescale", "bussi", 4, 0.7),
        ("parrinello-rahman", "nose-hoover", 30, 1.2),  # a crystal, since a liquid's shape would wander off
    ],
)
def test_isobaric_barostats_pass(kind, thermostat, pressure, density):
    def at(temperature, factor, seed):
        return sample(
            thermostat, temperature, {"type": kind, "pressure": pressure * factor, "tau": 0.5}, density, seed
        )

    base = at(1.0, 1, 1)
    assert kinetic_deviation(base) < PASSES
    assert ensemble_deviation(base, at(1.0, 1.15, 2)) < PASSES
    assert ensemble_deviation(base, at(1.1, 1, 3)) < PASSES


def test_berendsen_s_barostat_fails():
    low, high = (
        sample("bussi", 1.0, {"type": "berendsen", "pressure": p, "tau": 0.5}, seed=n)
        for n, p in enumerate((4, 4.2))
    )
    assert ensemble_deviation(low, high) > FAILS
