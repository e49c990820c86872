"""The deck's `potential`: one term, or a list of terms that add."""

import itertools

from mdrun.deck.collections import ListOf
from mdrun.deck.nodes import Node, Problems
from mdrun.deck.section import ByType, OnDemand
from mdrun.deck.values import Context
from mdrun.potentials.analytic import ANALYTIC_SECTIONS
from mdrun.potentials.pair import ByPairs
from mdrun.potentials.term import Term, TermSection
from mdrun.system.system import System

_PLACES = {
    "table": "table:TableSection",
    "formula": "formula:FormulaSection",
    "eam": "eam:EamSection",
    "meam": "meam:MeamSection",
    "stillinger-weber": "three_body:StillingerWeberSection",
    "tersoff": "three_body:TersoffSection",
    "hard-sphere": "hard:HardSphereSection",
    "square-well": "hard:SquareWellSection",
}
SECTIONS = OnDemand(
    {**ANALYTIC_SECTIONS, **{name: f"{__package__}.{place}" for name, place in _PLACES.items()}}
)
_UNBUILT = "coulomb ase bonded force-field dipole qeq charge-transfer"
_STYLES = {  # as LAMMPS calls them
    "lj": "lennard-jones",
    "sw": "stillinger-weber",
    "buck": "buckingham",
    "born": "born-mayer-huggins",
    "eam": "eam",
}
POTENTIAL = ListOf(ByType(SECTIONS, _UNBUILT.split(), _STYLES), single=True)


def resolve_potential(
    sections: list[TermSection], node: Node, system: System, context: Context
) -> list[Term]:
    problems, terms = Problems(), []
    for section in sections:
        with problems.collect():
            terms.append(section.resolve(system, context))
    problems.raise_any()
    missing = [
        f"{system.names[first]}-{system.names[second]}"
        for first, second in itertools.combinations_with_replacement(range(len(system.species)), 2)
        if not any((first, second) in term.covered for term in terms)
    ]
    if missing and not any(isinstance(section, ByPairs) for section in sections):
        raise node.error(
            f"no term covers {', '.join(missing[:12])}. Choose a potential for all of the box's species, map "
            "them to its entries with 'elements', or add a pair term for the rest."
        )
    if missing:
        raise node.error(
            f"no term covers {', '.join(missing[:12])}. Add each pair under 'parameters', choose a 'mixing' "
            f"rule, or write '{missing[0]}: none' if they do not interact."
        )
    return terms
