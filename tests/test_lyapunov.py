"""The divergence of two runs."""

import numpy as np
import pytest

import mdrun
from tests.helpers import IDEAL, SMOOTH, box_of, every, liquid


def exponent(result):
    return result.summary["stages"][0]["result"]["exponent_per_tau"]


def test_an_unstable_balance_has_its_exact_exponent():
    """Two atoms at the top of U = -k (r - 2)² / 2 part as exp(√(k/μ) t)."""
    hill = {"type": "formula", "energy": "-4.5*(r-2)^2/2", "cutoff": 4, "truncation": "plain"}
    box = box_of(["Ar"] * 2, [[0, 0, 0], [2, 0, 0]])
    result = mdrun.run(liquid(box=box, potential=hill, velocities=None, task="lyapunov", steps=1500))
    assert exponent(result) == pytest.approx(3, rel=1e-3)


def test_a_liquid_parts_exponentially_and_is_not_disturbed(melted):
    deck = liquid(box=melted, velocities=None, potential=SMOOTH, steps=1700, output=every(10))
    result = mdrun.run(deck | {"task": "lyapunov"})
    separation, time = result.log["separation"], result.log["time"]
    assert separation[0] == 1e-10 and separation[1] == pytest.approx(1e-10, rel=0.5) and separation[-1] > 0.1
    growing = (separation > 1e-8) & (separation < 1e-2)
    assert exponent(result) == pytest.approx(
        np.polyfit(time[growing], np.log(separation[growing]), 1)[0], rel=0.02
    )
    np.testing.assert_array_equal(result.positions, mdrun.run(deck).positions)


def test_free_atoms_have_no_exponent():
    with pytest.warns(mdrun.MdrunWarning, match="not chaotic"):
        assert exponent(mdrun.run(liquid(potential=IDEAL, task="lyapunov"))) is None
