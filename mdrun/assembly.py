"""From a plan to an engine that is ready for its first step. Nothing here writes a file."""

import numpy as np

from mdrun import cost, machine
from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.dynamics.faults import fault_at_start
from mdrun.dynamics.roles import degrees_of_freedom, free_count
from mdrun.dynamics.thermostats import SCALING
from mdrun.engine import Engine
from mdrun.engine.schemes import scheme_for
from mdrun.errors import InputError, warn
from mdrun.formats.container import State
from mdrun.plan import Plan
from mdrun.potentials.potential import resolve_potential
from mdrun.system.build import build_system
from mdrun.system.cell import transform
from mdrun.system.species import find_species
from mdrun.system.system import PhasePoint, System
from mdrun.tasks.combinations import check_groups, check_start, check_system
from mdrun.tasks.stages import Stage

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


def _engine(plan: Plan, system: System, threads: int | None, skin: float | None = None) -> Engine:
    deck = plan.deck
    if deck.output.trajectory and "stresses" in deck.output.trajectory.columns and not system.cell.volume:
        raise deck.output.trajectory.error(
            "columns",
            "a stress needs a volume, and the box has no cell. Ask for 'virials', or give box.size.",
        )
    terms = resolve_potential(deck.potential, deck.given["potential"], system, plan.context)
    cutoff = max(term.cutoff for term in terms)
    skin = deck.neighbors.skin_for(cutoff, system) if skin is None else skin
    cost.require_memory(plan, system, cutoff + skin)
    threads, scheme = (
        threads or machine.default_threads(system.atoms),
        scheme_for(deck.parallel, system.atoms),
    )
    return Engine(system, terms, deck.neighbors, deck.precision, threads, scheme, skin)


def _add_layers(plan: Plan, system: System, heights: Floats) -> None:
    for stage in plan.stages:
        if stage.heat_sink:
            stage.heat_sink.add_groups(system, heights)
        check_groups(stage, system)


def _restored(plan: Plan, threads: int | None, saved: State) -> Engine:
    system, atoms = System.from_state(saved["system"]), saved["engine"]
    span = system.share.span
    lifts = transform(atoms["image"][span], np.array(atoms["image_vectors"]) * [0, 0, 1])
    _add_layers(plan, system, atoms["position"][span, 2] + lifts[:, 2])
    del lifts
    engine = _engine(plan, system, threads, atoms["list"].get("skin"))
    engine.load(atoms)
    for stage in plan.stages[saved["stage"] :]:
        check_system(stage, engine)
    return engine


def _fresh(plan: Plan, threads: int | None) -> Engine:
    deck = plan.deck
    guests = [name for section in plan.actions("deposit") for name in section.species]
    system, point = build_system(
        deck.box, deck.species or {}, deck.groups or {}, plan.units, plan.seed, guests
    )
    _add_layers(plan, system, point.positions[:, 2])
    _set_velocities(plan, system, point)
    engine = _engine(plan, system, threads)
    engine.place(point)
    del point
    engine.start()
    first = next((stage for stage in plan.stages if stage.steps), plan.stages[0])
    forceless = first.task == "minimize" or first.integrator.type == "event-driven" or not first.steps
    dt = 0.0 if forceless else (first.timestep or 0.0) / (first.integrator.substeps or 1)
    if fault := fault_at_start(engine, dt, plan.units):
        raise deck.box.error(deck.box.form, fault)
    for stage in plan.stages:
        check_system(stage, engine)
    for stage in plan.stages:
        check_start(stage, engine, deck.box, plan.units)
        if stage.task != "minimize":
            break
    _warn_of_idle_charges(plan, system)
    _warn_of_long_steps(plan, engine)
    _warn_of_standstill(first, engine)
    return engine


def _set_velocities(plan: Plan, system: System, point: PhasePoint) -> None:
    stage = next((stage for stage in plan.stages if stage.task != "minimize"), plan.stages[0])
    fixed = system.own_members(stage.fixed_groups)
    if plan.deck.velocities is not None and free_count(system, stage.fixed_groups):
        freedom = degrees_of_freedom(free_count(system, stage.fixed_groups), stage.conserves_momentum)
        masses = system.isotope_masses[system.isotopes]
        point.velocities = plan.deck.velocities.apply(point.velocities, masses, fixed, freedom, plan.seed)
    point.velocities[fixed] = 0


def _warn_of_idle_charges(plan: Plan, system: System) -> None:
    for name, section in (plan.deck.species or {}).items():
        if (
            section.charge
            and find_species(name, system.names) is not None
            and not plan.actions("electric-field")
        ):
            warn(
                f"{section.given['charge'].where()}: no term of the potential uses charges; they are only recorded."
            )


def _warn_of_long_steps(plan: Plan, engine: Engine) -> None:
    start = plan.deck.velocities.target if plan.deck.velocities else 0.0
    for stage in plan.stages:
        if stage.task == "minimize" or stage.integrator.type == "event-driven" or stage.integrator.tolerance:
            continue
        hottest = max(stage.thermostat.temperature if stage.thermostat else (start,))
        stride = (3 * hottest / engine.system.isotope_masses.min()) ** 0.5 * (stage.timestep or 0)
        stride /= stage.integrator.substeps or 1
        if stage.steps and stride > LONGEST_STRIDE * engine.cutoff:
            step = plan.units.show(stage.timestep or 0, units.TIME)
            warn(
                f"{stage.given['timestep'].where()}: in {step}, an atom at thermal speed moves "
                f"{plan.units.show(stride, units.LENGTH)}. Expect a blow-up; use a shorter step."
            )
            return


def _warn_of_standstill(stage: Stage, engine: Engine) -> None:
    if not stage.steps or (stage.thermostat and not max(stage.thermostat.temperature)):
        return
    for section in stage.acting:
        at_rest = section.type in (*SCALING, "heat") and not engine.kinetic_tensor().any()
        if at_rest and engine.longest("force")[1] < SMALLEST_FORCE:
            warn(
                f"{section.node.where()}: the atoms are at rest and in balance, and {section.type} can only scale "
                "velocities. Draw some with 'velocities', or use 'langevin'."
            )
