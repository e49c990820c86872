"""The keys of `neighbors`."""

from typing import ClassVar

from mdrun.deck import units
from mdrun.deck.collections import OrWord
from mdrun.deck.section import Section, key
from mdrun.deck.values import Choice, Context, Integer, Quantity
from mdrun.system.system import System

MOST_NEIGHBORS = 50_000  # a block's tile is indexed in 16 bits


class Neighbors(Section):
    method: str = key(
        Choice(["auto", "cells", "verlet", "all-pairs"]),
        "auto",
        "verlet (which auto chooses) keeps a list with a skin; cells searches at every step; all-pairs never does",
    )
    skin: float | None = key(
        Quantity(units.LENGTH, negative=False), None, "how far the list reaches past the cutoff"
    )
    every: int | None = key(
        OrWord(Integer(1), "auto"), None, "steps between builds; auto never misses a pair"
    )
    short = "method"
    mistaken: ClassVar = {"buffer": "skin", "rebuild": "every"}

    def check(self, context: Context) -> None:
        if self.method == "cells" and self.skin is None and (self.every or 1) > 1:
            raise self.error("every", "'cells' has no skin, so it must search at every step. Add a skin.")

    def skin_for(self, cutoff: float, system: System) -> float:
        """In a thin gas a search costs far more than a step, so the skin grows with the spacing of the atoms."""
        if self.skin is not None or self.method == "cells":
            return self.skin or 0.0
        spacing = (system.cell.volume / system.atoms) ** (1 / 3) if all(system.cell.periodic) else 0.0
        return max(0.16 * cutoff, min(0.3 * spacing, 0.5 * cutoff))
