from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from mdrun.arrays import Floats, Ints

SPHERE: np.dtype[np.void]

class Spheres:
    now: float
    energy: float
    impulses: list[float]
    collisions: int
    events: int
    def __init__(
        self,
        shapes: Floats,
        vectors: Floats,
        normals: list[list[float]],
        corner: list[float],
        cells: list[int],
    ) -> None: ...
    def get(self) -> NDArray[np.void]: ...
    def captured_pairs(self) -> Ints: ...
    def put(self, spheres: NDArray[np.void]) -> None: ...
    def capture(self, pairs: Iterable[Iterable[int]]) -> None: ...
    def survey(self) -> tuple[int, int, float] | None: ...
    def foresee_all(self) -> None: ...
    def advance(self, step: int, last_step: int, dt: float, seconds: float) -> int: ...
