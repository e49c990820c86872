"""Frames of extended XYZ, in ASE's units and signs."""

from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from mdrun._kernels.text import format_rows
from mdrun.arrays import Floats, Ints
from mdrun.deck import units
from mdrun.deck.units import UnitSystem
from mdrun.engine import Engine

_WIDTHS = {"pos": 3, "velocities": 3, "masses": 1, "momenta": 3, "forces": 3, "initial_charges": 1}
_FULL_TENSOR = [0, 5, 4, 5, 1, 3, 4, 3, 2]  # from xx, yy, zz, yz, xz, xy


def picoseconds(time: float, system: UnitSystem) -> float:
    """Reduced times stay as they are."""
    return time if system.reduced else time / units.SYSTEMS["metal"].scale(units.TIME)


def members_in(piece: slice, members: Ints | None) -> slice | NDArray[np.intc]:
    """The rows of a piece that belong to a group."""
    if members is None:
        return slice(None)
    first, end = np.searchsorted(members, [piece.start, piece.stop])
    return members[first:end] - np.intc(piece.start)


def _quoted(values: Iterable[float]) -> str:
    return '"' + " ".join(repr(float(value) + 0.0) for value in values) + '"'


class XyzFrames:
    def __init__(
        self,
        engine: Engine,
        system: UnitSystem,
        columns: list[str],
        *,
        exact: bool = False,
        unwrap: bool = False,
        members: Ints | None = None,
    ) -> None:
        self.engine, self.units, self.exact, self.unwrap, self.members = (
            engine,
            system,
            exact,
            unwrap,
            members,
        )
        species = engine.system.species
        wanted = {"pos", *columns}
        if wanted & {"velocities", "momenta"}:  # ASE finds velocities and temperature from these two
            wanted |= {"masses", "momenta"}
        if exact and any(one.charge for one in species):
            wanted.add("initial_charges")
        self.columns = [name for name in _WIDTHS if name in wanted]
        named = any(one.name != one.element for one in species)  # ASE takes only elements as species
        properties = [f"{name}:R:{_WIDTHS[name]}" for name in self.columns] + ["species_name:S:1"] * named
        self.properties = ":".join(["species:S:1", *properties])
        self.starts = [one.element.ljust(2).encode() for one in species]
        self.ends = [(f" {one.name}\n" if named else "\n").encode() for one in species]

    def frame(self, time: float, with_energy: bool = True) -> Iterator[bytes]:
        system = self.engine.system
        count = system.atoms if self.members is None else len(self.members)
        yield f"{count}\n{self._header(time, with_energy and self.members is None)}\n".encode()
        for piece in self.engine.pieces():
            rows = members_in(piece, self.members)
            values = np.column_stack([self._values(name, piece) for name in self.columns])
            yield format_rows(system.kinds[piece][rows], self.starts, values[rows], self.ends, self.exact)

    def _header(self, time: float, with_energy: bool) -> str:
        cell = self.engine.system.cell
        entries = [f"Lattice={_quoted(cell.vectors.ravel())}"] if cell.vectors.any() else []
        entries += [f"Properties={self.properties}", f"step={self.engine.step}"]
        entries.append(f"time={float(f'{picoseconds(time, self.units):.13g}')!r}")
        if with_energy:
            entries.append(f"energy={self.engine.potential_energy()!r}")
        if with_energy and cell.volume:
            entries.append(f"stress={_quoted(-self.engine.virial()[_FULL_TENSOR] / cell.volume)}")
        return " ".join(
            [*entries, f'pbc="{" ".join("T" if periodic else "F" for periodic in cell.periodic)}"']
        )

    def _values(self, name: str, piece: slice) -> Floats:
        engine, system = self.engine, self.engine.system
        match name:
            case "pos":
                return engine.positions(piece, self.unwrap)
            case "velocities":
                return engine.field("velocity", piece)
            case "momenta":
                return engine.field("velocity", piece) * system.masses(piece)[:, None]
            case "forces":
                return engine.field("force", piece)
            case "masses":
                return system.masses(piece)
        return np.array([one.charge for one in system.species])[system.kinds[piece]]
