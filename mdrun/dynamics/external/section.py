"""What every action from outside provides."""

from mdrun.deck.section import Section, key
from mdrun.dynamics.part import Part, Setting
from mdrun.dynamics.thermostats import GROUP
from mdrun.engine import Engine


class ExternalSection(Section):
    type: str
    group: str | None = None
    conserves_momentum = False

    @property
    def is_static(self) -> bool:
        """Whether it is a force that a minimiser can balance."""
        return False

    @property
    def joins_drift(self) -> bool:
        return False

    def check_against(self, engine: Engine, duration: float) -> None:
        """Raise DeckError if it cannot act on this system, in a stage of this length."""

    def part(self, setting: Setting) -> Part:
        raise NotImplementedError


class OnGroup(ExternalSection):
    group: str | None = key(GROUP, None, "act only on this group")
