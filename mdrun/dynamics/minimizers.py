"""Minimisers. Each iteration finds the forces once, and none needs the energy.

So they work as well with a plain cutoff, in mixed precision, and under forces from outside.
"""

from typing import ClassVar

from mdrun.dynamics.landscape import ACCELERATION, FORCE, Landscape
from mdrun.formats.container import State


class Minimizer:
    fields: ClassVar[int] = 1
    kept: ClassVar[tuple[str, ...]] = ()
    VELOCITY = "history0"  # its own: the atoms' velocities wait for the next stage

    def __init__(self, landscape: Landscape, dt: float, max_move: float) -> None:
        self.landscape, self.dt, self.max_move = landscape, dt, max_move

    def start(self) -> None:
        self.landscape.set(self.VELOCITY)

    def iterate(self) -> bool:
        """Returns False if the forces are no longer finite."""
        raise NotImplementedError

    def _fall(self, kept: float, kick: float) -> bool:
        """v = kept v + kick a, slowed if an atom would move too far; and x += v dt."""
        landscape, velocity = self.landscape, self.VELOCITY
        landscape.set(velocity, (kept, velocity), (kick, ACCELERATION))
        if (excess := landscape.longest(velocity) * self.dt / self.max_move) > 1:
            landscape.set(velocity, (1 / excess, velocity))
        return landscape.move(self.dt, velocity)

    def save(self) -> State:
        return {name: getattr(self, name) for name in self.kept}

    def load(self, state: State) -> None:
        vars(self).update(state)


class ZeroVelocity(Minimizer):
    """Every step starts from rest."""

    def iterate(self) -> bool:
        return self._fall(0, self.dt / 2)


class Damped(Minimizer):
    """Dynamics in which each component of a velocity is set to zero when it points against the force."""

    def iterate(self) -> bool:
        self.landscape.stop_uphill(self.VELOCITY)
        return self._fall(1, self.dt)


class Fire(Minimizer):
    """Bitzek, Koskinen, Gähler, Moseler and Gumbsch (2006), with their parameters."""

    kept = "dt", "mixing", "downhill_steps"

    def __init__(self, landscape: Landscape, dt: float, max_move: float) -> None:
        super().__init__(landscape, dt, max_move)
        self.longest_dt, self.mixing, self.downhill_steps = 10 * dt, 0.1, 0

    def iterate(self) -> bool:
        landscape, velocity = self.landscape, self.VELOCITY
        if landscape.dot(FORCE, velocity) < 0:
            self.dt, self.mixing, self.downhill_steps = self.dt / 2, 0.1, 0
            return self._fall(0, self.dt)
        along = (landscape.dot(velocity, velocity) / landscape.dot(FORCE, FORCE)) ** 0.5
        landscape.set(velocity, (1 - self.mixing, velocity), (self.mixing * along, FORCE))
        self.downhill_steps += 1
        if self.downhill_steps > 5:
            self.dt, self.mixing = min(1.1 * self.dt, self.longest_dt), 0.99 * self.mixing
        return self._fall(1, self.dt)


class Lbfgs(Minimizer):
    """Limited-memory BFGS. A step is kept if the slopes at its ends show that the energy has fallen."""

    MEMORY = 6
    DIRECTION, OLD_FORCE = "history0", "history1"
    fields = 2 + 2 * MEMORY
    kept = "pairs", "softness", "length", "slope", "overshot"

    def __init__(self, landscape: Landscape, dt: float, max_move: float) -> None:
        super().__init__(landscape, dt, max_move)
        self.pairs: list[tuple[str, str, float]] = []  # a step s, the fall y of the force over it, and s·y
        self.softness = 0.0  # the inverse curvature, where the pairs say nothing
        self.length, self.slope, self.overshot = 0.0, 0.0, False  # of the line in hand

    def iterate(self) -> bool:
        landscape, gone = self.landscape, self.length
        if self.overshot:
            secant = self.slope / (self.slope - landscape.dot(FORCE, self.DIRECTION))
            self.length *= max(0.1, secant)
        else:
            self._choose_line()
            gone = 0.0
        if not landscape.move(self.length - gone, self.DIRECTION):
            return False
        end_slope = landscape.dot(FORCE, self.DIRECTION)
        self.overshot = end_slope < -0.9 * self.slope
        if not self.overshot:
            self._learn(self.length * (self.slope - end_slope))
        return True

    def _choose_line(self) -> None:
        """Nocedal's two-loop recursion."""
        landscape, direction, weights = self.landscape, self.DIRECTION, []
        self.softness = self.softness or 0.1 * self.max_move / landscape.longest(FORCE)
        landscape.set(self.OLD_FORCE, (1, FORCE))
        landscape.set(direction, (1, FORCE))
        for step, fall, curvature in reversed(self.pairs):
            weights.append(landscape.dot(step, direction) / curvature)
            landscape.set(direction, (1, direction), (-weights[-1], fall))
        landscape.set(direction, (self.softness, direction))
        for step, fall, curvature in self.pairs:
            landscape.set(
                direction, (1, direction), (weights.pop() - landscape.dot(fall, direction) / curvature, step)
            )
        self.slope = landscape.dot(FORCE, direction)
        if not self.slope > 0:  # round-off has spoilt the memory
            self.pairs = []
            landscape.set(direction, (self.softness, FORCE))
            self.slope = landscape.dot(FORCE, direction)
        self.length = min(1, self.max_move / landscape.longest(direction))

    def _learn(self, curvature: float) -> None:
        if not curvature > 1e-8 * self.length * self.slope:  # on a hill: forget, and be bolder
            self.pairs, self.softness = [], self.softness * (2 if self.length == 1 else 1)
            return
        count = len(self.pairs)
        step, fall = (
            self.pairs.pop(0)[:2]
            if count == self.MEMORY
            else (f"history{2 + 2 * count}", f"history{3 + 2 * count}")
        )
        self.landscape.set(step, (self.length, self.DIRECTION))
        self.landscape.set(fall, (1, self.OLD_FORCE), (-1, FORCE))
        self.pairs.append((step, fall, curvature))
        self.softness = curvature / self.landscape.dot(fall, fall)

    def save(self) -> State:
        return super().save() | {"pairs": list(self.pairs)}


MINIMIZERS: dict[str, type[Minimizer]] = {
    "lbfgs": Lbfgs,
    "fire": Fire,
    "damped": Damped,
    "zero-velocity": ZeroVelocity,
}
