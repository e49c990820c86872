"""A pair potential typed in the deck, in the deck's units."""

from typing import Any

import numpy as np

from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.deck.collections import MapOf
from mdrun.deck.nodes import Node, Problems
from mdrun.deck.section import REQUIRED, key
from mdrun.deck.values import Choice, Context, Kind, Quantity, Schema, Text, rounded, split_unit, text_of
from mdrun.errors import remedy, warn
from mdrun.potentials.curves import jumps, poles
from mdrun.potentials.expression import Expression
from mdrun.potentials.pair import CUTOFF, Kinds, Pair, PairEntry, PairSection, parameters_key
from mdrun.system.system import System


class ExpressionKind(Text):
    def read(self, node: Node, context: Context) -> Expression:
        try:
            return Expression(text_of(node, "a formula in r"))
        except ValueError as error:
            raise node.error(str(error)) from None

    def write(self, value: Expression, context: Context) -> str:
        return value.text


class AnyQuantity(Quantity):
    """A number in the deck's units of energy and length; kelvins count as energy."""

    def __init__(self) -> None:
        super().__init__(units.NUMBER)

    def read(self, node: Node, context: Context) -> float:
        number, unit = split_unit(node, context, "a number, with or without a unit")
        if unit is None:
            return number
        unit = unit.with_kelvin_as_energy()
        energy = unit.powers[1]
        dimension = units.Dimension("", "", energy=energy, length=unit.powers[0] - 2 * energy)
        if dimension.powers != unit.powers or abs(energy) > 2 or abs(dimension.parts["length"]) > 19:
            raise node.error("a formula's parameters are made of energy and length. Check the unit.")
        return rounded(number * (unit.size / context.units.size(dimension)))


class FormulaEntry(PairEntry):
    values: dict[str, float]


class FormulaEntryKind(Kind):
    names = MapOf(Text(), AnyQuantity(), "{e: 0.0104, s: 3.4}")

    def read(self, node: Node, context: Context) -> FormulaEntry:
        entry = FormulaEntry(node)
        entry.values = self.names.read(node, context)
        assert isinstance(node.value, dict)
        entry.given = node.value
        if entry.values.pop("cutoff", None) is not None:
            entry.cutoff = CUTOFF.read(node.value["cutoff"], context)
        return entry

    def write(self, value: FormulaEntry, context: Context) -> Any:
        return value.values | value.write(context)

    def schema(self) -> Schema:
        return self.names.schema()


class FormulaSection(PairSection):
    type: str = key(Choice(["formula"]), REQUIRED, "the form")
    energy: Expression = key(ExpressionKind(), REQUIRED, "the energy of a pair, as a formula in r")
    parameters: dict[str, Any] | None = parameters_key(FormulaEntryKind())

    def check(self, context: Context) -> None:
        super().check(context)
        problems, names = Problems(), self.energy.names - {"r"}
        if "r" not in self.energy.names:
            raise self.error("energy", "the formula does not depend on the distance. Call the distance r.")
        if "cutoff" in names:
            raise self.error("energy", "'cutoff' is a key, and cannot be a parameter too. Call it rc here.")
        if self.parameters is None and names - {"pi"}:
            wanted = ", ".join(sorted(names - {"pi"}))
            raise self.error("parameters", f"this key is missing. Give {wanted} for each pair under it.")
        for entry in filter(None, (self.parameters or {}).values()):
            for name in entry.values.keys() - names:
                hint = remedy(name, sorted(names)) if names else "Remove it."
                problems.add(entry.error(name, f"the formula has no such parameter. {hint}"))
            for name in names - entry.values.keys() - {"pi"}:
                problems.add(entry.error(name, "the formula uses this parameter. Give its value."))
        problems.raise_any()

    def pairs(self, system: System, context: Context) -> dict[Kinds, Pair | None]:
        plain = FormulaEntry(self.given["energy"])
        plain.values = {}
        entries = (
            dict.fromkeys(self.all_pairs(system), plain) if self.parameters is None else self.entries(system)
        )
        return self.build_each(entries, lambda entry: self._pair(entry, context.units.scale(units.ENERGY)))

    def _pair(self, entry: FormulaEntry, scale: float) -> Pair:
        def curve(r: Floats) -> tuple[Floats, Floats]:
            energy, slope = self.energy(r, entry.values)
            return energy * scale, np.broadcast_to(slope, r.shape) * -scale

        cutoff = self.cutoff_of(entry)
        r = np.linspace(0, cutoff, 1001)[1:]
        undefined = r[~np.isfinite(curve(r)).all(axis=0)]
        core = float(undefined.max(initial=0))
        core = float(poles(curve, r[r > core][:-1:4]).max(initial=core))
        if core > 0.8 * cutoff:
            raise entry.node.error(
                f"the formula has no finite value at r = {core:g}. Mend it, or the cutoff."
            )
        shortest = core + float(r[0]) if core else 0.0
        places, sizes = jumps(curve, np.linspace(core + r[0], cutoff * (1 - 1e-9), 250))
        if places.size:
            warn(
                f"{entry.node.where()}: the formula jumps by {sizes[-1] / scale:.3g} at r = {places[-1]:g}. "
                "Atoms that get there will feel a huge force. Make it continuous."
            )
        return Pair(curve, cutoff, shortest=shortest)
