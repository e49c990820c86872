"""Small MEAM files with invented parameters, and MEAM in LAMMPS."""

from pathlib import Path

import numpy as np

from tests.helpers import evaluate
from tests.oracles import assert_same, run_lammps

# The number of neighbours, and the lattice constant over the bond length
LATTICES = {"fcc": (12, 2**0.5), "bcc": (8, 2 / 3**0.5), "hcp": (12, 1), "sc": (6, 1), "dim": (1, 1)}
LATTICES |= {"dia": (4, 4 / 3**0.5), "dia3": (4, 4 / 3**0.5), "lin": (2, 1), "zig": (2, 1), "tri": (2, 1)}
ELEMENTS = {  # atomic number, α, β, bond length, E_c, A, t, ρ₀
    "Cu": (29, 5.1, "3.9 2.1 5.5 2.4", 2.5, 3.6, 0.95, (2.9, 2.3, 1.8), 1.1),
    "Si": (14, 4.7, "4.3 4.9 5.2 4.4", 2.35, 4.5, 0.85, (2.2, 3.8, -1.4), 1.7),
    "Fe": (26, 5.0, "4.6 1.2 1.4 0.9", 2.45, 4.2, 0.6, (1.7, 1.1, -2.5), 0.9),
}


def entry(name, lattice="fcc", ibar=3, t=None):
    number, alpha, beta, bond, energy, a, usual_t, rho0 = ELEMENTS[name]
    neighbors, size = LATTICES[lattice]
    return (
        f"'{name}' '{lattice}' {neighbors} {number} 50.0\n"
        f"{alpha} {beta} {bond * size:.6f} {energy} {a}\n"
        f"1.0 {' '.join(map(str, t or usual_t))} {rho0} {ibar}\n"
    )


def write_files(entries, settings="rc = 4.0"):
    """The deck's potential. Semicolons part the lines of `settings`."""
    Path("library.meam").write_text("".join(entries))
    Path("alloy.meam").write_text("".join(f"{line.strip()}\n" for line in settings.split(";")))
    elements = [text.split("'")[1] for text in entries]
    return {"type": "meam", "library": "library.meam", "file": "alloy.meam", "elements": elements}


def in_lammps(sample, potential, entry_of=None):
    """LAMMPS finds screening atoms beyond rc only in the skin of its list, so that is made wide."""
    species = sorted(set(sample.names))
    library, file = (
        Path(potential[key]).absolute() if key in potential else "NULL" for key in ("library", "file")
    )
    mapped = [(entry_of or {}).get(name, name) for name in species]
    commands = f"""neighbor 1.5 nsq
        pair_style meam
        pair_coeff * * {library} {" ".join(potential["elements"])} {file} {" ".join(mapped)}"""
    return run_lammps(sample, species, commands, per_atom=True)


def assert_as_in_lammps(sample, potential, entry_of=None, tolerance=1e-8):
    ours, theirs = evaluate(sample.box, potential), in_lammps(sample, potential, entry_of)
    assert_same(ours, theirs, tolerance)
    np.testing.assert_allclose(ours.per_atom()[0], theirs.energies, rtol=tolerance, atol=tolerance)
    return ours
