"""Reading the DYNAMO tables that LAMMPS uses: funcfl (.eam), setfl (.eam.alloy) and Finnis-Sinclair (.eam.fs)."""

import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from ase.data import chemical_symbols

from mdrun.arrays import Floats
from mdrun.errors import InputError, quoted, warn
from mdrun.formats.text import (
    error_at,
    numbered_lines,
    open_text,
    read_float,
    read_integer,
    to_float,
    units_tag,
)

FORMATS = ("funcfl", "setfl", "finnis-sinclair")
_FEWEST_POINTS = 6


@dataclass
class Grids:
    densities: int
    density_spacing: float
    distances: int
    spacing: float
    cutoff: float


@dataclass
class EamFile:
    names: list[str]
    grids: Grids
    embedding: Floats  # [element][point]
    density: Floats  # [element that feels it][element that gives it][point]
    pair: Floats  # r φ, as [element][element][point]; in a funcfl file, the effective charge
    units: str | None
    format: str


class _Reader:
    def __init__(self, path: Path) -> None:
        self.path = path
        with open_text(path) as text:
            self.lines = [line for _, line in numbered_lines(path, text)]
        self.number = 0  # of the last line read
        self.shortest_table = math.inf
        self.doubt = "Is the file cut short, or not an EAM table?"

    def words(self, wanted: str) -> list[str]:
        while self.number < len(self.lines):
            self.number += 1
            if found := self.lines[self.number - 1].partition("#")[0].split():
                return found
        raise self.error(f"the file ends before {wanted}.")

    def error(self, message: str) -> InputError:
        return error_at(self.path, max(1, min(self.number, len(self.lines))), f"{message} {self.doubt}")

    def grids(self) -> Grids:
        words = self.words("the sizes of its tables")
        if len(words) < 5 or None in map(to_float, words[:5]):
            raise self.error(
                f"expected Nrho, drho, Nr, dr and the cutoff, but found {quoted(' '.join(words))}."
            )
        densities, distances = (read_integer(word, self.path, self.number) for word in words[:3:2])
        lengths = [read_float(words[k], self.path, self.number) for k in (1, 3, 4)]
        if min(densities, distances) < _FEWEST_POINTS or not 1e-12 < min(lengths) <= max(lengths) < 1e9:
            raise self.error(
                f"each table needs {_FEWEST_POINTS} points, and the spacings and the cutoff must be above 0."
            )
        return Grids(densities, lengths[0], distances, lengths[1], lengths[2])

    def atomic_number(self, element: str) -> int:
        """From the line that starts an element's tables: number, mass, lattice constant, lattice."""
        words = self.words(f"the tables of {element}")
        if not words[0].isdecimal() or len(words) < 2 or len(words[0]) > 3:
            raise self.error(
                f"expected the atomic number and mass of {element}, but found {quoted(' '.join(words))}."
            )
        return read_integer(words[0], self.path, self.number)

    def table(self, count: int, name: str) -> Floats:
        """Tables wrap at any column. Each starts on a new line; what is left of its last line is not used."""
        values: list[float] = []
        self.shortest_table = min(self.shortest_table, count)
        while len(values) < count:
            for word in self.words(f"the end of {name}")[: count - len(values)]:
                if word[0].isalpha():
                    raise self.error(
                        f"expected value {len(values) + 1} of {count} of {name}, but found {quoted(word)}."
                    )
                values.append(read_float(word, self.path, self.number))
        if max(map(abs, values)) > 1e100:
            raise self.error(f"{name} holds an absurd value.")
        return np.array(values)

    def finish(self) -> None:
        """LAMMPS passes over what follows the last table, yet it may mean that the tables are out of step."""
        spare = [
            number
            for number, line in enumerate(self.lines[self.number :], self.number + 1)
            for word in line.partition("#")[0].split()
            if to_float(word) is not None
        ]
        if len(spare) >= min(self.shortest_table, 100):
            self.number = spare[0]
            raise self.error("more tables follow here than this format has.")
        if spare:
            warn(
                f"{self.path}:{spare[0]}: {len(spare)} value(s) after the last table are not used. Check that no "
                "line is repeated, that Nrho and Nr are right, and that the file is plain EAM."
            )


def guess_format(path: Path, lines: list[str]) -> str:
    """By the name; or else by the fourth line, where two of the formats list their elements."""
    name = path.name.lower().removesuffix(".gz")
    if name.endswith((".fs", "_fs")):
        return "finnis-sinclair"
    words = [*lines, "", "", "", ""][3].split()
    lists_elements = len(words) > 1 and words[0].isdecimal() and to_float(words[1]) is None
    return "setfl" if name.endswith((".alloy", ".setfl")) or lists_elements else "funcfl"


def read_eam(path: Path, file_format: str | None) -> EamFile:
    reader = _Reader(path)
    file_format = file_format or guess_format(path, reader.lines)
    reader.doubt = (
        f"Is the file cut short, or not in the {file_format} format? The key 'format' can name another."
    )
    units = units_tag(reader.lines[0]) if reader.lines else None
    result = _funcfl(reader, units) if file_format == "funcfl" else _setfl(reader, units, file_format)
    reader.finish()
    return result


def _funcfl(reader: _Reader, units: str | None) -> EamFile:
    reader.number = 1
    number = reader.atomic_number("the element")
    grids = reader.grids()
    embedding = reader.table(grids.densities, "the embedding energy")
    charge, density = (
        reader.table(grids.distances, name) for name in ("the effective charge", "the density")
    )
    name = chemical_symbols[number] if number < len(chemical_symbols) else "X"
    return EamFile([name], grids, embedding[None], density[None, None], charge[None, None], units, "funcfl")


def _setfl(reader: _Reader, units: str | None, file_format: str) -> EamFile:
    reader.number = 3
    count, *names = reader.words("its list of elements")
    if count != str(len(names)) or not names or len(set(names)) < len(names):
        raise reader.error(
            f"expected the number of elements and their names, but found {quoted(' '.join([count, *names]))}."
        )
    grids, embedding, given = reader.grids(), [], []
    for name in names:
        reader.atomic_number(name)
        embedding.append(reader.table(grids.densities, f"the embedding energy of {name}"))
        tables = len(names) if file_format == "finnis-sinclair" else 1
        given.append(
            [reader.table(grids.distances, f"the density of {name}") for _ in range(tables)]
            * (len(names) // tables)
        )
    pair = np.zeros((len(names), len(names), grids.distances))
    for a, b in zip(*np.tril_indices(len(names)), strict=True):
        pair[a, b] = pair[b, a] = reader.table(grids.distances, f"the pair energy of {names[a]}-{names[b]}")
    return EamFile(names, grids, np.array(embedding), np.swapaxes(given, 0, 1), pair, units, file_format)
