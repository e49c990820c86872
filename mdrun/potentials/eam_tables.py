"""The tables of an embedded-atom potential, and their interpolation.

The formats leave interpolation open, yet it shows in the sixth digit; it is done here as LAMMPS does it.
"""

from dataclasses import dataclass

import numpy as np

from mdrun.arrays import Floats
from mdrun.formats.eam_files import EamFile

HARTREE_BOHR = 27.2 * 0.529  # in eV Å; these roundings are part of the funcfl format


@dataclass
class EamTables:
    """Arrays as in EamFile, in eV, for the elements in use."""

    cutoff: float
    spacing: float
    density_spacing: float
    top_density: float
    embedding: Floats
    density: Floats
    pair: Floats

    def radial_pieces(self, mixture: bool) -> Floats:
        """All that one pair at one distance needs, side by side."""
        functions = [self.pair, self.density, np.swapaxes(self.density, 0, 1)][: 3 if mixture else 2]
        return np.concatenate([cubic_pieces(function) for function in functions], axis=-1)


def cubic_pieces(values: Floats) -> Floats:
    """Hermite pieces along the last axis, with slopes from differences over five points (fewer at the ends)."""
    slopes = np.gradient(values, axis=-1)
    slopes[..., 2:-2] = (
        8 * (values[..., 3:-1] - values[..., 1:-3]) - (values[..., 4:] - values[..., :-4])
    ) / 12
    rise, start, end = np.diff(values), slopes[..., :-1], slopes[..., 1:]
    return np.stack([values[..., :-1], start, 3 * rise - 2 * start - end, start + end - 2 * rise], axis=-1)


def from_setfl(file: EamFile, names: list[str], scale: float) -> EamTables:
    used, grids = [file.names.index(name) for name in names], file.grids
    return EamTables(
        grids.cutoff,
        grids.spacing,
        grids.density_spacing,
        (grids.densities - 1) * grids.density_spacing,
        file.embedding[used] * scale,
        file.density[np.ix_(used, used)],
        file.pair[np.ix_(used, used)] * scale,
    )


def _resampled(values: Floats, spacing: float, points: Floats) -> Floats:
    """By the cubic through the four nearest values, held constant past the last."""
    second = np.clip((points / spacing).astype(int), 1, len(values) - 3)
    t = np.minimum(points / spacing - second, 2)
    weights = [
        -t * (t - 1) * (t - 2) / 6,
        (t * t - 1) * (t - 2) / 2,
        -t * (t + 1) * (t - 2) / 2,
        t * (t * t - 1) / 6,
    ]
    return np.asarray(sum(weight * values[second + k] for k, weight in enumerate(weights, -1)))


def from_funcfl(files: list[EamFile], scales: list[float]) -> EamTables:
    """One file for each element, put on the coarsest of their grids. Unlike pairs multiply their charges."""
    grids = [file.grids for file in files]
    spacing, density_spacing = max(g.spacing for g in grids), max(g.density_spacing for g in grids)
    top_density = max((g.densities - 1) * g.density_spacing for g in grids)
    r = spacing * np.arange(round(max((g.distances - 1) * g.spacing for g in grids) / spacing), dtype=float)
    rho = density_spacing * np.arange(round(top_density / density_spacing), dtype=float)
    embedding, density, charge = [], [], []
    for file, scale in zip(files, scales, strict=True):
        embedding.append(_resampled(file.embedding[0], file.grids.density_spacing, rho) * scale)
        density.append(_resampled(file.density[0, 0], file.grids.spacing, r))
        charge.append(_resampled(file.pair[0, 0], file.grids.spacing, r) * np.sqrt(scale))
    return EamTables(
        max(g.cutoff for g in grids),
        spacing,
        density_spacing,
        top_density,
        np.array(embedding),
        np.array([density] * len(files)),
        HARTREE_BOHR * np.array(charge)[:, None] * np.array(charge),
    )
