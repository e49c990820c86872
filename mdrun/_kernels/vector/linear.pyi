from collections.abc import Iterable

from mdrun._kernels.ghosts import Boundary
from mdrun._kernels.loop import Clock, Operator

class Update(Operator):
    def __init__(self, boundary: Boundary, target: str, terms: Iterable[tuple[str, float, int]]) -> None: ...

class Dot(Operator):
    value: float
    def __init__(self, boundary: Boundary, first: str, second: str) -> None: ...

class Longest(Dot):
    def __init__(self, boundary: Boundary, name: str) -> None: ...

class ChooseStep(Longest):
    def __init__(
        self, boundary: Boundary, name: str, clock: Clock, tolerance: float, longest_dt: float
    ) -> None: ...

class StopUphill(Operator):
    def __init__(self, boundary: Boundary, target: str) -> None: ...
