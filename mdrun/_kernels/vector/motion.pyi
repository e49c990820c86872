from mdrun._kernels.ghosts import Boundary
from mdrun._kernels.loop import Operator
from mdrun._kernels.neighbors import NeighborList
from mdrun._kernels.thermostat import Chain, Ramp

class Kick(Operator):
    def __init__(self, boundary: Boundary, dt: float) -> None: ...

class Drift(Operator):
    def __init__(self, boundary: Boundary, dt: float) -> None: ...

class WatchDisplacement(Operator):
    def __init__(self, neighbors: NeighborList) -> None: ...

class WatchAcceleration(Operator):
    def __init__(self, boundary: Boundary, limit: float) -> None: ...

class KineticEnergy(Operator): ...

class NoseHoover(Operator):
    def __init__(self, kinetic: KineticEnergy, chain: Chain, target: Ramp, dt: float) -> None: ...

class Langevin(Operator):
    heat: float
    def __init__(
        self, boundary: Boundary, target: Ramp, dt_over_tau: float, seed: int, purpose: int
    ) -> None: ...

def random_numbers(seed: int, purpose: int, step: int, first: int, count: int, normal: bool) -> bytearray: ...
