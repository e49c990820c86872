"""A pulse of heat, as from a laser."""

from mdrun._kernels.thermostat import Pulse
from mdrun.deck import units
from mdrun.deck.section import REQUIRED, key
from mdrun.deck.values import Choice, Quantity
from mdrun.dynamics.external.section import OnGroup
from mdrun.dynamics.part import Part, Setting
from mdrun.engine import Engine
from mdrun.errors import warn


class HeatSection(OnGroup):
    type: str = key(Choice(["heat"]), REQUIRED, "the action")
    energy: float = key(Quantity(units.ENERGY), REQUIRED, "the whole pulse's energy; negative to cool")
    start: float = key(
        Quantity(units.TIME, negative=False), 0.0, "when it starts, from the start of the stage"
    )
    duration: float = key(Quantity(units.TIME, positive=True), REQUIRED, "how long it lasts")
    conserves_momentum = True

    def check_against(self, engine: Engine, duration: float) -> None:
        if 0 < duration < 0.999 * (self.start + self.duration):
            warn(
                f"{self.node.where()}: the stage ends before the pulse does, so some of its energy is not given."
            )

    def part(self, setting: Setting) -> Part:
        return Heat(self, setting)


class Heat(Part):
    """Velocities are scaled about the group's centre of mass."""

    def __init__(self, section: HeatSection, setting: Setting) -> None:
        super().__init__(setting)
        baths = self.engine.build.baths
        kinetic = baths.MeasureKinetic(self.engine.boundary, setting.roles.of(section.group))
        pulse = Pulse(section.energy / section.duration, section.start, section.start + section.duration)
        self.scale = baths.Scale(kinetic, pulse, "kept")
        self.closing = [kinetic, self.scale]
        self.keep(self.scale, "heat")

    def energy(self) -> float:
        return -self.scale.heat
