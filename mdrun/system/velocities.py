"""Starting velocities."""

from typing import ClassVar

import numpy as np

from mdrun import randomness
from mdrun.arrays import Flags, Floats
from mdrun.deck import units
from mdrun.deck.section import Section, key
from mdrun.deck.values import Context, Quantity
from mdrun.parallel import Share, world
from mdrun.randomness import Purpose

_TEMPERATURE = Quantity(units.TEMPERATURE, negative=False)


def _zero_momentum(velocities: Floats, masses: Floats) -> None:
    for component in velocities.T:
        component -= world().sum((masses * component).sum()) / world().sum(masses.sum())


def _twice_kinetic(velocities: Floats, masses: Floats) -> float:
    return float(world().sum(sum((masses * component**2).sum() for component in velocities.T)))


class Velocities(Section):
    temperature: float | None = key(_TEMPERATURE, None, "draw new velocities at this temperature")
    rescale: float | None = key(_TEMPERATURE, None, "scale the file's velocities to this temperature")
    short = "temperature"
    mistaken: ClassVar = {"t": "temperature"}

    def check(self, context: Context) -> None:
        self.one_of("temperature", "rescale")

    @property
    def target(self) -> float:
        return self.temperature or self.rescale or 0.0

    def apply(self, velocities: Floats, masses: Floats, fixed: Flags, freedom: int, seed: int) -> Floats:
        """Velocities with no total momentum, and exactly the temperature asked for. The caller stops the fixed."""
        if self.target == 0:
            return np.zeros_like(velocities)
        share = Share.holding(len(masses))
        if share.total == 1:
            raise self.node.error("a lone atom without momentum has no temperature. Remove this key.")
        if self.rescale is None:
            velocities = randomness.normal(seed, Purpose.VELOCITIES, len(masses), share.first)
            velocities /= np.sqrt(masses)[:, None]
        masses[fixed] = 0
        with_drift = _twice_kinetic(velocities, masses)
        if world().sum(np.count_nonzero(masses)) > 1:
            _zero_momentum(velocities, masses)
        thermal = _twice_kinetic(velocities, masses)
        if thermal <= 1e-20 * with_drift or thermal < 1e-200:
            raise self.error(
                "rescale", "the box brings no velocities to scale. Draw some with 'temperature'."
            )
        velocities *= np.sqrt(freedom * self.target / thermal)
        return velocities
