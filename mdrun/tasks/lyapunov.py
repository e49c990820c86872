"""A stage that follows a second run, which starts a hair away from the first."""

import math

import numpy as np

from mdrun import randomness
from mdrun.deck import units
from mdrun.errors import warn
from mdrun.formats.container import State, in_memory
from mdrun.output.observables import Moment
from mdrun.randomness import Purpose
from mdrun.tasks.dynamics import Dynamics

SAMPLE_EVERY = 10  # steps
SETTLED = 100  # times the perturbation: by then it points the way that grows fastest
SATURATED = 1e-2  # in length units: beyond this, growth is no longer linear in the separation


class Lyapunov(Dynamics):
    def begin(self) -> None:
        super().begin()
        self.twin: Dynamics | None = None
        self.sums = [0.0] * 5  # of 1, t, t², ln d and t ln d
        self.saturated = False

    def _make_twin(self, state: State) -> Dynamics:
        engine = self.engine.twin(state)
        return Dynamics(self.stage, engine, self.first_step, self.start_time, self.seed, self.units)

    def _state_of(self, task: Dynamics) -> State:
        return task.engine.save() | {"cell": task.engine.system.cell.vectors.tolist()}

    def _perturbed(self) -> State:
        system, state = self.engine.system, in_memory(self._state_of(self))
        nudge = randomness.normal(self.seed, Purpose.PERTURBATION, system.atoms)
        for group in self.stage.fixed_groups:
            nudge[system.members(group, slice(0, system.atoms))] = 0
        state["position"] += nudge * (self.stage.perturbation / math.sqrt((nudge**2).sum()))
        return state

    def separation(self) -> float:
        """The root of the sum, over the atoms, of their squared distances from their twins."""
        if self.twin is None:
            return self.stage.perturbation
        ours, theirs = self.engine, self.twin.engine
        pieces = (
            ours.positions(p, unwrap=True) - theirs.positions(p, unwrap=True) for p in ours.system.pieces()
        )
        return math.sqrt(sum(float((apart**2).sum()) for apart in pieces))

    def advance(self, step: int, seconds: float) -> None:
        self.twin = self.twin or self._make_twin(self._perturbed())
        super().advance(min(step, (self.engine.step // SAMPLE_EVERY + 1) * SAMPLE_EVERY), seconds)
        self.twin.advance(self.engine.step, math.inf)
        if self.engine.step % SAMPLE_EVERY == 0 and not self.saturated:
            distance, time = self.separation(), self.clock.elapsed
            self.saturated = distance > SATURATED
            if not self.saturated and (self.sums[0] or distance > SETTLED * self.stage.perturbation):
                growth = math.log(distance or 1e-300)
                self.sums = np.add(self.sums, [1, time, time**2, growth, time * growth]).tolist()

    def exponent(self) -> float | None:
        """The slope of ln d against time, by least squares."""
        count, t, tt, y, ty = self.sums
        return (count * ty - t * y) / (count * tt - t * t) if count >= 3 else None

    def moment(self) -> Moment:
        moment = super().moment()
        moment.measures["separation"] = self.separation
        return moment

    def result(self) -> State:
        name, system = ("tau", self.units) if self.units.reduced else ("ps", units.SYSTEMS["metal"])
        exponent = self.exponent()
        return {
            f"exponent_per_{name}": exponent and exponent / system.scale(units.RATE),
            "saturated": self.saturated,
        }

    def remark(self) -> str:
        exponent = self.exponent()
        return (
            "no exponent"
            if exponent is None
            else f"Lyapunov exponent {self.units.show(exponent, units.RATE, 3)}"
        )

    def close(self, is_last: bool) -> None:
        if not self.saturated or self.exponent() is None:
            warn(
                f"{self.stage.given['task'].where()}: the two runs did not part steadily from {SETTLED} times the "
                f"perturbation to {SATURATED:g}, so any exponent is rough. Run for longer, or with a smaller "
                "'perturbation'; or the motion is not chaotic."
            )

    def save(self) -> State:
        twin = self.twin and {"engine": self._state_of(self.twin), "task": self.twin.save()}
        return super().save() | {"twin": twin, "sums": self.sums, "saturated": self.saturated}

    def load(self, state: State) -> None:
        super().load(state)
        self.sums, self.saturated = state["sums"], state["saturated"]
        if state["twin"]:
            self.twin = self._make_twin(state["twin"]["engine"])
            self.twin.load(state["twin"]["task"])
