"""A pair potential from a file of values."""

from typing import Any

import numpy as np

from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.deck.section import REQUIRED, Nested, key
from mdrun.deck.values import Choice, Context, DeckPath, File, Text
from mdrun.errors import InputError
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
        written_in = units.SYSTEMS.get(table.units or context.units.name)
        if written_in is None or written_in.reduced != context.units.reduced:
            raise InputError(
                f"{file.path}:1: the table is in {table.units} units, which do not convert to the deck's "
                f"'{context.units.name}'. Change the deck's units, or convert the table."
            )
        cutoff = entry.cutoff or self.cutoff or float(table.r[-1])
        if not table.r[0] < cutoff <= table.r[-1] * (1 + _ROUNDING):
            message = (
                f"{file.written} runs from {table.r[0]:g} to {table.r[-1]:g}. Choose a cutoff in that range."
            )
            raise (entry if entry.cutoff else self).error("cutoff", message)
        scale = written_in.scale(units.ENERGY)
        curve = hermite_curve(table.r, table.energy * scale, _slopes(table, file) * scale)
        return Pair(curve, cutoff, shortest=float(table.r[0]) * (1 - _ROUNDING))


def _slopes(table: PairTable, file: DeckPath) -> Floats:
    if not max(table.r[-1], np.abs(table.energy).max()) < 1e100 or np.diff(table.r).min() < 1e-12:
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
