"""An integrator is the list of operators that make one step."""

from mdrun._kernels.loop import Operator
from mdrun.dynamics.faults import acceleration_limit
from mdrun.dynamics.thermostats import Thermostat
from mdrun.engine import Engine


def new_forces(engine: Engine, dt: float) -> list[Operator]:
    motion = engine.build.motion
    return [
        motion.WatchDisplacement(engine.neighbors),
        engine.forces,
        motion.WatchAcceleration(engine.boundary, acceleration_limit(engine, dt)),
    ]


def velocity_verlet(engine: Engine, dt: float, thermostat: Thermostat) -> list[Operator]:
    """With Langevin noise in the middle of the drift, this is Leimkuhler and Matthews's BAOAB."""
    motion = engine.build.motion
    kick, half_drift = motion.Kick(engine.boundary, dt / 2), motion.Drift(engine.boundary, dt / 2)
    drift = (
        [half_drift, *thermostat.middle, half_drift]
        if thermostat.middle
        else [motion.Drift(engine.boundary, dt)]
    )
    return [*thermostat.outer, kick, *drift, *new_forces(engine, dt), kick, *thermostat.outer]


INTEGRATORS = {"velocity-verlet": velocity_verlet}
