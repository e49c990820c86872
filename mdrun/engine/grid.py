"""The grid of domains: its shape, and faces that give each rank about as many atoms."""

import math
from collections.abc import Callable, Iterator

import numpy as np

from mdrun.arrays import Floats
from mdrun.parallel import world
from mdrun.system.cell import reciprocal

SAMPLES = 8192  # of each coordinate, from all ranks together
FEWEST_SAMPLES = 32  # from one rank; a face then misplaces under 2 % of a domain's atoms


def grid_normals(vectors: Floats) -> Floats:
    """Reciprocal rows for the periodic directions, and for the open ones unit rows at right angles."""
    normals = reciprocal(vectors)
    for axis in np.flatnonzero(~vectors.any(axis=1)):
        across = np.eye(3) - reciprocal(normals).T @ normals  # what is left of each Cartesian axis
        lengths = np.linalg.norm(across, axis=1)
        best = axis if lengths[axis] > 0.5 else lengths.argmax()
        normals[axis] = across[best] / lengths[best]
    return normals


def shapes(ranks: int) -> Iterator[tuple[int, int, int]]:
    """Those that cut x most come first, and z least: clusters are stacked along z."""
    for a in range(ranks, 0, -1):
        for b in range(ranks // a if ranks % a == 0 else 0, 0, -1):
            if ranks % (a * b) == 0:
                yield a, b, ranks // (a * b)


def best_shape(ranks: int, extents: list[float], wraps: list[bool], reach: float) -> tuple[int, int, int]:
    """That with the least volume in a domain and its ghosts, to within a few per cent."""

    def volume(shape: tuple[int, int, int]) -> float:
        return math.prod(
            max(extent, reach) / count + reach * (2 if wrap else min(count - 1, 2))
            for extent, wrap, count in zip(extents, wraps, shape, strict=True)
        )

    least = min(map(volume, shapes(ranks)))
    return next(shape for shape in shapes(ranks) if volume(shape) <= 1.02 * least)


def _quantiles(own: Floats) -> Callable[[Floats], Floats]:
    """From a share of all atoms to the coordinate below which they lie. On a lattice, between two planes."""
    count = min(len(own), max(FEWEST_SAMPLES, SAMPLES // world().size))
    own.sort()
    samples = own[((np.arange(count) + 0.5) * len(own) / max(count, 1)).astype(int)]
    rows = world().concatenate(np.column_stack([samples, np.full(count, len(own) / max(count, 1))]))
    values, weights = rows[np.argsort(rows[:, 0], kind="stable")].T
    below = (np.cumsum(weights) - weights / 2) / weights.sum()
    return lambda shares: np.interp(shares, below, values)


def choose_cuts(
    periodic: tuple[bool, ...], normals: Floats, coordinates: Callable[[int], Floats], reach: float
) -> list[list[float]]:
    """The faces along each normal: from 0 to 1 in a periodic direction, and without end in an open one."""
    quantiles = [_quantiles(coordinates(axis)) for axis in range(3)]
    widths = 1 / np.linalg.norm(normals, axis=1)
    # Twice the span of the middle half ignores both vacuum and atoms that have flown off.
    spans = [2 * float(np.diff(quantile(np.array([0.25, 0.75])))[0]) for quantile in quantiles]
    extents = [(min(span, 1) if p else span) * w for span, p, w in zip(spans, periodic, widths, strict=True)]
    wraps = [p and extent + 2 * reach > w for extent, p, w in zip(extents, periodic, widths, strict=True)]
    cuts = []
    for axis, count in enumerate(best_shape(world().size, extents, wraps, reach)):
        low, high = (0.0, 1.0) if periodic[axis] else (-math.inf, math.inf)
        cuts.append([low, *np.clip(quantiles[axis](np.arange(1, count) / count), low, high).tolist(), high])
    return cuts
