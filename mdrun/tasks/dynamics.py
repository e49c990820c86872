"""A stage of molecular dynamics."""

from mdrun._kernels.loop import Loop
from mdrun.analysis.averages import Averages
from mdrun.deck.units import UnitSystem
from mdrun.dynamics.faults import explain_blow_up
from mdrun.dynamics.integrators import INTEGRATORS
from mdrun.dynamics.thermostats import degrees_of_freedom, make_thermostat
from mdrun.engine import Engine
from mdrun.errors import RunError
from mdrun.formats.container import State
from mdrun.output.observables import Moment
from mdrun.tasks.stages import Stage


class BlowUpError(RunError):
    pass


class Dynamics:
    def __init__(
        self, stage: Stage, engine: Engine, first_step: int, start_time: float, seed: int, units: UnitSystem
    ) -> None:
        self.stage, self.engine, self.units = stage, engine, units
        self.first_step, self.last_step, self.start_time = first_step, first_step + stage.steps, start_time
        self.dt = stage.timestep or 0.0
        self.freedom = degrees_of_freedom(engine.system.atoms, stage.thermostat)
        self.thermostat = make_thermostat(
            stage.thermostat, engine, range(first_step, self.last_step), self.dt, seed
        )
        self.loop = Loop(
            engine.boundary, INTEGRATORS[stage.integrator](engine, self.dt, self.thermostat), engine.step
        )
        self.averages = Averages()

    @property
    def time(self) -> float:
        return self.start_time + (self.engine.step - self.first_step) * self.dt

    def advance(self, step: int, seconds: float) -> None:
        """Up to `step`, or for about `seconds`, whichever comes first."""
        if self.engine.step == self.first_step:
            self.thermostat.prepare()
        succeeded = self.loop.advance(step, seconds)
        self.engine.step = self.loop.step
        if not succeeded:
            cause = explain_blow_up(self.engine, self.dt, self.units)
            raise BlowUpError(f"the run blew up at step {self.engine.step + 1}: {cause}")

    def moment(self) -> Moment:
        return Moment(
            self.engine,
            self.time,
            self.dt,
            self.freedom,
            self.thermostat.energy(),
            self.thermostat.target(self.engine.step),
        )

    def save(self) -> State:
        return {"thermostat": self.thermostat.save(), "averages": self.averages.save()}

    def load(self, state: State) -> None:
        self.thermostat.load(state["thermostat"])
        self.averages.load(state["averages"])
