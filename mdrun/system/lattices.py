"""Crystal lattices, and their cells in any orientation or under any surface."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from mdrun.arrays import Floats, Ints

Centring = tuple[tuple[float, ...], ...]
_TOLERANCE = 1e-8
_NO_CENTRING = ((0, 0, 0),)
_BODY = ((0, 0, 0), (0.5, 0.5, 0.5))
_FACES = ((0, 0, 0), (0.5, 0.5, 0), (0.5, 0, 0.5), (0, 0.5, 0.5))

# The centring translations, and the sites on the cube's diagonal that they repeat.
_CUBIC: dict[str, tuple[Centring, list[float]]] = {
    "sc": (_NO_CENTRING, [0]),
    "bcc": (_BODY, [0]),
    "fcc": (_FACES, [0]),
    "diamond": (_FACES, [0, 0.25]),
    "rocksalt": (_FACES, [0, 0.5]),
    "zincblende": (_FACES, [0, 0.25]),
    "cesium-chloride": (_NO_CENTRING, [0, 0.5]),
}
NAMES = ["hcp", *_CUBIC]
COMPOUNDS = ("rocksalt", "zincblende", "cesium-chloride")
IDEAL_C_OVER_A = math.sqrt(8 / 3)


@dataclass
class Crystal:
    vectors: Floats  # of the cell, as rows
    sites: Floats  # in fractions of the cell
    sublattices: Ints  # of each site
    centring: Centring = _NO_CENTRING

    def shortest_along(self, direction: Floats) -> Floats:
        """The shortest lattice translation along a direction of whole numbers."""
        whole = direction / math.gcd(*(round(index) for index in direction))
        return whole / 2 if tuple(whole / 2 % 1) in self.centring else whole

    def supercell(self, edges: Floats) -> "Crystal":
        """The same crystal in the cell whose edges are these lattice translations, with x along the first."""
        corners = np.array(list(itertools.product((0, 1), repeat=3))) @ edges
        spans = zip(np.floor(corners.min(axis=0)) - 1, corners.max(axis=0) + 1, strict=True)
        cells = np.stack(np.meshgrid(*(np.arange(*span) for span in spans), indexing="ij"), -1).reshape(
            -1, 1, 3
        )
        sites = (cells + self.sites % 1).reshape(-1, 3) @ np.linalg.inv(edges)
        inside = ((sites > -_TOLERANCE) & (sites < 1 - _TOLERANCE)).all(axis=1)
        vectors = edges @ self.vectors
        x, z = _unit(vectors[0]), _unit(np.cross(vectors[0], vectors[1]))
        turned = vectors @ np.array([x, np.cross(z, x), z]).T
        turned[np.abs(turned) < _TOLERANCE * np.abs(turned).max()] = 0
        return Crystal(turned, np.abs(sites[inside]), np.tile(self.sublattices, len(cells))[inside])

    def oriented(self, directions: Floats) -> "Crystal":
        """Raises ValueError with a message for the user."""
        if not directions.any(axis=1).all():
            raise ValueError("[0, 0, 0] is not a direction. Give three that are perpendicular.")
        x, y, z = (_unit(row) for row in directions @ self.vectors)
        if max(abs(x @ y), abs(x @ z), abs(y @ z)) > 1e-6:
            raise ValueError(
                "the directions must be perpendicular, such as [1, -1, 0], [1, 1, -2], [1, 1, 1]."
            )
        if np.cross(x, y) @ z < 0:
            raise ValueError("the directions are left-handed. Reverse one of them.")
        return self.supercell(np.array([self.shortest_along(row) for row in directions]))

    def under_surface(self, miller: Floats) -> "Crystal":
        """A cell on the plane (hkl), rectangular if it can be, cut where the layers are farthest apart."""
        metric = self.vectors @ self.vectors.T
        most = int(np.abs(miller).max())
        lines = np.array(
            [line for line in itertools.product(range(most, -most - 1, -1), repeat=3) if any(line)]
        )
        lines = lines[np.argsort(np.einsum("ij,jk,ik->i", lines, metric, lines).round(9), kind="stable")]
        heights = lines @ miller
        first = lines[heights == 0][0]
        oblique = next(line for line in lines[heights == 0] if np.cross(first, line).any())
        second = _whole_direction(np.cross(miller, metric @ first), oblique, min(4 * most**2, 100))
        leaning = lines[heights == heights[heights > 0].min()][0]
        third = _whole_direction(np.linalg.solve(metric, miller).astype(float), leaning, 2 * most)
        edges = np.array([self.shortest_along(line) for line in (first, second, third)])
        edges[1] *= np.sign(np.linalg.det(edges @ self.vectors))
        crystal = self.supercell(edges)
        levels = np.sort(crystal.sites[:, 2])
        crystal.sites[:, 2] -= levels[np.diff(levels, prepend=levels[-1] - 1).round(7).argmax()]
        crystal.sites[crystal.sites[:, 2] < -_TOLERANCE, 2] += 1
        return crystal


def _unit(vector: Floats) -> Floats:
    return vector / np.linalg.norm(vector)


def _whole_direction(direction: Floats, otherwise: Floats, largest: int) -> Floats:
    """The direction in whole numbers up to `largest`, if the lattice has it."""
    for size in range(1, largest + 1):
        scaled = direction * size / np.abs(direction).max()
        if np.abs(scaled - scaled.round()).max() < 1e-6:
            return np.asarray(scaled.round())
    return otherwise


def named_crystal(name: str, c_over_a: float) -> Crystal:
    """The conventional cell, with a = 1."""
    if name == "hcp":
        vectors = np.array([[1, 0, 0], [-0.5, math.sqrt(0.75), 0], [0, 0, c_over_a]])
        return Crystal(vectors, np.array([[0, 0, 0], [1 / 3, 2 / 3, 0.5]]), np.zeros(2, np.intc))
    centring, diagonal = _CUBIC[name]
    sites = np.array([np.add(shift, along) % 1 for shift in centring for along in diagonal], float)
    sublattices = np.tile(np.arange(len(diagonal)) * (name in COMPOUNDS), len(centring))
    return Crystal(np.eye(3), sites, sublattices.astype(np.intc), centring)
