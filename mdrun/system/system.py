"""A system: all that stays the same while the atoms move."""

from dataclasses import asdict, dataclass
from functools import cached_property

import numpy as np

from mdrun.arrays import Floats, Ints
from mdrun.formats.container import State
from mdrun.system.cell import Cell
from mdrun.system.species import Species


@dataclass
class PhasePoint:
    positions: Floats
    velocities: Floats


@dataclass
class System:
    cell: Cell
    species: list[Species]
    kinds: Ints  # each atom's place in `species`
    isotope_masses: Floats
    isotopes: Ints  # each atom's place in `isotope_masses`
    groups: dict[str, Ints]

    @property
    def atoms(self) -> int:
        return len(self.kinds)

    @property
    def names(self) -> list[str]:
        return [species.name for species in self.species]

    @cached_property
    def counts(self) -> list[int]:
        return list(map(int, np.bincount(self.kinds, minlength=len(self.species))))

    @cached_property
    def total_mass(self) -> float:
        return float((np.bincount(self.isotopes) * self.isotope_masses).sum())

    def masses(self, atoms: slice = slice(None)) -> Floats:
        return self.isotope_masses[self.isotopes[atoms]]

    def atom_name(self, atom: int) -> str:
        return f"atom {atom} ({self.species[self.kinds[atom]].name})"

    def save(self) -> State:
        return {
            "vectors": self.cell.vectors.tolist(),
            "periodic": self.cell.periodic,
            "species": [asdict(species) for species in self.species],
            "kinds": self.kinds,
            "isotope_masses": self.isotope_masses,
            "isotopes": self.isotopes,
            "groups": self.groups,
        }

    @classmethod
    def from_state(cls, state: State) -> "System":
        return cls(
            Cell(np.array(state["vectors"], float), tuple(state["periodic"])),
            [Species(**species) for species in state["species"]],
            state["kinds"].copy(),
            state["isotope_masses"].copy(),
            state["isotopes"].copy(),
            {name: members.copy() for name, members in state["groups"].items()},
        )
