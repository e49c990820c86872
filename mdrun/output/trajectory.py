"""NAME.xyz or NAME.dcd."""

import os
from pathlib import Path

import numpy as np

from mdrun.deck.units import UnitSystem
from mdrun.engine import Engine
from mdrun.formats import dcd
from mdrun.formats.container import State
from mdrun.output.files import GrowingFile, writing
from mdrun.output.frames import XyzFrames, members_in, picoseconds
from mdrun.output.observables import Moment
from mdrun.output.settings import TrajectorySection
from mdrun.system.cell import transform


class Trajectory(GrowingFile):
    def __init__(self, path: Path, section: TrajectorySection, engine: Engine, units: UnitSystem) -> None:
        super().__init__(path)
        self.section, self.engine, self.units = section, engine, units
        self.members = None if section.group is None else engine.system.groups[section.group]

    def add(self, moment: Moment, every: int) -> None:
        raise NotImplementedError

    def save(self) -> State:
        return super().save() | {"group": self.section.group}


class XyzTrajectory(Trajectory):
    def add(self, moment: Moment, every: int) -> None:
        frames = XyzFrames(
            self.engine, self.units, self.section.columns, unwrap=self.section.unwrap, members=self.members
        )
        for text in frames.frame(moment.time):
            self.write(text)


class DcdTrajectory(Trajectory):
    """The header counts the frames, so it is written again after each."""

    checked_from = dcd.HEADER_BYTES
    frames = 0
    timing = (0, 1, 0.0)  # the first frame's step, the steps between frames, and the timestep in ps

    def create(self) -> None:
        super().create()
        self.write(self._header())

    def add(self, moment: Moment, every: int) -> None:
        cell = self.engine.system.cell
        turn = dcd.standard_frame(cell.vectors) if cell.volume else np.eye(3)
        pieces = []
        for piece in self.engine.pieces():
            positions = self.engine.positions(piece, self.section.unwrap)[members_in(piece, self.members)]
            pieces.append(transform(positions, turn).astype(np.float32))
        self.write(dcd.cell_record(cell.vectors) if cell.volume else b"")
        self.write(dcd.coordinate_records(np.concatenate(pieces)))
        if self.frames == 0:
            self.timing = self.engine.step, every, picoseconds(moment.timestep, self.units)
        self.frames += 1
        self._rewrite_header()

    def _header(self) -> bytes:
        system = self.engine.system
        atoms = system.atoms if self.members is None else len(self.members)
        return dcd.header(atoms, self.frames, *self.timing, has_cell=system.cell.volume > 0)

    def _rewrite_header(self) -> None:
        self.flush()
        with writing(self.path):
            os.pwrite(self.file.fileno(), self._header(), 0)

    def save(self) -> State:
        return super().save() | {"frames": self.frames, "timing": self.timing}

    def load(self, state: State) -> None:
        super().load(state)
        self.frames, self.timing = state["frames"], tuple(state["timing"])
        self._rewrite_header()


FORMATS: dict[str, type[Trajectory]] = {"xyz": XyzTrajectory, "dcd": DcdTrajectory}
