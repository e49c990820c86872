"""Published Stillinger-Weber and Tersoff parameters, in eV and Å."""

import itertools
import math

from mdrun.formats.triplets import Triplet

# Stillinger and Weber, Phys. Rev. B 31, 5262 (1985)
_SW_SILICON = {
    "epsilon": 2.1683,
    "sigma": 2.0951,
    "a": 1.8,
    "lambda": 21.0,
    "gamma": 1.2,
    "costheta0": -1 / 3,
}
_SW_SILICON |= {"A": 7.049556277, "B": 0.6022245584, "p": 4, "q": 0, "tol": 0}
SW_PRESETS: dict[str, dict[Triplet, dict[str, float]]] = {"si": {("Si", "Si", "Si"): _SW_SILICON}}

# The cutoff falls from 1 at `start` to 0 at `end`.
_NAMES = ("A", "B", "lambda1", "lambda2", "lambda3", "beta", "n", "c", "d", "costheta0", "start", "end")
# Tersoff, Phys. Rev. B 38, 9902 (1988): the set known as Si(C)
_SILICON_1988 = (
    1830.8,
    471.18,
    2.4799,
    1.7322,
    1.7322,
    1.0999e-6,
    0.78734,
    1.0039e5,
    16.218,
    -0.59826,
    2.7,
    3.0,
)
# Tersoff, Phys. Rev. B 39, 5566 (1989), with its erratum
_SILICON = (1830.8, 471.18, 2.4799, 1.7322, 0, 1.1e-6, 0.78734, 1.0039e5, 16.217, -0.59825, 2.7, 3.0)
_CARBON = (1393.6, 346.74, 3.4879, 2.2119, 0, 1.5724e-7, 0.72751, 3.8049e4, 4.3484, -0.57058, 1.8, 2.1)
_GERMANIUM = (1769.0, 419.23, 2.4451, 1.7047, 0, 9.0166e-7, 0.75627, 1.0643e5, 15.652, -0.43884, 2.8, 3.1)


def _tersoff(chi: float = 1.0, **elements: tuple[float, ...]) -> dict[Triplet, dict[str, float]]:
    """Tersoff's mixing rules. χ weakens the attraction between unlike atoms."""
    own = {name: dict(zip(_NAMES, values, strict=True)) for name, values in elements.items()}
    entries = {}
    for i, j, k in itertools.product(own, repeat=3):
        start, end = (math.sqrt(own[i][name] * own[k][name]) for name in ("start", "end"))
        entries[i, j, k] = own[i] | {
            "m": 3,
            "gamma": 1,
            "A": math.sqrt(own[i]["A"] * own[j]["A"]),
            "B": math.sqrt(own[i]["B"] * own[j]["B"]) * (1 if i == j else chi),
            "lambda1": (own[i]["lambda1"] + own[j]["lambda1"]) / 2,
            "lambda2": (own[i]["lambda2"] + own[j]["lambda2"]) / 2,
            "R": (start + end) / 2,
            "D": (end - start) / 2,
        }
    return entries


TERSOFF_PRESETS = {
    "si": _tersoff(Si=_SILICON_1988),
    "c": _tersoff(C=_CARBON),
    "ge": _tersoff(Ge=_GERMANIUM),
    "sic": _tersoff(0.9776, Si=_SILICON, C=_CARBON),
}
