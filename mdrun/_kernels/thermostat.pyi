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
    def __init__(self, length: int, tau: float, freedom: float, temperature: float) -> None: ...
    @property
    def energy(self) -> float: ...
