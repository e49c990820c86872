"""Which rows and frames are due, and the files that take them."""

from mdrun.analysis.averages import Averages
from mdrun.deck.units import UnitSystem
from mdrun.engine import Engine
from mdrun.formats.container import State
from mdrun.output.files import GrowingFile, replace
from mdrun.output.folder import RunFolder
from mdrun.output.frames import XyzFrames
from mdrun.output.log import Log
from mdrun.output.observables import Columns, Moment
from mdrun.output.settings import LogSection, Output, StageOutput
from mdrun.output.trajectory import FORMATS


def intervals(output: Output, stage: StageOutput | None) -> tuple[int, int]:
    """The steps between rows and between frames; 0 for never. Averages need rows even with no log."""
    own = stage or StageOutput()
    frames = own.interval("trajectory", output.trajectory.every) if output.trajectory else 0
    return own.interval("log", (output.log or LogSection()).every), frames


class Recorder:
    """Rows and frames fall on multiples of their intervals, wherever a run was stopped and continued."""

    def __init__(self, output: Output, folder: RunFolder, engine: Engine, units: UnitSystem) -> None:
        self.output, self.folder, self.engine, self.units = output, folder, engine, units
        self.columns = Columns(output.log.columns if output.log else [], units)
        self.log = Log(folder.path("log"), self.columns) if output.log else None
        self.trajectory = None
        if section := output.trajectory:
            self.trajectory = FORMATS[section.format](folder.path(section.format), section, engine, units)
        self.files: dict[str, GrowingFile] = {}  # those that are open, by suffix
        self.saved_files: State = {}  # also those that the deck has turned off since
        self.row_every = self.frame_every = 0
        self.last_row_step = -1
        self.last_row: list[float] = []
        self.kept_rows: list[list[float]] | None = None  # for a caller who has no log to read them from

    def open(self, header: list[str], saved: State | None = None) -> None:
        """New files, or the saved ones cut back to the checkpoint."""
        self.saved_files = saved["files"] if saved else {}
        for file in filter(None, (self.log, self.trajectory)):
            suffix = file.path.suffix.removeprefix(".")
            if suffix in self.saved_files:
                file.load(self.saved_files[suffix])
            else:
                file.create()
                for line in header if file is self.log else []:
                    self.comment(line)
            self.files[suffix] = file
        self.last_row_step = saved["last_row_step"] if saved else -1

    def save(self) -> State:
        files = self.saved_files | {suffix: file.save() for suffix, file in self.files.items()}
        return {"files": files, "last_row_step": self.last_row_step}

    def flush(self) -> None:
        for file in self.files.values():
            file.flush()

    def close(self) -> None:
        for file in self.files.values():
            file.close()

    def comment(self, text: str) -> None:
        if self.log:
            self.log.comment(text)

    def set_intervals(self, stage: StageOutput | None) -> None:
        self.row_every, self.frame_every = intervals(self.output, stage)

    def record(self, moment: Moment, averages: Averages) -> None:
        step = self.engine.step
        if step == 0 or (self.row_every and step % self.row_every == 0):
            self._add_row(moment, averages)
        if self.trajectory and self.frame_every and step % self.frame_every == 0:
            self.trajectory.add(moment, self.frame_every)

    def close_stage(self, moment: Moment, averages: Averages) -> None:
        """The last step of a stage always has a row, and never two."""
        if self.last_row_step != self.engine.step:
            self._add_row(moment, averages)
        if not averages.count:
            averages.add(self.columns.row(moment))

    def _add_row(self, moment: Moment, averages: Averages) -> None:
        self.last_row, self.last_row_step = self.columns.row(moment), self.engine.step
        if moment.typical:
            averages.add(self.last_row)
        if self.log:
            self.log.add(self.last_row)
        elif self.kept_rows is not None:
            self.kept_rows.append(self.last_row)

    def write_state(self, suffix: str, time: float, with_energy: bool = True) -> None:
        frames = XyzFrames(self.engine, self.units, ["momenta", "forces"], exact=True)
        replace(self.folder.path(suffix), frames.frame(time, with_energy))
