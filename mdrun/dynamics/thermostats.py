"""Thermostats: their deck keys, their operators and their conserved quantities."""

from typing import ClassVar

from mdrun._kernels.loop import Operator
from mdrun._kernels.thermostat import Chain, Ramp
from mdrun.deck import units
from mdrun.deck.collections import Row
from mdrun.deck.section import Section, key
from mdrun.deck.values import Choice, Integer, Quantity
from mdrun.engine import Engine
from mdrun.formats.container import State
from mdrun.randomness import Purpose
from mdrun.system.velocities import zero_momentum

DEFAULT_TAU = 100  # timesteps
DEFAULT_CHAIN = 3
_TYPES = Choice(["nose-hoover", "langevin"], unbuilt=["bussi", "andersen", "berendsen", "rescale"])
_TARGET = Row([Quantity(units.TEMPERATURE, negative=False)] * 2, "[300, 1200]", single=True)


class ThermostatSection(Section):
    """In a resolved stage, every key that the type takes has a value."""

    type: str = key(_TYPES, "nose-hoover", "the kind of thermostat")
    temperature: tuple[float, float] = key(
        _TARGET, None, "the target, or a ramp [from, to]; by default that of the velocities"
    )
    tau: float = key(
        Quantity(units.TIME, positive=True), None, "the relaxation time; by default 100 timesteps"
    )
    chain: int | None = key(Integer(1, 100), None, "the length of a Nosé-Hoover chain; by default 3")
    short = "type"
    unbuilt = ("group",)
    mistaken: ClassVar = {
        "t": "temperature",
        "damp": "tau",
        "damping": "tau",
        "friction": "tau",
        "tdamp": "tau",
    }


def degrees_of_freedom(atoms: int, section: ThermostatSection | None) -> int:
    """Three are lost wherever momentum is conserved."""
    conserves_momentum = section is None or section.type != "langevin"
    return 3 * atoms - 3 if conserves_momentum and atoms > 1 else 3 * atoms


class Thermostat:
    """This base class leaves the atoms alone, as in NVE."""

    def __init__(self) -> None:
        self.outer: list[Operator] = []  # half a step each, before and after the rest of the step
        self.middle: list[Operator] = []  # a whole step, in the middle of the drift

    def prepare(self) -> None:
        """At the start of a stage."""

    def energy(self) -> float:
        """What the thermostat has taken from the atoms, so that this plus their energy is conserved."""
        return 0.0

    def target(self, step: int) -> float:
        return 0.0

    def save(self) -> State:
        return {}

    def load(self, state: State) -> None:
        pass


class _Bath(Thermostat):
    def __init__(self, section: ThermostatSection, engine: Engine, steps: range) -> None:
        super().__init__()
        self.engine = engine
        self.ramp = Ramp(steps.start, section.temperature[0], steps.stop, section.temperature[1])

    def target(self, step: int) -> float:
        return self.ramp.at(step)

    def save(self) -> State:
        return {"ramp": [self.ramp.first_step, self.ramp.start, self.ramp.last_step, self.ramp.end]}

    def load(self, state: State) -> None:
        """If the stage has a new length, the ramp goes on from where it is to the new end, without a jump."""
        saved = Ramp(*state["ramp"])
        if saved.last_step == self.ramp.last_step or saved.first_step == self.engine.step:
            self.ramp.first_step, self.ramp.start = saved.first_step, saved.start
        else:
            self.ramp.first_step, self.ramp.start = self.engine.step, saved.at(self.engine.step)


class NoseHoover(_Bath):
    def __init__(self, section: ThermostatSection, engine: Engine, steps: range, dt: float) -> None:
        super().__init__(section, engine, steps)
        freedom = degrees_of_freedom(engine.system.atoms, section)
        self.chain = Chain(section.chain or DEFAULT_CHAIN, section.tau, freedom, section.temperature[0])
        kinetic = engine.build.motion.KineticEnergy(engine.boundary)
        self.outer = [kinetic, engine.build.motion.NoseHoover(kinetic, self.chain, self.ramp, dt / 2)]

    def prepare(self) -> None:
        """A drift, as a Langevin stage leaves, would be scaled with the rest and count as heat."""
        if self.engine.system.atoms > 1:
            drift = self.engine.momentum()
            self.chain.ramp_work -= (drift**2).sum() / (
                2 * self.engine.system.total_mass
            )  # it stays on the books
            velocities = self.engine.atoms.get("velocity")
            zero_momentum(velocities, self.engine.atoms.masses(), self.engine.owners)
            self.engine.atoms.set("velocity", velocities)

    def energy(self) -> float:
        return self.chain.energy

    _STATE = ("position", "momentum", "temperature", "ramp_work")

    def save(self) -> State:
        return super().save() | {name: getattr(self.chain, name) for name in self._STATE}

    def load(self, state: State) -> None:
        super().load(state)
        for name in self._STATE:
            setattr(self.chain, name, state[name])


class Langevin(_Bath):
    def __init__(
        self, section: ThermostatSection, engine: Engine, steps: range, dt: float, seed: int
    ) -> None:
        super().__init__(section, engine, steps)
        self.noise = engine.build.motion.Langevin(
            engine.boundary, self.ramp, dt / section.tau, seed, Purpose.LANGEVIN
        )
        self.middle = [self.noise]

    def energy(self) -> float:
        return -self.noise.heat

    def save(self) -> State:
        return super().save() | {"heat": self.noise.heat}

    def load(self, state: State) -> None:
        super().load(state)
        self.noise.heat = state["heat"]


def make_thermostat(
    section: ThermostatSection | None, engine: Engine, steps: range, dt: float, seed: int
) -> Thermostat:
    if section is None:
        return Thermostat()
    if section.type == "langevin":
        return Langevin(section, engine, steps, dt, seed)
    return NoseHoover(section, engine, steps, dt)
