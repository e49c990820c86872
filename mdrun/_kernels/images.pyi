from mdrun._kernels.atoms import Atoms
from mdrun._kernels.ghosts import Boundary
from mdrun.arrays import Floats

class PeriodicImages(Boundary):
    cuts: list[list[float]]
    def __init__(self, atoms: Atoms, vectors: Floats, normals: Floats, world: object = None) -> None: ...
