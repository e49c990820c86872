"""The Stillinger-Weber and Tersoff potentials: their files, their presets and their kernels' coefficients.

Entries follow LAMMPS: in i j k, i is the atom at the centre, j the one it is bonded to, and k the third.
"""

import itertools
import math
from typing import ClassVar

from mdrun._kernels import Build, forces
from mdrun.deck.section import REQUIRED, key
from mdrun.deck.values import Choice, Context, DeckPath, File
from mdrun.errors import InputError, warn
from mdrun.formats.text import error_at
from mdrun.formats.triplets import Triplet, read_triplets
from mdrun.potentials.many_body import ManyBodySection, Matching, SiteTerm, energy_scale
from mdrun.potentials.term import Term
from mdrun.potentials.three_body_presets import SW_PRESETS, TERSOFF_PRESETS
from mdrun.system.system import System

MOST_BONDS = 1000  # of an atom; silicon has 4
Entry = dict[str, float]
Entries = dict[Triplet, Entry]


class ThreeBodySection(ManyBodySection):
    file: DeckPath | None = key(File(), None, "a potential file, as LAMMPS reads it")
    preset: str | None
    fields: ClassVar[list[str]]
    energies: ClassVar[list[str]]
    presets: ClassVar[dict[str, Entries]]

    def row(self, entries: Entries, triplet: Triplet) -> list[float]:
        raise NotImplementedError

    def reach(self, entry: Entry) -> float:
        raise NotImplementedError

    def fault(self, entry: Entry, is_bond: bool) -> str | None:
        negative = [
            name for name, value in entry.items() if value < 0 and name not in ("costheta0", "lambda3")
        ]
        if negative or max(map(abs, entry.values())) > 1e12:
            return f"{negative[0]} is negative" if negative else "a value is absurdly large"
        return None

    def site_potential(self, build: Build, elements: int, rows: list[list[float]]) -> forces.SitePotential:
        raise NotImplementedError

    def check(self, context: Context) -> None:
        self.one_of("file", "preset")
        self.require_physical_units(context)

    def files(self) -> list[DeckPath]:
        return [self.file] if self.file else []

    def resolve(self, system: System, context: Context) -> Term:
        entries = self._read(self.file, context) if self.file else self.presets[self.preset or ""]
        matching = self.match(system, list(dict.fromkeys(triplet[0] for triplet in entries)))
        triplets = [(i, j, k) for i, j, k in itertools.product(matching.entries, repeat=3)]
        for triplet in triplets:
            if triplet not in entries:
                raise self.error(
                    "file",
                    f"there is no entry {' '.join(triplet)}. Every triplet of the elements in use needs one.",
                )
        rows = [self.row(entries, triplet) for triplet in triplets]
        reach = max(self.reach(entries[triplet]) for triplet in triplets)
        if reach <= 0:
            raise self.error("file", "every cutoff in the entries in use is zero. Mend the file.")
        self._refuse_crowding(system, matching, reach)
        source = self.file.written if self.file else str(self.preset)
        return SiteTerm(
            self.describe(source, matching, reach, context),
            reach,
            matching.covered(),
            matching.element_of,
            lambda build: self.site_potential(build, len(matching.entries), rows),
        )

    def _refuse_crowding(self, system: System, matching: Matching, reach: float) -> None:
        """The cost grows as the square of the number of bonds, so a slip in a length would look like a hang."""
        atoms = sum(count for count, k in zip(system.counts, matching.element_of, strict=True) if k >= 0)
        bonds = atoms / system.cell.volume * 4.19 * reach**3 if all(system.cell.periodic) else 0
        if bonds > MOST_BONDS:
            raise self.error(
                "file" if self.file else "preset",
                f"each atom would have about {bonds:.2g} others within the cutoff, {reach:g}, and the limit is "
                f"{MOST_BONDS:,}. Check the lengths in the potential and in the box.",
            )

    def _read(self, file: DeckPath, context: Context) -> Entries:
        contents = read_triplets(file.path, self.type, self.fields)
        if file.path.name.lower().removesuffix(".gz").endswith(".sw.mod"):  # its entries look the same
            warn(
                f"{file.path}: the name is that of a file for LAMMPS's sw/mod, but it is used as plain {self.type}."
            )
        scale = energy_scale(file.path, contents.units, context)
        for triplet, entry in contents.entries.items():
            if fault := self.fault(entry, triplet[1] == triplet[2]):
                raise error_at(
                    file.path, contents.lines[triplet], f"{fault}. The order is: {', '.join(self.fields)}."
                )
            entry.update({name: entry[name] * scale for name in self.energies})
        return contents.entries

    def require_symmetry(self, entries: Entries, first: Triplet, second: Triplet, names: list[str]) -> None:
        """Where two entries describe one interaction, LAMMPS takes whichever the order of the atoms leads to."""
        for name in names:
            if not math.isclose(entries[first][name], entries[second][name], rel_tol=1e-9):
                raise InputError(
                    f"{self.file.path if self.file else self.preset}: {' '.join(first)} and {' '.join(second)} "
                    f"describe one interaction, but differ in {name}. Make them agree."
                )


