"""The compiled state of a system: its atoms, ghosts, neighbour list and forces."""

import math
from collections.abc import Callable, Iterator
from typing import Any, ClassVar

import numpy as np

from mdrun._kernels import Build
from mdrun._kernels.atoms import Atoms
from mdrun._kernels.forces import Forces
from mdrun._kernels.ghosts import PeriodicImages
from mdrun._kernels.neighbors import NeighborList
from mdrun.arrays import Floats, Ints
from mdrun.deck import units
from mdrun.deck.collections import OrWord
from mdrun.deck.section import Section, key
from mdrun.deck.values import Choice, Context, Integer, Quantity
from mdrun.formats.container import State, Streamed
from mdrun.potentials.term import Term
from mdrun.system.cell import reciprocal, transform
from mdrun.system.system import PhasePoint, System

PIECE = 16384  # atoms that are read out at a time, so that output needs no second copy of the system
_LIST_STATE = ("built_at", "builds", "late_steps", "column_edge", "displacement2")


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


class Engine:
    def __init__(
        self, system: System, terms: list[Term], neighbors: Neighbors, precision: str, threads: int
    ) -> None:
        self.system, self.terms, self.threads = system, terms, threads
        self.build = Build(precision)
        self.step = 0
        self.cutoff = max(term.cutoff for term in terms)
        self.image_vectors = system.cell.short_vectors
        self.atoms = Atoms(system.kinds, system.isotopes, system.isotope_masses, threads)
        self.boundary = PeriodicImages(self.atoms, self.image_vectors, reciprocal(self.image_vectors))
        reach = self.cutoff, neighbors.skin_for(self.cutoff, system), neighbors.every or 0
        full = any(term.needs_full_list for term in terms)
        if neighbors.method == "all-pairs":
            self.neighbors = NeighborList(self.boundary, self.build.search.CLUSTER_WIDTH, *reach, full)
        else:
            self.neighbors = self.build.search.ClusterSearch(self.boundary, *reach, full)
        self.kernels = [term.kernel(self.build, self.neighbors) for term in terms]
        self.forces = Forces(self.neighbors, self.kernels)

    def place(self, point: PhasePoint) -> None:
        """Follow with `start`, once the caller has let go of its own copy."""
        self.atoms.set("position", point.positions)
        self.atoms.set("velocity", point.velocities)

    def start(self) -> None:
        self.neighbors.rebuild()
        self.forces.evaluate(self.step)

    def _tallied(self) -> Forces:
        if self.forces.tallied_step != self.step:
            self.forces.evaluate(self.step)
        for term, kernel in zip(self.terms, self.kernels, strict=True):
            term.watch(kernel, self.step)
        return self.forces

    def _per_volume(self, value: float) -> float:
        return value / self.system.cell.volume if value else 0.0

    def potential_energy(self) -> float:
        return self._tallied().energy + self._per_volume(sum(term.tail_energy for term in self.terms))

    def virial(self) -> Floats:
        """The sum of r F, as xx, yy, zz, yz, xz, xy."""
        virial = np.array(self._tallied().virial)
        virial[:3] += self._per_volume(sum(term.tail_virial for term in self.terms)) / 3
        return virial

    def per_atom(self) -> tuple[Floats, Floats]:
        """Each atom's share of the energy and of the virial. Tail corrections are shared evenly."""
        values = np.frombuffer(self.forces.per_atom_values()).reshape(-1, 7)
        values[:, 0] += self._per_volume(sum(term.tail_energy for term in self.terms)) / len(values)
        values[:, 1:4] += self._per_volume(sum(term.tail_virial for term in self.terms)) / 3 / len(values)
        return values[:, 0], values[:, 1:]

    def timings(self, stepping_seconds: float) -> dict[str, float]:
        """Where the time in the step loop went."""
        forces = self.forces
        parts = {
            "forces": forces.force_seconds,
            "neighbors": forces.neighbor_seconds,
            "ghosts": forces.ghost_seconds,
        }
        return parts | {"integration": max(0.0, stepping_seconds - sum(parts.values()))}

    def pieces(self) -> Iterator[slice]:
        count = self.system.atoms
        return (slice(first, min(first + PIECE, count)) for first in range(0, count, PIECE))

    def field(self, name: str, atoms: slice = slice(None)) -> Floats:
        """velocity or force; or position, which may lie a little outside the cell."""
        return self.atoms.get(name, *atoms.indices(self.system.atoms)[:2])

    def images(self, atoms: slice = slice(None)) -> Ints:
        return self.atoms.get_images(*atoms.indices(self.system.atoms)[:2])

    def positions(self, atoms: slice = slice(None), unwrap: bool = False) -> Floats:
        if unwrap:
            return self.field("position", atoms) + transform(self.images(atoms), self.image_vectors)
        return self.system.cell.wrap(self.field("position", atoms))

    def largest(self, measure: Callable[[slice], Floats]) -> tuple[int, float]:
        """The atom whose vector is longest, and the length. NaN counts as infinite."""
        best = 0, -1.0
        for piece in self.pieces():
            with np.errstate(all="ignore"):
                lengths = np.nan_to_num(np.linalg.norm(measure(piece), axis=1), nan=math.inf, posinf=math.inf)
            if lengths.max() > best[1]:
                best = piece.start + int(lengths.argmax()), float(lengths.max())
        return best

    def save(self) -> State:
        def streamed(dtype: str, read: Callable[[slice], Any]) -> Streamed:
            return Streamed(dtype, (self.system.atoms, 3), lambda: map(read, self.pieces()))

        return {
            "step": self.step,
            "position": streamed("f8", lambda piece: self.field("position", piece)),
            "velocity": streamed("f8", lambda piece: self.field("velocity", piece)),
            "reference": streamed("f8", lambda piece: self.field("reference", piece)),
            "image": streamed("i4", self.images),
            "image_vectors": self.image_vectors.tolist(),
            "list": {name: getattr(self.neighbors, name) for name in _LIST_STATE},
        }

    def load(self, state: State) -> None:
        """The list, and with it the order of the atoms, is built again from the positions that it had."""
        self.step = state["step"]
        self.atoms.set("position", state["reference"].copy())
        self.atoms.set_images(state["image"].copy())
        self.neighbors.column_edge = state["list"]["column_edge"]
        self.neighbors.rebuild(wrap=False)
        self.atoms.set("position", state["position"].copy())
        self.atoms.set("velocity", state["velocity"].copy())
        for name in _LIST_STATE:
            setattr(self.neighbors, name, state["list"][name])
        self.forces.evaluate(self.step)
