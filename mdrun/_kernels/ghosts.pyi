from mdrun._kernels.atoms import Atoms
from mdrun.arrays import Floats

class Boundary:
    def __init__(self, atoms: Atoms) -> None: ...

class PeriodicImages(Boundary):
    def __init__(self, atoms: Atoms, vectors: Floats, reciprocal: Floats) -> None: ...
