"""The compiled state of a system: its atoms, ghosts, neighbour list and forces.

Whatever the scheme, these methods speak of the whole system, and give every rank the same answer.
"""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdrun._kernels import Build
from mdrun._kernels.forces import Forces
from mdrun._kernels.neighbors import NeighborList
from mdrun.arrays import Floats, Ints
from mdrun.engine.neighbors import Neighbors
from mdrun.engine.schemes import Serial
from mdrun.formats.container import State, Streamed
from mdrun.parallel import world
from mdrun.parallel.shares import pieces
from mdrun.potentials.term import Term
from mdrun.system.cell import transform
from mdrun.system.system import PhasePoint, System

_LIST_STATE = ("built_at", "builds", "late_steps", "column_edge", "displacement2")
_ALL = slice(None)


class Engine:
    def __init__(
        self,
        system: System,
        terms: list[Term],
        neighbors: Neighbors,
        precision: str,
        threads: int,
        scheme: type[Serial],
    ) -> None:
        self.system, self.terms, self.threads = system, terms, threads
        self.build = Build(precision)
        self.step = 0
        self.cutoff = max(term.cutoff for term in terms)
        self.image_vectors = system.cell.short_vectors
        full = any(term.needs_full_list for term in terms)
        self.scheme = scheme(system, threads, full)
        self.atoms, self.boundary, self.owners = self.scheme.atoms, self.scheme.boundary, self.scheme.owners
        reach = self.cutoff, neighbors.skin_for(self.cutoff, system), neighbors.every or 0
        if neighbors.method == "all-pairs":
            self.neighbors = NeighborList(self.boundary, self.build.search.CLUSTER_WIDTH, *reach, full)
        else:
            self.neighbors = self.build.search.ClusterSearch(self.boundary, *reach, full)
        self.kernels = [term.kernel(self.build, self.neighbors) for term in terms]
        self.forces = Forces(self.neighbors, self.kernels)
        self._totals_at: tuple[int, Floats] = -1, np.zeros(7)

    def place(self, point: PhasePoint) -> None:
        """Follow with `start`, once the caller has let go of its own copy."""
        self.atoms.set("position", self.scheme.starting_rows(point.positions))
        self.atoms.set("velocity", self.scheme.starting_rows(point.velocities))

    def start(self) -> None:
        self.neighbors.rebuild()
        self.forces.evaluate(self.step)

    def _tails(self) -> Floats:
        energy, virial = sum(t.tail_energy for t in self.terms), sum(t.tail_virial for t in self.terms) / 3
        return np.array([energy, virial, virial, virial, 0, 0, 0]) / (self.system.cell.volume or 1)

    def _totals(self) -> Floats:
        if self._totals_at[0] != self.step:
            if self.forces.tallied_step != self.step:
                self.forces.evaluate(self.step)
            for term, kernel in zip(self.terms, self.kernels, strict=True):
                term.watch(kernel, self.step)
            with np.errstate(all="ignore"):
                self._totals_at = self.step, world().sum(self.forces.totals) + self._tails()
        return self._totals_at[1]

    def potential_energy(self) -> float:
        return float(self._totals()[0])

    def virial(self) -> Floats:
        """The sum of r F, as xx, yy, zz, yz, xz, xy."""
        return self._totals()[1:].copy()

    def kinetic_tensor(self) -> Floats:
        """The sum of m v v, in the same order."""
        return self.owners.sum(self.atoms.kinetic_tensor())

    def momentum(self) -> Floats:
        own = np.zeros(3)
        for piece in pieces(self.atoms.count):
            own += (self.atoms.get("velocity", piece) * self.atoms.masses(piece)[:, None]).sum(axis=0)
        return self.owners.sum(own)

    def largest(self, measure: Callable[[slice], Floats]) -> tuple[int, float]:
        """The atom whose measure is largest, and that; NaN is infinite. `measure` takes owned atoms' places."""
        best = -math.inf, 0
        for piece in pieces(self.atoms.count):
            with np.errstate(all="ignore"):
                values = np.nan_to_num(measure(piece), nan=math.inf, posinf=math.inf, neginf=-math.inf)
            best = max(best, (float(values.max()), -int(self.atoms.labels(piece)["id"][values.argmax()])))
        value, atom = max(self.owners.gather(best))
        return -atom, value

    def longest(self, name: str) -> tuple[int, float]:
        return self.largest(lambda piece: np.linalg.norm(self.atoms.get(name, piece), axis=1))

    def timings(self, stepping_seconds: float) -> dict[str, float]:
        """Where the time in the step loop went."""
        forces = self.forces
        parts = {
            "forces": forces.force_seconds,
            "neighbors": forces.neighbor_seconds,
            "ghosts": forces.ghost_seconds,
        }
        return parts | {"integration": max(0.0, stepping_seconds - sum(parts.values()))}

    def _in_input_order(self, atoms: slice, read: Callable[[slice], NDArray[Any]]) -> NDArray[Any]:
        """Values for a range of ids, from a function of owned atoms' places."""
        first, end, _ = atoms.indices(self.system.atoms)
        if self.owners.size == 1:
            return read(slice(first, end))
        places = slice(self.atoms.count_below(first), self.atoms.count_below(end))
        ids, rows = map(self.owners.concatenate, (self.atoms.labels(places)["id"], read(places)))
        ordered = np.empty_like(rows)
        ordered[ids - first] = rows
        return ordered

    def field(self, name: str, atoms: slice = _ALL) -> Floats:
        """velocity or force; or position, which may lie a little outside the cell."""
        return self._in_input_order(atoms, lambda places: self.atoms.get(name, places))

    def images(self, atoms: slice = _ALL) -> Ints:
        return self._in_input_order(atoms, lambda places: self.atoms.labels(places)["image"])

    def positions(self, atoms: slice = _ALL, unwrap: bool = False) -> Floats:
        if unwrap:
            return self.field("position", atoms) + transform(self.images(atoms), self.image_vectors)
        return self.system.cell.wrap(self.field("position", atoms))

    def shares_of_totals(self) -> Callable[[slice], Floats]:
        """A reader of atoms' parts of the energy and virial, in rows of 7. Tails are shared evenly."""
        own = np.frombuffer(self.forces.per_atom_values()).reshape(-1, 7)
        own += self._tails() / self.system.atoms
        return lambda atoms: self._in_input_order(atoms, own.__getitem__)

    def save(self) -> State:
        def streamed(dtype: str, read: Callable[[slice], Any]) -> Streamed:
            return Streamed(dtype, (self.system.atoms, 3), lambda: map(read, self.system.pieces()))

        return {
            "step": self.step,
            "position": streamed("f8", lambda piece: self.field("position", piece)),
            "velocity": streamed("f8", lambda piece: self.field("velocity", piece)),
            "reference": streamed("f8", lambda piece: self.field("reference", piece)),
            "image": streamed("i4", self.images),
            "image_vectors": self.image_vectors.tolist(),
            "list": {name: getattr(self.neighbors, name) for name in _LIST_STATE},
        } | self.scheme.save()

    def load(self, state: State) -> None:
        """The list, and with it each atom's owner and slot, is built again from the positions that it had."""

        def rows(name: str) -> NDArray[Any]:
            return self.scheme.starting_rows(state[name][self.system.share.span].copy())

        self.step = state["step"]
        self.atoms.set("position", rows("reference"))
        self.atoms.set("reference", rows("position"))  # to travel with the atoms
        self.atoms.set("velocity", rows("velocity"))
        self.atoms.set_images(rows("image"))
        self.scheme.load(state, self.cutoff + self.neighbors.skin)
        positions = self.atoms.get("reference")
        self.neighbors.column_edge = state["list"]["column_edge"]
        self.neighbors.rebuild(wrap=False)
        self.atoms.set("position", positions)
        del positions
        for name in _LIST_STATE:
            setattr(self.neighbors, name, state["list"][name])
        self.forces.evaluate(self.step)
