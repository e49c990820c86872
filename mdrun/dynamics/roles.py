"""Which atoms a stage holds fixed, and which it acts on: a bit for each group, which travels with the atom."""

import numpy as np

from mdrun._kernels.atoms import FREE_ROLE
from mdrun.engine import Engine
from mdrun.parallel import world
from mdrun.system.system import System

MOST_GROUPS = 15  # in one stage


def free_count(system: System, fixed: list[str], group: str | None = None) -> int:
    """Of the atoms in a group, or of all."""
    if not fixed:
        return system.atoms if group is None else system.group_sizes[group]
    chosen = ~system.own_members(fixed)
    return int(world().sum((chosen if group is None else chosen & system.own_members([group])).sum()))


def degrees_of_freedom(atoms: int, conserves_momentum: bool) -> int:
    return 3 * atoms - 3 if conserves_momentum and atoms > 1 else 3 * atoms


class Roles:
    def __init__(self, engine: Engine, fixed: list[str]) -> None:
        self.engine, self.fixed = engine, fixed
        self.bits: dict[str | None, int] = {None: FREE_ROLE}
        if fixed or engine.has_roles:
            self.marks = np.full(engine.atoms.count, FREE_ROLE, np.uint16)
            for group in fixed:
                self.marks[self._places(group)] = 0
            self._set_marks()

    def of(self, group: str | None) -> int:
        """The bit of a group's free atoms. None stands for all."""
        if group not in self.bits:
            assert group is not None
            self.bits[group] = FREE_ROLE << len(self.bits)
            self.marks = self.engine.atoms.labels()["roles"].copy()
            places = self._places(group)
            self.marks[places[self.marks[places] > 0]] |= self.bits[group]
            self._set_marks()
        return self.bits[group]

    def count(self, group: str | None = None) -> int:
        return free_count(self.engine.system, self.fixed, group)

    def stop_fixed_atoms(self) -> None:
        if self.fixed:
            atoms = self.engine.atoms
            atoms.set("velocity", np.where(atoms.labels()["roles"][:, None] > 0, atoms.get("velocity"), 0.0))

    def _set_marks(self) -> None:
        self.engine.atoms.set_roles(self.marks)
        self.engine.has_roles = bool(self.fixed) or len(self.bits) > 1

    def _places(self, group: str) -> np.ndarray:
        """Of a group's members among the owned atoms."""
        atoms, system, found = self.engine.atoms, self.engine.system, []
        for piece in system.pieces():
            first, end = atoms.count_below(piece.start), atoms.count_below(piece.stop)
            ids = atoms.labels(slice(first, end))["id"]
            found.append(first + np.flatnonzero(np.isin(ids, system.members(group, piece))))
        return np.concatenate(found)
