from mdrun._kernels.atoms import Atoms
from mdrun._kernels.ghosts import Boundary
from mdrun.arrays import Floats

Rows = list[list[float]]

class PeriodicImages(Boundary):
    cuts: list[list[float]]
    def __init__(
        self, atoms: Atoms, cell: Floats, vectors: Floats, normals: Floats, world: object = None
    ) -> None: ...
    def geometry(self) -> tuple[Rows, Rows, Rows, Rows | None]: ...
    def set_geometry(self, cell: Rows, vectors: Rows, built_vectors: Rows, strain: Rows | None) -> None: ...
