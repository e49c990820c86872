"""Flat walls across open directions."""

import functools
from collections.abc import Iterator
from typing import ClassVar

import numpy as np

from mdrun._kernels import actions
from mdrun._kernels.loop import Operator
from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.deck.collections import OrWord, Row
from mdrun.deck.nodes import DeckError
from mdrun.deck.section import REQUIRED, key
from mdrun.deck.values import Choice, Context, Quantity
from mdrun.dynamics.external.section import OnGroup
from mdrun.dynamics.part import Part, Setting
from mdrun.engine import Engine
from mdrun.errors import RunError
from mdrun.system.selection import Range

_PLACES = Row([OrWord(Quantity(units.LENGTH), "null")] * 2, "[0, null]")
_LENGTH = Quantity(units.LENGTH, positive=True)
_FORMS: dict[str, tuple[type[actions.Wall], list[str]]] = {
    "reflect": (actions.Mirror, []),
    "harmonic": (actions.HarmonicWall, ["stiffness"]),
    "lennard-jones": (actions.LennardJonesWall, ["epsilon", "sigma", "cutoff"]),
}


class WallSection(OnGroup):
    type: str = key(Choice(["wall"]), REQUIRED, "the action")
    x: Range = key(_PLACES, None, "the x of a wall below the atoms, and of one above; null for none")
    y: Range = key(_PLACES, None, "the same for y")
    z: Range = key(_PLACES, None, "the same for z")
    form: str = key(Choice(_FORMS, mistaken={"lj93": "lennard-jones"}), "reflect", "how it turns atoms back")
    stiffness: float | None = key(Quantity(units.STIFFNESS, positive=True), None, "harmonic: k in k d² / 2")
    epsilon: float | None = key(
        Quantity(units.ENERGY, positive=True), None, "lennard-jones: the 9-3 form's ε"
    )
    sigma: float | None = key(_LENGTH, None, "lennard-jones: its σ")
    cutoff: float | None = key(_LENGTH, None, "lennard-jones: where it ends")
    mistaken: ClassVar = {"k": "stiffness", "style": "form"}

    def planes(self) -> Iterator[tuple[int, float, int]]:
        """The axis, the place along it, and the side that the atoms are on."""
        for axis, places in enumerate((self.x, self.y, self.z)):
            for place, side in zip(places or (None, None), (1, -1), strict=True):
                if place is not None:
                    yield axis, place, side

    def check(self, context: Context) -> None:
        if not any(self.planes()):
            raise self.node.error("this has no wall. Place one, as in 'z: [0, null]'.")
        for form, (_, names) in _FORMS.items():
            for name in names:
                if form == self.form and name not in self.given:
                    raise self.error(name, f"this key is missing. A {form} wall needs {', '.join(names)}.")
                if form != self.form and name in self.given:
                    raise self.error(name, f"goes only with 'form: {form}'. Remove it, or set that form.")
        for name in "xyz":
            low, high = getattr(self, name) or (None, None)
            if low is not None and high is not None and low >= high:
                raise self.error(name, "the first wall must lie below the second. Swap them.")

    @property
    def is_static(self) -> bool:
        return self.form != "reflect"

    @property
    def joins_drift(self) -> bool:
        return self.form == "reflect"

    def check_against(self, engine: Engine, duration: float) -> None:
        for axis, _, _ in self.planes():
            if engine.system.cell.periodic[axis] or engine.system.cell.periodic_vectors[:, axis].any():
                raise self.error(
                    "xyz"[axis], "a wall needs an open direction. Leave this one out of box.periodic."
                )

    def trespass(self, engine: Engine, role: int) -> DeckError | None:
        """The error for an atom that is where the wall allows none."""
        for axis, place, side in self.planes() if self.form != "harmonic" else ():
            atom, depth = engine.largest(functools.partial(_depths, engine, role, axis, place, side))
            if depth > 0 or (depth == 0 and self.form == "lennard-jones"):
                name = engine.system.atom_name(atom)
                return self.error(
                    "xyz"[axis], f"{name} starts in or behind the wall. Move the wall outwards."
                )
        return None

    def part(self, setting: Setting) -> Part:
        return Walls(self, setting)


def _depths(engine: Engine, role: int, axis: int, place: float, side: int, piece: slice) -> Floats:
    depths = side * (place - engine.atoms.get("position", piece)[:, axis])
    return np.where(engine.atoms.labels(piece)["roles"] & role, depths, -np.inf)


class Walls(Part):
    def __init__(self, section: WallSection, setting: Setting) -> None:
        super().__init__(setting)
        starting = self.engine.step == setting.steps.start
        if starting and (error := section.trespass(self.engine, setting.roles.of(section.group))):
            raise RunError(f"at step {self.engine.step}: {error}")
        kind, names = _FORMS[section.form]
        self.mirrors: list[Operator] = []
        for plane in section.planes():
            wall = kind(self.engine.boundary, setting.roles.of(section.group), *plane)
            for name in names:
                setattr(wall, name, getattr(section, name))
            (self.actions if section.is_static else self.mirrors).append(wall)

    def after_drift(self, share: float) -> list[Operator]:
        return self.mirrors
