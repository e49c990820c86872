"""Lists that are too long for one rank. Each holds a share, and the shares follow in the order of the ranks."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mdrun.parallel.ranks import world

PIECE = 8192  # items that are handled at a time, so that nothing needs a second copy of the whole


def pieces(count: int) -> Iterator[slice]:
    return (slice(first, min(first + PIECE, count)) for first in range(0, count, PIECE))


@dataclass(frozen=True)
class Share:
    first: int
    end: int
    total: int

    @classmethod
    def even(cls, total: int, rank: int | None = None) -> "Share":
        rank, size = world().rank if rank is None else rank, world().size
        return cls(total * rank // size, total * (rank + 1) // size, total)

    @classmethod
    def holding(cls, count: int) -> "Share":
        """That of this rank, if each holds its own `count`."""
        counts = list(map(int, world().numbers(count)))
        first = sum(counts[: world().rank])
        return cls(first, first + count, sum(counts))

    @property
    def span(self) -> slice:
        return slice(self.first, self.end)

    def collect(self, own: NDArray[Any], piece: slice) -> NDArray[Any]:
        """A piece of the whole list, on every rank."""
        first, end, _ = piece.indices(self.total)
        return world().concatenate(own[max(first - self.first, 0) : max(end - self.first, 0)])


def lowest_reaching(own: NDArray[np.int64], count: int) -> int:
    """The lowest whole number with `count` of all ranks' keys below it. Keys are sorted, from 0 to 2⁶²."""
    low, high = 0, 1 << 62
    while low < high:
        middle = (low + high) // 2
        low, high = (
            (low, middle) if world().sum(np.searchsorted(own, middle)) >= count else (middle + 1, high)
        )
    return low
