from mdrun._kernels.atoms import Atoms

class Boundary:
    def __init__(self, atoms: Atoms, world: object = None) -> None: ...
