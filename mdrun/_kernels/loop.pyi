from collections.abc import Iterable

from mdrun._kernels.ghosts import Boundary

class Clock:
    first_step: int
    dt: float
    elapsed: float
    def __init__(self, first_step: int, dt: float, varies: bool = False) -> None: ...

class Operator:
    def __init__(self, boundary: Boundary) -> None: ...

class Loop:
    step: int
    def __init__(
        self, boundary: Boundary, operators: Iterable[Operator], clock: Clock, step: int
    ) -> None: ...
    def perform(self, operators: list[Operator]) -> bool: ...
    def advance(self, last_step: int, seconds: float) -> bool: ...
