"""The keys of a run, and how each stage inherits them from the top level of the deck."""

import copy
from typing import Any, ClassVar

from mdrun.deck import units
from mdrun.deck.nodes import Problems
from mdrun.deck.section import Nested, Section, key
from mdrun.deck.values import Choice, Context, Integer, Quantity, Text, split_unit
from mdrun.dynamics.integrators import INTEGRATORS
from mdrun.dynamics.thermostats import DEFAULT_CHAIN, DEFAULT_TAU, ThermostatSection
from mdrun.errors import warn
from mdrun.output.settings import StageOutput

MOST_STEPS = 10**15
_MISTAKEN_TIMESTEP = 0.5  # in metal units, a bare number from here up was meant in fs
_TASKS = (
    "minimize monte-carlo reverse-monte-carlo equation-of-state elastic surface vacancy barrier lyapunov fit"
)
_INTEGRATORS = "verlet leapfrog beeman velocity-corrected-verlet gear euler respa event-driven"


class RunKeys(Section):
    task: str = key(Choice(["dynamics"], _TASKS.split()), "dynamics", "what the stage does")
    ensemble: str = key(Choice(["nve", "nvt"], ["npt", "nph", "muvt"]), "nve", "what is held constant")
    integrator: str = key(Choice(INTEGRATORS, _INTEGRATORS.split()), "velocity-verlet", "how a step is taken")
    thermostat: ThermostatSection | None = key(
        Nested(ThermostatSection), None, "how nvt holds the temperature"
    )
    timestep: float | None = key(Quantity(units.TIME, positive=True), None, "the length of a step")
    steps: int = key(Integer(0, MOST_STEPS), None, "the stage's total; 0 evaluates the start")
    duration: float | None = key(
        Quantity(units.TIME, negative=False), None, "the stage's time, in place of steps"
    )
    unbuilt = ("barostat", "fixed", "heat_sink", "external", "constraints", "molecules")
    mistaken: ClassVar = {
        "dt": "timestep",
        "nsteps": "steps",
        "run": "steps",
        "time": "duration",
    }


class Stage(RunKeys):
    name: str | None = key(Text(), None, "a name for the log and the summary")
    output: StageOutput | None = key(Nested(StageOutput), None, "this stage's own intervals")

    def write(self, context: Context) -> dict[str, Any]:
        written = super().write(context)
        if context.units.name == "metal" and written.get("timestep", 0) >= _MISTAKEN_TIMESTEP:
            written["timestep"] = f"{written['timestep']!r} ps"
        return written


def resolve_stages(
    top: RunKeys, listed: list[Stage] | None, temperature: float | None, context: Context
) -> list[Stage]:
    """Stages with every key filled in. `temperature` is that of the starting velocities."""
    top.one_of("steps", "duration", required=False)
    problems, stages = Problems(), []
    for number, own in enumerate(listed or [Stage(top.node)], 1):
        with problems.collect():
            stage = _inherit(top, own)
            stage.name = own.name or (f"stage-{number}" if listed else "run")
            _settle_length(stage, context)
            stage.thermostat = _thermostat(top, own if listed else top, stage, temperature)
            stages.append(stage)
    problems.raise_any()
    for name in filter(RunKeys.keys.__contains__, top.given):
        if not any(_uses(stage, top, name) for stage in stages):
            warn(f"{top.given[name].where()}: no stage inherits this, so it has no effect.")
    return stages


def _uses(stage: Stage, top: RunKeys, name: str) -> bool:
    if name == "thermostat":
        return stage.thermostat is not None
    return stage.given.get(name) is top.given[name]


def _inherit(top: RunKeys, own: Stage) -> Stage:
    stage = copy.copy(own)
    stage.given = dict(own.given)
    has_length = own.one_of("steps", "duration", required=False)
    for name in (top.given.keys() & RunKeys.keys.keys()) - own.given.keys():
        if not (has_length and name in ("steps", "duration")):
            setattr(stage, name, getattr(top, name))
            stage.given[name] = top.given[name]
    return stage


def _settle_length(stage: Stage, context: Context) -> None:
    problems = Problems()
    if not stage.given.keys() & {"steps", "duration"}:
        problems.add(stage.error("steps", "this key is missing. Give the number of steps, or a 'duration'."))
    if stage.timestep is None and (stage.steps or stage.duration or problems.found):
        example = "0.005" if context.units.reduced else "2 fs"
        problems.add(stage.error("timestep", f"this key is missing. Add it, as in 'timestep: {example}'."))
    if stage.timestep is not None and context.units.name == "metal":
        number, unit = split_unit(stage.given["timestep"], context, "a time")
        if unit is None and number >= _MISTAKEN_TIMESTEP:
            message = f"in metal units {number:g} means {number:g} ps, which is far too long."
            problems.add(stage.error("timestep", f"{message} Write '{number:g} fs'."))
    problems.raise_any()
    if stage.duration is not None:
        stage.steps = round(stage.duration / (stage.timestep or 1))
        if stage.steps > MOST_STEPS or (stage.duration > 0 and stage.steps == 0):
            raise stage.error(
                "duration", f"this comes to {stage.steps:.3g} steps. Check its unit and the timestep's."
            )
        stage.duration = None


def _thermostat(
    top: RunKeys, own: RunKeys, stage: Stage, temperature: float | None
) -> ThermostatSection | None:
    """A stage's thermostat keeps whichever of the top level's keys it does not give itself."""
    if stage.ensemble == "nve":
        if own.thermostat is not None:
            raise own.error(
                "thermostat",
                "the ensemble is nve, which has no thermostat. Set 'ensemble: nvt', or remove this.",
            )
        return None
    sources = [section for section in (top.thermostat, own.thermostat) if section is not None]
    merged = ThermostatSection(sources[-1].node if sources else stage.given["ensemble"])
    values: dict[str, Any] = {"tau": DEFAULT_TAU * (stage.timestep or 1.0), "chain": DEFAULT_CHAIN}
    if temperature is not None:
        values["temperature"] = temperature, temperature
    for source in sources:
        values |= {name: getattr(source, name) for name in source.given}
        merged.given |= source.given
    vars(merged).update(values)
    _check_thermostat(merged, stage)
    return merged


def _check_thermostat(thermostat: ThermostatSection, stage: Stage) -> None:
    if "temperature" not in thermostat.given and not thermostat.temperature:
        raise thermostat.node.error("nvt needs a temperature, as in 'thermostat: {temperature: 300}'.")
    if thermostat.type != "nose-hoover":
        if stage.thermostat is not None and "chain" in stage.thermostat.given:
            raise thermostat.error("chain", f"a {thermostat.type} thermostat has no chain. Remove this key.")
        thermostat.chain = None
    elif min(thermostat.temperature) == 0 and "temperature" not in thermostat.given:
        raise thermostat.node.error(
            "nvt needs a temperature above the velocities' 0, as in 'thermostat: {temperature: 300}'."
        )
    elif min(thermostat.temperature) == 0:
        raise thermostat.error(
            "temperature", "nose-hoover cannot hold a temperature of 0. Use 'type: langevin'."
        )
    elif stage.timestep and thermostat.tau < 2 * stage.timestep:
        raise thermostat.error(
            "tau", "nose-hoover is unstable with tau below two timesteps. About 100 is usual."
        )
