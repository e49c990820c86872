"""Atoms in a cell, as the builders make them."""

from dataclasses import dataclass, field, replace

import numpy as np

from mdrun import machine
from mdrun.arrays import Flags, Floats, Ints
from mdrun.deck.nodes import Node
from mdrun.system.cell import Cell, transform

BYTES_PER_ATOM = 200  # all that does not grow with the cutoff
MOST_ATOMS = 1_000_000_000  # slots are counted in 32 bits


@dataclass
class Structure:
    cell: Cell
    names: list[str]
    kinds: Ints  # each atom's place in `names`
    positions: Floats
    velocities: Floats | None = None
    masses: Floats | None = None
    elements: dict[str, str] = field(default_factory=dict)
    images: Floats | None = None  # a file's image flags; selections see the positions without them

    def take(self, chosen: Flags | Ints) -> "Structure":
        return replace(
            self,
            kinds=self.kinds[chosen],
            positions=self.positions[chosen],
            velocities=None if self.velocities is None else self.velocities[chosen],
            masses=None if self.masses is None else self.masses[chosen],
            images=None if self.images is None else self.images[chosen],
        )

    def unwrapped(self) -> Floats:
        if self.images is None:
            return self.positions
        return self.positions + transform(self.images, self.cell.periodic_vectors)

    def repeated(self, counts: tuple[int, ...]) -> "Structure":
        """Copy after copy, with the last direction varying fastest."""
        shifts = transform(np.indices(counts, np.intc).reshape(3, -1).T, self.cell.vectors)
        result = self.take(np.tile(np.arange(len(self.kinds), dtype=np.intc), len(shifts)))
        result.positions.reshape(len(shifts), -1, 3)[...] += shifts[:, None]
        result.cell = Cell(self.cell.vectors * np.array(counts)[:, None], self.cell.periodic)
        result.images = None  # they counted crossings of the smaller cell
        return result


def index_names(names: list[str]) -> tuple[list[str], Ints]:
    """The distinct names, in the order of their first use, and each atom's place among them."""
    places = {name: place for place, name in enumerate(dict.fromkeys(names))}
    return list(places), np.array([places[name] for name in names], np.intc)


def require_room(atoms: int, node: Node) -> None:
    """Refuse a system that cannot fit, before any of it is allocated."""
    needed, granted = atoms * BYTES_PER_ATOM, machine.granted_memory()
    if needed > granted:
        raise node.error(
            f"{atoms:,} atoms need at least {machine.format_bytes(needed)} of memory, but this job has "
            f"{machine.format_bytes(granted)}. Make the system smaller, or ask for more memory."
        )
    if atoms > MOST_ATOMS:
        raise node.error(
            f"{atoms:,} atoms are more than the limit of {MOST_ATOMS:,}. Make the system smaller."
        )
