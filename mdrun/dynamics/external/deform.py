"""Deformation of the cell at a constant engineering strain rate."""

from typing import ClassVar

from mdrun._kernels import strain
from mdrun.deck import units
from mdrun.deck.section import REQUIRED, key
from mdrun.deck.values import Choice, Quantity
from mdrun.dynamics.cell_load import require_strainable
from mdrun.dynamics.external.section import ExternalSection
from mdrun.dynamics.moving_cell import MovingCell
from mdrun.dynamics.part import Part, Setting
from mdrun.engine import Engine


class DeformSection(ExternalSection):
    type: str = key(Choice(["deform"]), REQUIRED, "the action")
    axis: str = key(
        Choice(["x", "y", "z", "xy", "xz", "yz"], mistaken={"xx": "x", "yy": "y", "zz": "z"}),
        REQUIRED,
        "the direction to stretch; or a shear, where xy moves x in proportion to y",
    )
    rate: float = key(
        Quantity(units.RATE), REQUIRED, "the engineering strain in unit time; negative to compress"
    )
    conserves_momentum = True
    mistaken: ClassVar = {"strain_rate": "rate", "erate": "rate", "direction": "axis"}

    @property
    def joins_drift(self) -> bool:
        return True

    def check_against(self, engine: Engine, duration: float) -> None:
        require_strainable(self, "axis", self.axis, engine.system.cell)
        if len(self.axis) == 1 and self.rate * duration <= -1:
            raise self.error(
                "rate", "the cell would shrink to nothing within the stage. Shorten it, or lower this."
            )

    def part(self, setting: Setting) -> Part:
        row, column = "xyz".index(self.axis[-1]), "xyz".index(self.axis[0])
        return MovingCell(setting, strain.Deformation, row, column, self.rate)
