from mdrun._kernels.forces import BlockTerm, SitePotential
from mdrun._kernels.neighbors import NeighborList

class SiteTerm(BlockTerm):
    def __init__(
        self,
        neighbors: NeighborList,
        element_of: list[int],
        reach: float,
        potential: SitePotential,
        shortest_first: bool = False,
    ) -> None: ...
