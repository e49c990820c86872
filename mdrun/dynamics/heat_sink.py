"""A heat sink: fixed layers at the bottom of a slab, under layers that dissipate."""

from mdrun.arrays import Floats
from mdrun.deck import units
from mdrun.deck.section import Section, key
from mdrun.deck.values import Choice, Integer, Quantity
from mdrun.dynamics.thermostats import TARGET, ThermostatSection
from mdrun.system.selection import layer_tops
from mdrun.system.system import System

_RULES = Choice(["langevin", "andersen", "bussi", "berendsen", "rescale"])


class HeatSinkSection(Section):
    fixed_layers: int = key(Integer(0, 10**6), 1, "the atomic layers, from the bottom, that are fixed")
    damped_layers: int = key(Integer(1, 10**6), 2, "the layers above those that dissipate")
    rule: str = key(_RULES, "langevin", "the thermostat of the damped layers")
    temperature: tuple[float, float] = key(
        TARGET, None, "their target, or a ramp [from, to]; by default that of the velocities, or 0"
    )
    tau: float = key(Quantity(units.TIME, positive=True), None, "as for a thermostat of that type")

    @property
    def fixed_group(self) -> str:
        return f"layers 1 to {self.fixed_layers}"

    @property
    def damped_group(self) -> str:
        return f"layers {self.fixed_layers + 1} to {self.fixed_layers + self.damped_layers}"

    def thermostat(self) -> ThermostatSection:
        section = ThermostatSection(self.node)
        section.type, section.temperature, section.tau = self.rule, self.temperature, self.tau
        section.group = self.damped_group
        return section

    def add_groups(self, system: System, heights: Floats) -> None:
        """The layers are found once, and keep their atoms for the rest of the run."""
        if self.fixed_group in system.groups and self.damped_group in system.groups:
            return
        tops, count = [-float("inf"), *layer_tops(heights)], self.fixed_layers + self.damped_layers
        if count >= len(tops):
            raise self.error(
                "damped_layers",
                f"the sink needs {count} layers, but along z the atoms form {len(tops) - 1}. Use fewer, or "
                "select groups by height for 'fixed' and 'thermostat.group'.",
            )
        fixed = heights <= tops[self.fixed_layers]
        for name, chosen in (
            (self.fixed_group, fixed),
            (self.damped_group, ~fixed & (heights <= tops[count])),
        ):
            if name not in system.groups:
                system.add_group(name, chosen)
