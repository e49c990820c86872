"""A box of crystal."""

import math

import numpy as np

from mdrun.system import lattices
from mdrun.system.box import Box
from mdrun.system.box_values import OwnLattice
from mdrun.system.cell import Cell, transform
from mdrun.system.lattices import Crystal
from mdrun.system.structure import Structure, require_room


def build_crystal(box: Box) -> Structure:
    """With `density`, the caller scales the result."""
    crystal, names = _named(box, box.lattice) if isinstance(box.lattice, str) else _own(box)
    if box.surface is not None:
        crystal = crystal.under_surface(np.array(box.surface, float))
    elif box.orient is not None:
        try:
            crystal = crystal.oriented(np.array(box.orient, float))
        except ValueError as error:
            raise box.error("orient", str(error)) from None
    if not len(crystal.sites) or Cell(crystal.vectors, (True,) * 3).is_degenerate():
        raise box.error(box.form, "the cell is too elongated to be turned. Check its vectors.")
    cells = box.cells or (1, 1, 1)
    require_room(len(crystal.sites) * math.prod(cells), box.given.get("cells", box.node))
    cell = Cell(crystal.vectors * (box.a or 1), box.periodic_or((True, True, box.surface is None)))
    structure = Structure(cell, names, crystal.sublattices, transform(crystal.sites, cell.vectors)).repeated(
        cells
    )
    if box.surface is not None and (box.vacuum or not cell.periodic[2]):
        structure.cell.vectors[2, :2] = 0  # nothing continues across the top, so the cell can stand upright
    return structure


def _species(box: Box) -> list[str]:
    if box.species is None and not box.fractions:
        raise box.error("species", "this key is missing. Name the lattice's species, as in 'species: Cu'.")
    return box.species or list(box.fractions or {})[:1]


def _named(box: Box, name: str) -> tuple[Crystal, list[str]]:
    species = _species(box)
    if name in lattices.COMPOUNDS and len(species) != 2:
        raise box.error("species", f"{name} needs two species, such as [Na, Cl].")
    if name not in lattices.COMPOUNDS and len(species) != 1:
        if not box.fractions or set(species) != set(box.fractions):
            raise box.error(
                "species", f"{name} takes one species. For an alloy, use 'fractions: {{Cu: 0.7, Ni: 0.3}}'."
            )
        species = species[:1]
    return lattices.named_crystal(
        name, box.c / box.a if box.c and box.a else lattices.IDEAL_C_OVER_A
    ), species


def _own(box: Box) -> tuple[Crystal, list[str]]:
    owner = box.lattice if isinstance(box.lattice, OwnLattice) else box
    basis, vectors = owner.basis or [], np.array(owner.vectors)
    if Cell(vectors, (True,) * 3).is_degenerate():
        raise owner.error("vectors", "these lie in one plane. Give three that span a cell.")
    named = [site[0] for site in basis if len(site) == 4]
    if named and (len(named) < len(basis) or box.species):
        raise owner.error(
            "basis", "name a species in every site, or in none of them and in 'species' instead."
        )
    names = named or _species(box)
    if len(names) not in (1, len(basis)):
        raise box.error("species", f"give one species, or one for each of the {len(basis)} sites.")
    sublattices = np.arange(len(basis), dtype=np.intc) % len(names)
    return Crystal(vectors, np.array([site[-3:] for site in basis]), sublattices), names
