"""mdrun check: set everything up, try a few steps of each stage in memory, and say what the run will cost."""

import shutil
import time

import yaml

from mdrun import cost, machine
from mdrun.assembly import assemble
from mdrun.cli import wording
from mdrun.engine import Engine
from mdrun.errors import InputError, warn
from mdrun.job import Job
from mdrun.parallel import world
from mdrun.plan import Plan
from mdrun.restart import find_restart
from mdrun.tasks.dynamics import BlowUpError, Dynamics

TRIAL_SECONDS = 0.5


def check_job(job: Job) -> list[str]:
    plan, folder = job.plan(), job.folder
    folder.require_writable()
    engine = assemble(plan, job.threads, find_restart(plan, folder).state if plan.context.resuming else None)
    rows = wording.description(plan, engine)
    if engine.step:
        rows.append(("continues", f"from step {engine.step:,}"))
    disk = cost.disk_needed(plan, engine.system)
    if folder.folder.is_dir() and disk > (free := shutil.disk_usage(folder.folder).free):
        warn(
            f"{folder.folder} has only {machine.format_bytes(free)} free. "
            "Write fewer frames, or use 'format: dcd'."
        )
    memory = cost.memory_needed(plan, engine.system, engine.cutoff + engine.neighbors.skin)
    rows += [
        ("memory", f"about {machine.format_bytes(memory)}" + " for each rank" * (world().size > 1)),
        ("disk", f"about {machine.format_bytes(disk)}"),
        ("time", f"about {wording.duration(_seconds_needed(plan, engine))} on this machine"),
    ]
    resolved = yaml.safe_dump(plan.resolved(), sort_keys=False, default_flow_style=None, width=100)
    return [
        resolved,
        wording.heading(plan),
        *(f"  {label:<10} {text}" for label, text in rows),
        "The deck is good.",
    ]


def _seconds_needed(plan: Plan, engine: Engine) -> float:
    total, done, end = 0.0, engine.step, 0
    for stage in plan.stages:
        end += stage.steps
        if steps := min(stage.steps, max(0, end - done)):
            task, start = Dynamics(stage, engine, engine.step, 0.0, plan.seed, plan.units), time.monotonic()
            try:
                task.advance(engine.step + steps, TRIAL_SECONDS / len(plan.stages))
            except BlowUpError as error:
                raise InputError(f"{stage.given['timestep'].where()}: in a trial, {error}") from None
            total += (time.monotonic() - start) * steps / (engine.step - task.first_step)
    return total
