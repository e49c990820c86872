"""The ranks of a job under MPI.

Every rank runs the same program, and meets the others wherever it calls a method of `world()`. So a branch
that leads to such a call may depend only on values that all ranks share. In a job of one process these
calls do nothing.
"""

from mdrun.parallel.ranks import World, on_first_rank, world
from mdrun.parallel.shares import Share

__all__ = ["Share", "World", "on_first_rank", "world"]
