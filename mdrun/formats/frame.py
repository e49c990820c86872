"""What a structure file holds."""

from dataclasses import dataclass, field

from mdrun.arrays import Floats


@dataclass
class Frame:
    names: list[str]  # of each atom's species; a numbered type is its number
    positions: Floats
    vectors: Floats | None = None
    periodic: tuple[bool, ...] | None = None
    velocities: Floats | None = None
    momenta: Floats | None = None
    masses: Floats | None = None
    elements: dict[str, str] = field(default_factory=dict)  # by name, where the file tells
    units: str = "ase"  # or a unit system's name; "deck" if the file does not say; "checkpoint" if not lj
