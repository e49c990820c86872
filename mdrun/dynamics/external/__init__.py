"""Actions on the system from outside: the items of `external`."""

from mdrun.deck.collections import ListOf
from mdrun.deck.section import ByType
from mdrun.dynamics.external.deform import DeformSection
from mdrun.dynamics.external.deposit import DepositSection
from mdrun.dynamics.external.heat import HeatSection
from mdrun.dynamics.external.pushes import FieldSection, ForceSection
from mdrun.dynamics.external.section import ExternalSection
from mdrun.dynamics.external.walls import WallSection

SECTIONS: dict[str, type[ExternalSection]] = {
    "electric-field": FieldSection,
    "force": ForceSection,
    "deform": DeformSection,
    "wall": WallSection,
    "heat": HeatSection,
    "deposit": DepositSection,
}
_LAMMPS_FIXES = {"efield": "electric-field", "addforce": "force", "strain": "deform"}
EXTERNAL = ListOf(ByType(SECTIONS, mistaken=_LAMMPS_FIXES), single=True, empty=True)
