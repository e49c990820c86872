"""The integrators that are written as recurrences. A summand (A, 1 / 2, 2) stands for a dt² / 2."""

from mdrun._kernels.loop import Operator
from mdrun.dynamics.integrators import Integrator, Respa, Summand, VelocityVerlet, new_forces
from mdrun.dynamics.part import Part

X, V, A = "position", "velocity", "acceleration"
H0, H1, H2 = "history0", "history1", "history2"


class Euler(Integrator):
    def core(self, parts: list[Part]) -> list[Operator]:
        return [self.add(X, (V, 1, 1), (A, 1 / 2, 2)), self.add(V, (A, 1, 1)), *new_forces(self.engine)]


class _Staggered(Integrator):
    """The velocity is only a by-product. If a part may have changed it, the step starts again from it."""

    def resume(self) -> list[Operator]:
        raise NotImplementedError

    def advance(self) -> list[Operator]:
        raise NotImplementedError

    def start(self) -> list[Operator]:
        return self.resume()

    def core(self, parts: list[Part]) -> list[Operator]:
        return (self.resume() if parts else []) + self.advance()


class Leapfrog(_Staggered):
    """H0 is v(t - dt/2)."""

    history = 1

    def resume(self) -> list[Operator]:
        return [self.update(H0, (V, 1, 0), (A, -1 / 2, 1))]

    def advance(self) -> list[Operator]:
        return [
            self.add(H0, (A, 1, 1)),
            self.add(X, (H0, 1, 1)),
            *new_forces(self.engine),
            self.update(V, (H0, 1, 0), (A, 1 / 2, 1)),
        ]


class Verlet(_Staggered):
    """x(t + dt) = 2 x(t) - x(t - dt) + a dt². H0 is x(t) - x(t - dt), which wrapping leaves alone."""

    history = 1
    surplus: tuple[Summand, ...] = ((A, 1 / 2, 1),)  # v(t) - H0 / dt, for v = (x(t + dt) - x(t - dt)) / 2 dt

    def resume(self) -> list[Operator]:
        return [self.update(H0, (V, 1, 1), *((name, -number, n + 1) for name, number, n in self.surplus))]

    def remember(self) -> list[Operator]:
        return []

    def advance(self) -> list[Operator]:
        return [
            self.add(H0, (A, 1, 2)),
            self.add(X, (H0, 1, 0)),
            *self.remember(),
            *new_forces(self.engine),
            self.update(V, (H0, 1, -1), *self.surplus),
        ]


class VelocityCorrectedVerlet(Verlet):
    """Verlet's velocity less a' dt² / 6, which leaves an error of dt⁴. H1 and H2 are a(t - dt) and a(t - 2 dt).

    The usual a' needs the forces one step ahead. That from the last three steps is as accurate.
    """

    history = 3
    surplus = (A, 1 / 2 - 3 / 12, 1), (H1, 4 / 12, 1), (H2, -1 / 12, 1)

    def remember(self) -> list[Operator]:
        return [self.update(H2, (H1, 1, 0)), self.update(H1, (A, 1, 0))]

    def start(self) -> list[Operator]:
        return self.remember() + self.remember() + self.resume()


class Beeman(Integrator):
    """H0 is a(t - dt)."""

    history = 1

    def start(self) -> list[Operator]:
        return [self.update(H0, (A, 1, 0))]

    def core(self, parts: list[Part]) -> list[Operator]:
        return [
            self.add(X, (V, 1, 1), (A, 2 / 3, 2), (H0, -1 / 6, 2)),
            self.add(V, (A, 5 / 6, 1), (H0, -1 / 6, 1)),
            self.update(H0, (A, 1, 0)),
            *new_forces(self.engine),
            self.add(V, (A, 1 / 3, 1)),
        ]


class Gear(Integrator):
    """The five-value predictor-corrector. H0, H1 and H2 are a, a' and a'', so dt may change freely."""

    history = 3
    moves_after_forces = True

    def start(self) -> list[Operator]:
        """Differences over a short way forward and back. Starting from zeros would cost three orders."""
        h = 1 / 16  # of a step
        return [
            self.update(H0, (A, 1, 0)),
            self.add(X, (V, h, 1), (H0, h * h / 2, 2)),
            *new_forces(self.engine),
            self.update(H1, (A, 1, 0)),
            self.add(X, (V, -2 * h, 1)),
            *new_forces(self.engine),
            self.update(H2, (H1, 1 / h**2, -2), (H0, -2 / h**2, -2), (A, 1 / h**2, -2)),
            self.update(H1, (H1, 1 / (2 * h), -1), (A, -1 / (2 * h), -1)),
            self.add(X, (V, h, 1), (H0, -h * h / 2, 2)),
            *new_forces(self.engine),
        ]

    def core(self, parts: list[Part]) -> list[Operator]:
        predict = [
            self.add(X, (V, 1, 1), (H0, 1 / 2, 2), (H1, 1 / 6, 3), (H2, 1 / 24, 4)),
            self.add(V, (H0, 1, 1), (H1, 1 / 2, 2), (H2, 1 / 6, 3)),
            self.add(H0, (H1, 1, 1), (H2, 1 / 2, 2)),
            self.add(H1, (H2, 1, 1)),
        ]
        correct = [  # by Gear's 19/120, 3/4, 1/2 and 1/12 of the error in a dt² / 2, which H0 holds meanwhile
            self.update(H0, (A, 1, 0), (H0, -1, 0)),
            self.add(X, (H0, 19 / 240, 2)),
            self.add(V, (H0, 3 / 8, 1)),
            self.add(H1, (H0, 3 / 2, -1)),
            self.add(H2, (H0, 1, -2)),
        ]
        if tolerance := self.section.tolerance:
            choose = self.engine.build.linear.ChooseStep
            correct.append(choose(self.engine.boundary, H0, self.clock, tolerance, self.longest_dt))
        return [*predict, *new_forces(self.engine), *correct, self.update(H0, (A, 1, 0))]


INTEGRATORS: dict[str, type[Integrator]] = {
    "velocity-verlet": VelocityVerlet,
    "verlet": Verlet,
    "leapfrog": Leapfrog,
    "beeman": Beeman,
    "velocity-corrected-verlet": VelocityCorrectedVerlet,
    "gear": Gear,
    "euler": Euler,
    "respa": Respa,
}
