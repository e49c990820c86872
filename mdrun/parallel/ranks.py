"""What the ranks of a job do together."""

import contextlib
import functools
from collections.abc import Callable, Iterator
from typing import Any, ParamSpec, TypeVar

import numpy as np
from numpy.typing import ArrayLike, NDArray

from mdrun.errors import MdrunError

Value = TypeVar("Value")
Arguments = ParamSpec("Arguments")


class World:
    """This base class is a job of one process. Each method gives all ranks the same bits."""

    rank, size = 0, 1
    on_node = 1  # the ranks on this machine
    on_cores = 1  # those of them that may use the same cores as this one
    waiting_seconds = 0.0

    def numbers(self, value: float) -> list[float]:
        """One from each rank, in order."""
        return [value]

    def gather(self, value: Value) -> list[Value]:
        return [value]

    def concatenate(self, rows: NDArray[Any]) -> NDArray[Any]:
        return rows

    def sum(self, values: ArrayLike) -> NDArray[Any]:
        return np.asarray(values)

    def from_first(self, value: Value) -> Value:
        return value

    def deal(self, make: Callable[[int], Value]) -> Value:
        """The first rank calls make(rank) for each rank, and each gets its own."""
        return make(0)

    def fail(self, error: BaseException) -> None:
        """Returns only if every rank has failed, so that none is left waiting for this one."""

    def any(self, flag: bool | np.bool_) -> bool:
        return any(self.numbers(float(flag)))

    def largest(self, value: float) -> float:
        return max(self.numbers(value))


_current = World()


def world() -> World:
    return _current


@contextlib.contextmanager
def living_in(other: World) -> Iterator[None]:
    global _current
    earlier, _current = _current, other
    try:
        yield
    finally:
        _current = earlier


def on_first_rank(function: Callable[Arguments, Value]) -> Callable[Arguments, Value]:
    """The first rank runs the function, as if it were alone. All ranks get its result, or its error."""

    @functools.wraps(function)
    def shared(*arguments: Arguments.args, **options: Arguments.kwargs) -> Value:
        ranks = world()
        if ranks.size == 1:
            return function(*arguments, **options)
        outcome: Any = None
        if ranks.rank == 0:
            try:
                with living_in(World()):
                    outcome = function(*arguments, **options)
            except MdrunError as error:
                outcome = error
        outcome = ranks.from_first(outcome)
        if isinstance(outcome, MdrunError):
            raise outcome
        return outcome

    return shared
