"""The geometry of MEAM's reference structures."""

import math
from dataclasses import dataclass

Shape = tuple[float, float, float]  # (ρ⁽ᵏ⁾)² for k = 1, 2, 3, from neighbours of unit density

CUBIC: Shape = (0, 0, 0)
TETRAHEDRAL: Shape = (0, 0, 32 / 9)
ONE_BOND: Shape = (1, 2 / 3, 2 / 5)


@dataclass(frozen=True)
class Lattice:
    neighbors: int
    shape: Shape = CUBIC
    bond: float | None = None  # over the lattice constant; None if only a compound has this structure
    seconds: int = 0  # the number of second neighbours
    ratio: float = 1.0  # their distance, over the first neighbours'
    screeners: int = 0  # the first neighbours that screen each of them
    ellipse: float | None = None  # C of those, where they are not one bond from both ends

    @property
    def screening_ellipse(self) -> float:
        return 4 / self.ratio**2 - 1 if self.ellipse is None else self.ellipse


_ROOT2, _ROOT3 = math.sqrt(2), math.sqrt(3)
_RIGID = {
    "fcc": Lattice(12, CUBIC, 1 / _ROOT2, 6, _ROOT2, 4),
    "bcc": Lattice(8, CUBIC, _ROOT3 / 2, 6, 2 / _ROOT3, 4),
    "hcp": Lattice(12, (0, 0, 1 / 3), 1, 6, _ROOT2, 4),
    "sc": Lattice(6, CUBIC, 1, 12, _ROOT2, 2),
    "dia": Lattice(4, TETRAHEDRAL, _ROOT3 / 4, 12, math.sqrt(8 / 3), 1),
    "dia3": Lattice(4, TETRAHEDRAL, _ROOT3 / 4, 12, math.sqrt(11 / 3), 4, ellipse=1),  # the third shell
    "dim": Lattice(1, ONE_BOND, 1),
    "lin": Lattice(2, (0, 8 / 3, 0), 1),
    "b1": Lattice(6, CUBIC, None, 12, _ROOT2, 2),
    "b2": Lattice(8, CUBIC, None, 6, 2 / _ROOT3, 4),
    "l12": Lattice(12, CUBIC, None, 6, _ROOT2, 4),
    "c11": Lattice(10),
    "ch4": Lattice(4, TETRAHEDRAL),
}
LATTICES = [*_RIGID, "zig", "tri"]


def lattice_named(name: str, theta: float = 180) -> Lattice:
    """`theta`, in degrees, is the angle between the two bonds of a zigzag chain or a bent trimer."""
    if name in _RIGID:
        return _RIGID[name]
    c = math.cos(math.radians(theta))  # two bonds give 2 + 2 P(cos θ), with P the traceless polynomials
    shape = (2 + 2 * c, 2 * (2 / 3 + c**2 - 1 / 3), 2 * (2 / 5 + c**3 - 3 / 5 * c))
    seconds, screeners = (2, 1) if name == "zig" else (1, 2)
    return Lattice(2, shape, 1, seconds, 2 * math.sin(math.radians(theta) / 2), screeners)


ELEMENT_LATTICES = [name for name in LATTICES if lattice_named(name).bond]
