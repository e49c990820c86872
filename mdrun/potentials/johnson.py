"""Johnson's analytic nearest-neighbour model of fcc metals, and his rule for their alloys.

R. A. Johnson, Phys. Rev. B 37, 3924 (1988) and 39, 12554 (1989):

    f = f_e exp[-β (r/r_e - 1)],  φ = φ_e exp[-γ (r/r_e - 1)],  ρ_e = 12 f_e
    F = -E_c (1 - ln x) x - 6 φ_e y,  x = (ρ/ρ_e)^(α/β),  y = (ρ/ρ_e)^(γ/β)
    φ_ab = ½ [(f_b/f_a) φ_aa + (f_a/f_b) φ_bb]
"""

import math
from typing import Any

import numpy as np

from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.deck.section import REQUIRED, Section, key
from mdrun.deck.values import Context, Quantity
from mdrun.potentials.eam_tables import EamTables

TAPER = (1.15, 1.40)  # in r_e: f and φ fade out between the first shell, at 1, and the second, at √2
DISTANCES, DENSITIES = 4000, 20_000
TOP_DENSITY = 10  # in ρ_e
WIDEST_RATIOS = {"r_e": 3, "f_e": 20}  # an alloy's metals share their grids

# Atomic volume (Å³), E_c (eV), f_e, φ_e (eV), α, β, γ
_METALS = {
    "Cu": (11.81, 3.54, 0.30, 0.59, 5.09, 5.85, 8.00),
    "Ag": (17.10, 2.85, 0.17, 0.48, 5.92, 5.96, 8.26),
    "Au": (16.98, 3.93, 0.23, 0.65, 6.37, 6.67, 8.20),
    "Ni": (10.90, 4.45, 0.41, 0.74, 4.98, 6.41, 8.86),
    "Pd": (14.72, 3.91, 0.27, 0.65, 6.42, 5.91, 8.23),
    "Pt": (15.06, 5.77, 0.38, 0.95, 6.44, 6.69, 8.57),
}
PRESET = {
    name: {
        "r_e": round((math.sqrt(2) * volume) ** (1 / 3), 3),  # to the volume's four figures
        "E_c": f"{e_c} eV",
        "f_e": f_e,
        "phi_e": f"{phi_e} eV",
        "alpha": alpha,
        "beta": beta,
        "gamma": gamma,
    }
    for name, (volume, e_c, f_e, phi_e, alpha, beta, gamma) in _METALS.items()
}


def _positive(dimension: units.Dimension, meaning: str) -> Any:
    return key(Quantity(dimension, positive=True), REQUIRED, meaning)


class JohnsonMetal(Section):
    r_e: float = _positive(units.LENGTH, "the distance between nearest neighbours")
    E_c: float = _positive(units.ENERGY, "the cohesive energy")
    f_e: float = _positive(units.NUMBER, "the density from one neighbour at r_e")
    phi_e: float = _positive(units.ENERGY, "the pair energy at r_e")
    alpha: float = _positive(units.NUMBER, "3 sqrt(volume B / E_c), with the bulk modulus B")
    beta: float = _positive(units.NUMBER, "the decay rate of the density")
    gamma: float = _positive(units.NUMBER, "the decay rate of the pair energy")

    def check(self, context: Context) -> None:
        for name in ("alpha", "beta", "gamma"):
            if not 0.5 < getattr(self, name) < 50:
                raise self.error(name, "must be between 0.5 and 50. Those of real metals are near 6.")

    def density(self, r: Floats) -> Floats:
        return self.f_e * np.exp(-self.beta * (r / self.r_e - 1))

    def pair(self, r: Floats) -> Floats:
        return self.phi_e * np.exp(-self.gamma * (r / self.r_e - 1))

    def embedding(self, rho: Floats) -> Floats:
        ratio = rho / (12 * self.f_e)
        x = ratio ** (self.alpha / self.beta)
        return -self.E_c * x * (1 - np.log(np.maximum(x, 1e-300))) - 6 * self.phi_e * ratio ** (
            self.gamma / self.beta
        )


def _taper(r: Floats, r_e: float) -> Floats:
    x = np.clip((r / r_e - TAPER[0]) / (TAPER[1] - TAPER[0]), 0, 1)
    return np.asarray(1 - x**3 * (10 - 15 * x + 6 * x * x))


def johnson_tables(metals: list[JohnsonMetal]) -> EamTables:
    for name, most in WIDEST_RATIOS.items():
        values = [getattr(metal, name) for metal in metals]
        if max(values) > most * min(values):
            own = next(metal for metal in metals if metal.node.source != "preset")
            raise own.error(
                name,
                f"the metals of an alloy may differ in this by a factor of {most} at most. Check its scale.",
            )
    cutoff = TAPER[1] * max(metal.r_e for metal in metals)
    r = np.linspace(0, cutoff, DISTANCES)
    rho = np.linspace(0, TOP_DENSITY * 12 * max(metal.f_e for metal in metals), DENSITIES)

    def pair(a: JohnsonMetal, b: JohnsonMetal) -> Floats:
        near = np.minimum(r, TAPER[1] * (a.r_e + b.r_e) / 2)
        ratio = b.density(near) / a.density(near)
        return r * (ratio * a.pair(near) + b.pair(near) / ratio) / 2 * _taper(r, (a.r_e + b.r_e) / 2)

    return EamTables(
        cutoff,
        float(r[1]),
        float(rho[1]),
        float(rho[-1]),
        np.array([metal.embedding(rho) for metal in metals]),
        np.array([[metal.density(r) * _taper(r, metal.r_e) for metal in metals]] * len(metals)),
        np.array([[pair(a, b) for b in metals] for a in metals]),
    )
