"""A pair potential from a file of values."""

from typing import Any

import numpy as np

from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.deck.section import REQUIRED, Nested, key
from mdrun.deck.values import Choice, Context, DeckPath, File, Text
from mdrun.errors import InputError, quoted, warn
from mdrun.formats.pair_table import PairTable, read_pair_table
from mdrun.potentials.curves import hermite_curve, slopes_of
from mdrun.potentials.pair import Kinds, Pair, PairEntry, PairSection, parameters_key
from mdrun.system.system import System

_ROUNDING = 1e-9


class TableEntry(PairEntry):
    file: DeckPath | None = key(File(), None, "this pair's own file")
    keyword: str | None = key(Text(), None, "this pair's section of a LAMMPS table")


class TableSection(PairSection):
    type: str = key(Choice(["table"]), REQUIRED, "the form")
    file: DeckPath | None = key(File(), None, "columns of r, U and optionally F; or a LAMMPS table")
    keyword: str | None = key(Text(), None, "the section of a LAMMPS table that has several")
    parameters: dict[str, Any] | None = parameters_key(Nested(TableEntry))

    def _listed(self) -> list[TableEntry]:
        return (
            [TableEntry()]
            if self.parameters is None
            else [e for e in self.parameters.values() if e is not None]
        )

    def check(self, context: Context) -> None:
        super().check(context)
        if self.tail:
            raise self.error("tail", "a table says nothing of what lies beyond it. Remove this key.")
        if self.file is None and any(entry.file is None for entry in self._listed()):
            raise self.error("file", "this key is missing. Name the table's file, here or for each pair.")
        for name in ("file", "keyword"):
            if getattr(self, name) and all(getattr(entry, name) for entry in self._listed()):
                warn(f"{self.given[name].where()}: every pair has its own, so this has no effect.")

    def files(self) -> list[DeckPath]:
        return [file for file in (self.file, *(entry.file for entry in self._listed())) if file is not None]

    def pairs(self, system: System, context: Context) -> dict[Kinds, Pair | None]:
        every_pair = dict.fromkeys(self.all_pairs(system), TableEntry())
        entries = every_pair if self.parameters is None else self.entries(system)
        return self.build_each(entries, lambda entry: self._pair(entry, context))

    def _pair(self, entry: TableEntry, context: Context) -> Pair:
        file = entry.file or self.file
        assert file is not None
        table = read_pair_table(file.path, entry.keyword or self.keyword)
        _convert(table, file, context)
        cutoff = entry.cutoff or self.cutoff or float(table.r[-1])
        if not table.r[0] < cutoff <= table.r[-1] * (1 + _ROUNDING):
            message = (
                f"{file.written} runs from {table.r[0]:g} to {table.r[-1]:g}. Choose a cutoff in that range."
            )
            raise (entry if entry.cutoff else self).error("cutoff", message)
        curve = hermite_curve(table.r, table.energy, _slopes(table, file))
        return Pair(curve, cutoff, shortest=float(table.r[0]) * (1 - _ROUNDING))


def _heading_scale(text: str, dimension: units.Dimension, file: DeckPath, context: Context) -> float | None:
    """The unit that a heading gives, in internal units."""
    try:
        unit = units.parse_unit(units.plain_spelling(text)).with_kelvin_as_energy()
    except ValueError:
        unit = None
    if unit is None or unit.powers != dimension.powers:
        if text and not context.units.reduced:
            warn(f"{file.path}: {quoted(text)} in the headings is not {dimension.name}, so it is ignored.")
        return None
    if context.units.reduced:
        raise _unconvertible(str(file.path), quoted(text), context)
    return unit.size / context.units.size(dimension) * context.units.scale(dimension)


def _unconvertible(where: str, written_in: str, context: Context) -> InputError:
    return InputError(
        f"{where}: the table is in {written_in} units, which do not convert to the deck's "
        f"'{context.units.name}'. Change the deck's units, or convert the table."
    )


def _convert(table: PairTable, file: DeckPath, context: Context) -> None:
    """To internal units: from those of the headings, or else of the UNITS: tag, or else of the deck."""
    system = units.SYSTEMS.get(table.units or context.units.name)
    if system is None or system.reduced != context.units.reduced:
        raise _unconvertible(f"{file.path}:1", str(table.units), context)
    length, energy, force = (
        _heading_scale(text, dimension, file, context)
        for text, dimension in zip(table.column_units, (units.LENGTH, units.ENERGY, units.FORCE), strict=True)
    )
    length, energy = length or system.scale(units.LENGTH), energy or system.scale(units.ENERGY)
    with np.errstate(over="ignore"):
        table.r, table.energy = table.r * length, table.energy * energy
        if table.force is not None:
            table.force = table.force * (force or energy / length)


def _slopes(table: PairTable, file: DeckPath) -> Floats:
    largest = max(table.r[-1], np.abs(table.energy).max())
    if not largest < 1e100 or np.diff(table.r).min() < 1e-12 * max(1, table.r[-1]):
        raise InputError(f"{file.path}: the table holds absurd distances or energies. Check its exponents.")
    slopes = slopes_of(table.r, table.energy)
    if table.force is None:
        return slopes
    mismatched = np.abs(table.force + slopes) > 0.2 * (np.abs(table.force) + np.abs(slopes))
    if mismatched[slopes != 0].sum() > 0.7 * (slopes != 0).sum():
        raise InputError(
            f"{file.path}: the forces are not -dU/dr of the energies. Check their sign and unit, or give "
            "just the columns r and U."
        )
    return -table.force
