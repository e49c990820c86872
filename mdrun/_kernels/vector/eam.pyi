from mdrun._kernels.forces import BlockTerm
from mdrun._kernels.neighbors import NeighborList

class EmbeddedAtom(BlockTerm):
    beyond_table: bool
    def __init__(
        self,
        neighbors: NeighborList,
        element_of: list[int],
        cutoff: float,
        spacing: float,
        pieces: bytes,
        density_spacing: float,
        top_density: float,
        embedding: bytes,
    ) -> None: ...
