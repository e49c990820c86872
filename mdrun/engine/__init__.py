"""The compiled state of a system, and how the ranks of a job share it."""

from mdrun.engine.neighbors import Neighbors
from mdrun.engine.state import Engine

__all__ = ["Engine", "Neighbors"]
