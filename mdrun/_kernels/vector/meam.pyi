from mdrun._kernels.forces import SitePotential

class Meam(SitePotential):
    def __init__(
        self,
        elements: list[list[float]],
        pairs: list[list[float]],
        triplets: list[list[float]],
        pieces: bytes,
        *,
        spacing: float,
        cutoff: float,
        taper: float,
        reach: float,
        smoothing: float,
        averages_t: bool,
        mixes_reference: bool,
        linear_below_zero: bool,
    ) -> None: ...
