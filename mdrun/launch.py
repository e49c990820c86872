"""Finding out whether an MPI launcher started this process, and joining its other ranks."""

import contextlib
import functools
import os
import warnings
from collections.abc import Iterator
from typing import TYPE_CHECKING

from mdrun.errors import InputError

if TYPE_CHECKING:
    from mdrun.parallel.ranks import World

# The variables of each launcher, for the number of ranks and for this one's. An mpiexec may itself use srun.
_LAUNCHERS = [
    ("OMPI_COMM_WORLD_SIZE", "OMPI_COMM_WORLD_RANK"),
    ("PMI_SIZE", "PMI_RANK"),
    ("MV2_COMM_WORLD_SIZE", "MV2_COMM_WORLD_RANK"),
    ("SLURM_STEP_NUM_TASKS", "SLURM_PROCID"),
    (None, "PMIX_RANK"),
    (None, "PALS_RANKID"),
]
_ONE_TASK = "or start one task with several cores, as in 'srun --ntasks=1 --cpus-per-task=8'."


def _launch() -> tuple[int | None, int]:
    """The number of ranks, if the launcher tells it, and this one's."""
    for size_name, rank_name in _LAUNCHERS:
        size, rank = os.environ.get(size_name or "", ""), os.environ.get(rank_name, "")
        if size.isdecimal() or (size_name is None and rank.isdecimal()):
            return int(size) if size else None, int(rank) if rank.isdecimal() else 0
    return 1, 0


def speaks() -> bool:
    """Only the first rank prints."""
    return _launch()[1] == 0


@functools.cache
def _connect(size: int | None) -> "World":
    started = f"mdrun was started as {size or 'one of several'} MPI ranks"
    try:
        with warnings.catch_warnings(action="ignore"):  # of a wrong launcher, which is an error below
            from mdrun.parallel.mpi import MpiWorld
    except (ImportError, RuntimeError) as error:  # mpi4py raises the second if it finds no MPI library
        raise InputError(
            f"{started}, but cannot load mpi4py ({str(error).splitlines()[0]}). Install it with "
            f"'pip install mpi4py', {_ONE_TASK}"
        ) from None
    ranks = MpiWorld()
    if ranks.size != (size or ranks.size) or ranks.rank != _launch()[1]:
        raise InputError(
            f"{started}, but mpi4py sees {ranks.size}, so it uses another MPI than the launcher's. Build "
            f"mpi4py against that MPI, {_ONE_TASK}"
        )
    return ranks


@contextlib.contextmanager
def joined() -> Iterator[None]:
    """Within this, `world()` holds all the ranks, and an error that only some of them meet ends them all."""
    size, _ = _launch()
    if size is not None and size <= 1:
        yield
        return
    from mdrun.parallel.ranks import living_in

    ranks = _connect(size)
    with living_in(ranks):
        try:
            yield
        except BaseException as error:
            ranks.fail(error)
            raise
