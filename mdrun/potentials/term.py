"""What every term of a potential provides."""

import abc
from dataclasses import dataclass, field
from typing import Any, ClassVar

from mdrun._kernels import Build, forces
from mdrun._kernels.neighbors import NeighborList
from mdrun.deck.collections import ListOf
from mdrun.deck.section import Section, key
from mdrun.deck.values import Context, DeckPath, Name
from mdrun.errors import quoted, remedy
from mdrun.system.species import find_species
from mdrun.system.system import System


@dataclass
class Term(abc.ABC):
    """A term, resolved for the species of one system."""

    description: str
    cutoff: float
    covered: set[tuple[int, int]]  # pairs of species, the lower first
    tail_energy: float = field(default=0.0, kw_only=True)  # times the volume
    tail_virial: float = field(default=0.0, kw_only=True)  # the sum of r·F, times the volume
    needs_full_list: ClassVar[bool] = False

    @abc.abstractmethod
    def kernel(self, build: Build, neighbors: NeighborList) -> forces.Term: ...

    def inner_part(self, start: float, end: float) -> "Term":
        """What r-RESPA evaluates at every inner step, if it splits forces between these distances."""
        return self

    def watch(self, kernel: Any, step: int) -> None:  # noqa: B027
        """Warn of whatever the kernel has noticed by this step."""

    def shortest_distance(self, first: int, second: int) -> float:
        """Below this distance, the term is not defined for two species."""
        return 0.0


class TermSection(Section):
    type: str
    is_hard: ClassVar[bool] = False
    species: list[str] | None = key(ListOf(Name(), single=True), None, "keep the term to these species")

    def resolve(self, system: System, context: Context) -> Term:
        raise NotImplementedError

    def files(self) -> list[DeckPath]:
        return []

    def chosen_species(self, system: System) -> list[int]:
        chosen = set()
        for name in self.species or system.names:
            kind = find_species(name, system.names)
            if kind is None:
                raise self.error("species", f"the box has no {quoted(name)}. {remedy(name, system.names)}")
            chosen.add(kind)
        return sorted(chosen)
