from collections.abc import Iterable

from mdrun._kernels.ghosts import Boundary

class Operator:
    def __init__(self, boundary: Boundary) -> None: ...

class Loop:
    step: int
    def __init__(self, boundary: Boundary, operators: Iterable[Operator], step: int) -> None: ...
    def advance(self, last_step: int, seconds: float) -> bool: ...
