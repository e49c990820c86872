"""What a stage does."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from mdrun.tasks.stages import Stage
    from mdrun.tasks.task import Task


def task_for(stage: "Stage") -> type["Task"]:
    """Each is imported only if a run needs it."""
    if stage.task == "minimize":
        from mdrun.tasks.minimize import Minimize

        return Minimize
    if stage.task == "lyapunov":
        from mdrun.tasks.lyapunov import Lyapunov

        return Lyapunov
    if stage.integrator.type == "event-driven":
        from mdrun.tasks.events import EventDriven

        return EventDriven
    from mdrun.tasks.dynamics import Dynamics

    return Dynamics
