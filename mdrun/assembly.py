"""From a plan to an engine that is ready for its first step. Nothing here writes a file."""

from mdrun import cost, machine
from mdrun.deck import units
from mdrun.dynamics.faults import fault_at_start
from mdrun.dynamics.thermostats import degrees_of_freedom
from mdrun.engine import Engine
from mdrun.engine.schemes import scheme_for
from mdrun.errors import InputError, warn
from mdrun.formats.container import State
from mdrun.plan import Plan
from mdrun.potentials.potential import resolve_potential
from mdrun.system.build import build_system
from mdrun.system.system import System

LONGEST_STRIDE = 0.03  # of the cutoff, in a step at thermal speed; usual timesteps give a tenth of this
SMALLEST_FORCE = 1e-4  # above the rounding errors in a perfect crystal


def assemble(plan: Plan, threads: int | None, saved: State | None = None) -> Engine:
    try:
        return _fresh(plan, threads) if saved is None else _restored(plan, threads, saved)
    except MemoryError:
        raise InputError(
            f"{plan.deck.node.source}: the atoms and their neighbours do not fit in memory. Check the "
            "units of the box and the cutoff, make the system smaller, or ask for more memory."
        ) from None


def _engine(plan: Plan, system: System, threads: int | None) -> Engine:
    deck = plan.deck
    if deck.output.trajectory and "stresses" in deck.output.trajectory.columns and not system.cell.volume:
        raise deck.output.trajectory.error(
            "columns",
            "a stress needs a volume, and the box has no cell. Ask for 'virials', or give box.size.",
        )
    terms = resolve_potential(deck.potential, deck.given["potential"], system, plan.context)
    cutoff = max(term.cutoff for term in terms)
    cost.require_memory(plan, system, cutoff + deck.neighbors.skin_for(cutoff, system))
    threads, scheme = (
        threads or machine.default_threads(system.atoms),
        scheme_for(deck.parallel, system.atoms),
    )
    return Engine(system, terms, deck.neighbors, deck.precision, threads, scheme)


def _restored(plan: Plan, threads: int | None, saved: State) -> Engine:
    engine = _engine(plan, System.from_state(saved["system"]), threads)
    engine.load(saved["engine"])
    return engine


def _fresh(plan: Plan, threads: int | None) -> Engine:
    deck = plan.deck
    system, point = build_system(deck.box, deck.species or {}, deck.groups or {}, plan.units, plan.seed)
    if deck.velocities is not None:
        freedom = degrees_of_freedom(system.atoms, plan.stages[0].thermostat)
        point.velocities = deck.velocities.apply(
            point.velocities, system.isotope_masses[system.isotopes], freedom, plan.seed
        )
    engine = _engine(plan, system, threads)
    engine.place(point)
    del point
    engine.start()
    first_timestep = next((stage.timestep or 0.0 for stage in plan.stages if stage.steps), 0.0)
    if fault := fault_at_start(engine, first_timestep, plan.units):
        raise deck.box.error(deck.box.form, fault)
    _warn_of_long_steps(plan, engine)
    _warn_of_standstill(plan, engine)
    return engine


def _warn_of_long_steps(plan: Plan, engine: Engine) -> None:
    start = plan.deck.velocities.target if plan.deck.velocities else 0.0
    for stage in plan.stages:
        hottest = max(stage.thermostat.temperature if stage.thermostat else (start,))
        stride = (3 * hottest / engine.system.isotope_masses.min()) ** 0.5 * (stage.timestep or 0)
        if stage.steps and stride > LONGEST_STRIDE * engine.cutoff:
            step = plan.units.show(stage.timestep or 0, units.TIME)
            warn(
                f"{stage.given['timestep'].where()}: in {step}, an atom at thermal speed moves "
                f"{plan.units.show(stride, units.LENGTH)}. Expect a blow-up; use a shorter step."
            )
            return


def _warn_of_standstill(plan: Plan, engine: Engine) -> None:
    thermostat = next((stage.thermostat for stage in plan.stages if stage.steps), None)
    at_rest = thermostat and thermostat.type == "nose-hoover" and not engine.kinetic_tensor().any()
    if thermostat and at_rest and engine.longest("force")[1] < SMALLEST_FORCE:
        warn(
            f"{thermostat.node.where()}: the atoms are at rest and in balance, and nose-hoover can only scale "
            "velocities. Draw some with 'velocities', or use 'langevin'."
        )
