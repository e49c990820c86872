"""The kinds of value that only `box` has."""

from typing import Any, NamedTuple

import numpy as np

from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.deck.collections import ListOf, Row
from mdrun.deck.nodes import Node
from mdrun.deck.section import REQUIRED, Section, key
from mdrun.deck.values import Choice, Context, Integer, Kind, Name, Quantity, Schema, split_unit, truth_of
from mdrun.system import lattices

VECTORS = Row([Row([Quantity(units.LENGTH)] * 3, "[5, 0, 0]")] * 3, "[[5, 0, 0], [0, 5, 0], [0, 0, 5]]")
_NUMBER = Quantity(units.NUMBER)
_INDEX = Integer(-24, 24)
_DIRECTION = Row([_INDEX] * 3, "[1, 1, 0]")


class Density(NamedTuple):
    value: float
    by_mass: bool

    def volume(self, atoms: int, mass: float) -> float:
        return (mass if self.by_mass else atoms) / self.value


class DensityKind(Kind):
    """Mass per volume; or atoms per volume, in lj units or with a unit such as /nm^3."""

    summary = "mass or atoms per volume"

    def read(self, node: Node, context: Context) -> Density:
        unit = split_unit(node, context, f"a density, such as {units.DENSITY.example}")[1]
        counted = context.units.reduced or (unit is not None and unit.powers == units.NUMBER_DENSITY.powers)
        dimension = units.NUMBER_DENSITY if counted else units.DENSITY
        return Density(Quantity(dimension, positive=True).read(node, context), not counted)

    def write(self, value: Density, context: Context) -> Any:
        if value.by_mass or context.units.reduced:
            return Quantity(units.DENSITY).write(value.value, context)
        return f"{value.value!r} /Ang^3"

    def schema(self) -> Schema:
        return _NUMBER.schema()


class SizeKind(Kind):
    """The edge of a cube, three edges, or three vectors."""

    summary = "lengths"
    edges = Row([Quantity(units.LENGTH, positive=True)] * 3, "[20, 20, 30]", single=True)

    def read(self, node: Node, context: Context) -> Floats:
        if isinstance(node.value, list) and node.value and isinstance(node.value[0].value, list):
            return np.array(VECTORS.read(node, context))
        return np.diag(self.edges.read(node, context))

    def write(self, value: Floats, context: Context) -> Any:
        return value.tolist()

    def schema(self) -> Schema:
        return {"anyOf": [self.edges.schema(), VECTORS.schema()]}


class PeriodicKind(Choice):
    def __init__(self) -> None:
        super().__init__(["xyz", "xy", "none", "x", "y", "z", "xz", "yz"])

    def read(self, node: Node, context: Context) -> str:
        truth = truth_of(node)
        return super().read(node, context) if truth is None else "xyz" if truth else "none"


class Axes(Section):
    x: tuple[int, ...] = key(_DIRECTION, REQUIRED, "the crystal direction along x")
    y: tuple[int, ...] = key(_DIRECTION, REQUIRED, "the crystal direction along y")
    z: tuple[int, ...] = key(_DIRECTION, REQUIRED, "the crystal direction along z")


class OrientKind(Row):
    def __init__(self) -> None:
        super().__init__([_DIRECTION] * 3, "[[1, -1, 0], [1, 1, -2], [1, 1, 1]]")

    def read(self, node: Node, context: Context) -> tuple[Any, ...]:
        if not isinstance(node.value, dict):
            return super().read(node, context)
        axes = Axes.read(node, context)
        return axes.x, axes.y, axes.z

    def schema(self) -> Schema:
        return {"anyOf": [super().schema(), Axes.schema()]}


class MillerKind(ListOf):
    """(hkl), or (hkil) for a hexagonal lattice."""

    def __init__(self) -> None:
        super().__init__(_INDEX)

    def read(self, node: Node, context: Context) -> list[Any]:
        indices = super().read(node, context)
        if len(indices) == 4 and sum(indices[:3]) == 0:
            del indices[2]
        if len(indices) != 3 or not any(indices):
            raise node.error("expected the Miller indices of a plane, such as [1, 1, 1] or [0, 0, 0, 1].")
        return indices


class SiteKind(Kind):
    """Three fractions, with or without a species before them."""

    summary = "like `[0, 0.5, 0.5]` or `[Si, 0, 0.5, 0.5]`"
    bare = Row([_NUMBER] * 3, "[0, 0.5, 0.5]")
    named = Row([Name(), *[_NUMBER] * 3], "[Si, 0, 0.5, 0.5]")

    def read(self, node: Node, context: Context) -> tuple[Any, ...]:
        has_name = isinstance(node.value, list) and len(node.value) == 4
        return (self.named if has_name else self.bare).read(node, context)

    def write(self, value: tuple[Any, ...], context: Context) -> Any:
        return list(value)

    def schema(self) -> Schema:
        return {"anyOf": [self.bare.schema(), self.named.schema()]}


class OwnLattice(Section):
    vectors: tuple[Any, ...] = key(
        VECTORS, REQUIRED, "the three vectors of the unit cell, times a if it is given"
    )
    basis: list[tuple[Any, ...]] = key(ListOf(SiteKind()), REQUIRED, "the sites, in fractions of the vectors")


class LatticeKind(Kind):
    names = Choice(lattices.NAMES)
    summary = ", ".join(f"`{name}`" for name in lattices.NAMES)

    def read(self, node: Node, context: Context) -> str | OwnLattice:
        return (
            OwnLattice.read(node, context) if isinstance(node.value, dict) else self.names.read(node, context)
        )

    def write(self, value: str | OwnLattice, context: Context) -> Any:
        return value if isinstance(value, str) else value.write(context)

    def schema(self) -> Schema:
        return {"anyOf": [self.names.schema(), OwnLattice.schema()]}
