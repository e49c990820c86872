"""A MEAM model as the kernel takes it. The order within each row is that of vector/meam_tables.pxd."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from mdrun._kernels import Build, forces
from mdrun.arrays import Floats
from mdrun.potentials.eam_tables import cubic_pieces
from mdrun.potentials.meam_model import MeamModel
from mdrun.potentials.meam_reference import References

POINTS, EXTENT = 1000, 1.1  # LAMMPS's grid for φ, out to 1.1 r_c; its interpolation shows in the forces
LARGEST_ENERGY = 1e25  # leaves room in single precision
FORMS_OF_G = {0: 0, 4: 0, 1: 1, 3: 2, -5: 3}


@dataclass
class MeamTables:
    model: MeamModel
    reach: float
    elements: list[list[float]]
    pairs: list[list[float]]
    triplets: list[list[float]]
    spacing: float
    pair_function: Floats  # [i, j, point]

    def is_finite(self) -> bool:
        return bool(np.isfinite(self.pair_function).all() and (np.abs(self.elements) < LARGEST_ENERGY).all())

    def site_potential(self, build: Build) -> forces.SitePotential:
        model = self.model
        return build.meam.Meam(
            self.elements,
            self.pairs,
            self.triplets,
            cubic_pieces(self.pair_function).tobytes(),
            spacing=self.spacing,
            cutoff=model.rc,
            taper=model.delr,
            reach=self.reach,
            smoothing=model.gsmooth_factor,
            averages_t=model.ialloy == 1 or (model.ialloy == 0 and len(model.elements) > 1),
            mixes_reference=model.mixture_ref_t,
            linear_below_zero=model.emb_lin_neg,
        )


def _element_row(references: References, a: int) -> list[float]:
    element, pair = references.elements[a], references.pairs[a, a]
    weighted = references.model.ialloy == 1  # then t enters the moments, and its mean is Σ t ρ / Σ t² ρ
    weights = [1, *(element.t if weighted else [1, 1, 1])]
    return [
        pair.distance,
        *(-beta / pair.distance for beta in element.beta),
        *(element.rho0 * weight for weight in weights),
        *element.t,
        *(weight**2 for weight in weights[1:]),
        *(shape / pair.lattice.neighbors**2 * (element.ibar > 0) for shape in pair.lattice.shape),
        FORMS_OF_G[element.ibar],
        float(np.divide(1, references.background(a))),
        element.embedding,
    ]


def make_tables(model: MeamModel) -> MeamTables:
    references, kinds = References(model), range(len(model.elements))
    spacing = EXTENT * model.rc / POINTS
    phi = np.zeros((len(kinds), len(kinds), POINTS))
    with np.errstate(all="ignore"):
        elements = [_element_row(references, a) for a in kinds]
        for a, b in model.pairs:
            phi[a, b, 1:] = phi[b, a, 1:] = references.pair_function(a, b, spacing * np.arange(1.0, POINTS))
    phi[..., 0] = phi[..., 1]
    # Where C_min is not below C_max, screening is a step at C_max.
    limits = [model.limits[i, j, k] for i, j, k in itertools.product(kinds, repeat=3)]
    low, high = np.reshape(limits, (-1, len(kinds), 2)).transpose(2, 0, 1)
    width = np.maximum(high - low, 1e-9)
    # No point of the ellipse C is further than C / (2 sqrt(C - 1)) bond lengths from an end of the bond.
    widest = max(2.0, high.max())
    return MeamTables(
        model,
        model.rc * widest / (2 * math.sqrt(widest - 1)),
        elements,
        np.transpose([(high - width).min(axis=1), high.max(axis=1)]).tolist(),
        np.transpose([high.ravel(), 1 / width.ravel()]).tolist(),
        spacing,
        np.clip(phi, -LARGEST_ENERGY, LARGEST_ENERGY),
    )
