from collections.abc import Callable

from mdrun._kernels.atoms import Atoms
from mdrun._kernels.images import PeriodicImages
from mdrun.arrays import Floats

class Domains(PeriodicImages):
    def __init__(
        self,
        atoms: Atoms,
        cell: Floats,
        vectors: Floats,
        normals: Floats,
        world: object,
        full: bool,
        choose_cuts: Callable[[Floats, Callable[[int], Floats], float], list[list[float]]],
    ) -> None: ...
    def settle(self, cuts: list[list[float]] | None, reach: float) -> None: ...