class StillingerWeberSection(ThreeBodySection):
    type: str = key(Choice(["stillinger-weber"]), REQUIRED, "the form")
    preset: str | None = key(Choice(SW_PRESETS), None, "a built-in set of parameters")
    fields: ClassVar = "epsilon sigma a lambda gamma costheta0 A B p q tol".split()
    energies: ClassVar = ["epsilon"]
    presets: ClassVar = SW_PRESETS

    def reach(self, entry: Entry) -> float:
        """`tol` draws the cutoff in to where the exponentials have fallen that low."""
        inset = min(entry["gamma"], 1) / math.log(min(entry["tol"], 0.01)) if entry["tol"] > 0 else 0
        return max(0, entry["sigma"] * (entry["a"] + inset))

    def row(self, entries: Entries, triplet: Triplet) -> list[float]:
        i, j, k = triplet
        bond, angles = entries[i, j, j], (entries[i, j, k], entries[i, k, j])
        stiffness = sum(angle["lambda"] * angle["epsilon"] for angle in angles) / 2
        if stiffness:
            self.require_symmetry(entries, (i, j, k), (i, k, j), ["costheta0"])
        strength, sigma = bond["A"] * bond["epsilon"], bond["sigma"] or 1.0
        return [
            bond["a"] * sigma,
            self.reach(bond) ** 2,
            sigma,
            bond["gamma"],
            strength * bond["B"],
            strength,
            bond["p"],
            bond["q"],
            stiffness,
            angles[0]["costheta0"],
        ]

    def site_potential(self, build: Build, elements: int, rows: list[list[float]]) -> forces.SitePotential:
        return build.three_body.StillingerWeber(elements, rows)


class TersoffSection(ThreeBodySection):
    type: str = key(Choice(["tersoff"]), REQUIRED, "the form")
    preset: str | None = key(Choice(TERSOFF_PRESETS), None, "a built-in set of parameters")
    fields: ClassVar = "m gamma lambda3 c d costheta0 n beta lambda2 B R D lambda1 A".split()
    energies: ClassVar = ["A", "B"]
    presets: ClassVar = TERSOFF_PRESETS

    def reach(self, entry: Entry) -> float:
        return entry["R"] + entry["D"]

    def fault(self, entry: Entry, is_bond: bool) -> str | None:
        if entry["m"] not in (1, 3):
            return "m must be 1 or 3"
        if entry["D"] > entry["R"] or (entry["d"] < 1e-12 and entry["c"]):
            return "D must not be above R, and d must not be 0"
        return (
            "n must not be 0 in an entry i j j"
            if is_bond and entry["B"] and not entry["n"]
            else super().fault(entry, is_bond)
        )

    def row(self, entries: Entries, triplet: Triplet) -> list[float]:
        entry = entries[triplet]
        d2 = max(entry["d"], 1e-12) ** 2
        return [
            *(entry[name] for name in ("A", "lambda1", "B", "lambda2", "beta")),
            entry["n"] or 1.0,
            entry["R"],
            1 / max(entry["D"], 1e-12),
            entry["gamma"],
            entry["gamma"] * entry["c"] ** 2 / d2,
            d2,
            entry["costheta0"],
            entry["lambda3"] ** 3 * (entry["m"] == 3),
            entry["lambda3"] * (entry["m"] == 1),
        ]

    def site_potential(self, build: Build, elements: int, rows: list[list[float]]) -> forces.SitePotential:
        return build.three_body.Tersoff(elements, rows)
