from mdrun._kernels.ghosts import Boundary
from mdrun._kernels.neighbors import NeighborList

CLUSTER_WIDTH: int

class ClusterSearch(NeighborList):
    def __init__(self, boundary: Boundary, cutoff: float, skin: float, every: int, full: bool) -> None: ...
