from mdrun._kernels.ghosts import Boundary
from mdrun._kernels.loop import Operator

class Ramp:
    first_step: int
    last_step: int
    start: float
    end: float
    def __init__(self, first_step: int, start: float, last_step: int, end: float) -> None: ...
    def at(self, step: int) -> float: ...

class Chain:
    position: list[float]
    momentum: list[float]
    temperature: float
    ramp_work: float
    freedom: float
    def __init__(self, length: int, tau: float, freedom: float, temperature: float) -> None: ...
    @property
    def energy(self) -> float: ...

class Dice: ...

class Kinetic(Operator):
    def __init__(self, boundary: Boundary, role: int) -> None: ...

class Rule: ...

class Rescale(Rule):
    def __init__(self, target: Ramp, freedom: float, every: int) -> None: ...

class Berendsen(Rule):
    def __init__(self, target: Ramp, freedom: float, tau: float) -> None: ...

class Bussi(Berendsen):
    def __init__(self, target: Ramp, freedom: float, tau: float, dice: Dice) -> None: ...

class Pulse(Rule):
    def __init__(self, power: float, start: float, end: float) -> None: ...

class NoseHoover(Rule):
    def __init__(self, target: Ramp, chain: Chain) -> None: ...
