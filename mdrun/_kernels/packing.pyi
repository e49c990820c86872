from collections.abc import Sequence

class Packer:
    def __init__(
        self,
        vectors: list[list[float]],
        periodic: Sequence[bool],
        grid: list[int],
        reach: list[int],
        distance: float,
        wanted: int,
    ) -> None: ...
    def offer(self, trials: bytes, count: int) -> int: ...
    def kept(self) -> bytes: ...
