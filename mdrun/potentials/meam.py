"""The modified embedded-atom method: its keys in the deck."""

from mdrun._kernels import Build, forces
from mdrun._kernels.neighbors import NeighborList
from mdrun.deck.section import REQUIRED, key
from mdrun.deck.values import Choice, Context, DeckPath, File
from mdrun.errors import warn
from mdrun.formats.meam_files import Library, ParameterFile, read_library, read_parameters
from mdrun.potentials.many_body import ElementsKind, ManyBodySection, SiteTerm, energy_scale
from mdrun.potentials.meam_model import MeamModel, make_model
from mdrun.potentials.meam_presets import PRESETS
from mdrun.potentials.meam_tables import make_tables
from mdrun.potentials.term import Term
from mdrun.system.system import System


class MeamTerm(SiteTerm):
    def kernel(self, build: Build, neighbors: NeighborList) -> forces.Term:
        potential = self.potential(build)
        return build.sites.SiteTerm(neighbors, self.element_of, self.cutoff, potential, shortest_first=True)


class MeamSection(ManyBodySection):
    type: str = key(Choice(["meam"]), REQUIRED, "the form")
    library: DeckPath | None = key(File(), None, "the library of elements, as LAMMPS reads it")
    file: DeckPath | None = key(File(), None, "the parameter file, with the options and the alloys")
    elements: list[str] | dict[str, str] | None = key(
        ElementsKind(),
        None,
        "the library's entries, in the order that the indices in `file` mean; or the entry for each species, "
        "in that order",
    )
    preset: str | None = key(Choice(PRESETS), None, "a built-in set of parameters")

    def check(self, context: Context) -> None:
        self.one_of("library", "preset")
        self.one_of("preset", "file", required=False)
        self.require_physical_units(context)

    def files(self) -> list[DeckPath]:
        return [file for file in (self.library, self.file) if file]

    def resolve(self, system: System, context: Context) -> Term:
        library, parameters, scales = self._read(context)
        numbered = self._numbered_entries(library, parameters)
        matching = self.match(system, numbered or list(library.entries))
        entries = [library.entries[name] for name in numbered or matching.entries]
        model = make_model(entries, parameters.settings, matching.entries, scales)
        self._warn_of_steps(model)
        tables = make_tables(model)
        source = ", ".join(file.written for file in self.files()) or str(self.preset)
        if not tables.is_finite():
            raise self.error(
                "library",
                f"with {source}, a reference structure has no finite energy. Check t, beta and alpha.",
            )
        description = self.describe(source, matching, model.rc, context)
        return MeamTerm(
            description, tables.reach, matching.covered(), matching.element_of, tables.site_potential
        )

    def _read(self, context: Context) -> tuple[Library, ParameterFile, tuple[float, float]]:
        """With the unit of energy of each file. One with no UNITS: tag follows the other."""
        if not self.library:
            return *PRESETS[self.preset or ""], (1.0, 1.0)
        library = read_library(self.library.path)
        parameters = read_parameters(self.file.path) if self.file else ParameterFile()
        tagged = [(self.library.path, library.units), ((self.file or self.library).path, parameters.units)]
        first, second = (
            energy_scale(*(own if own[1] else other), context) for own, other in (tagged, tagged[::-1])
        )
        return library, parameters, (first, second)

    def _numbered_entries(self, library: Library, parameters: ParameterFile) -> list[str]:
        """Those that the indices 1, 2, ... stand for; none if nothing depends on their order."""
        available = list(library.entries)
        if self.preset or len(available) == 1:
            return available
        written = list(self.elements.values() if isinstance(self.elements, dict) else self.elements or [])
        names = [self._entry_named(name, available) for name in written]
        if isinstance(self.elements, list) and len(set(names)) < len(names):
            raise self.error("elements", "an entry is listed twice. List each once, in the file's order.")
        indexed = next((setting for setting in parameters.settings if setting.indices), None)
        if indexed and not names:
            raise self.error(
                "elements",
                f"is needed, since {indexed.origin} numbers the elements, in {indexed.name}. List the library's "
                "entries in that order, as between the two files in LAMMPS's pair_coeff.",
            )
        return list(dict.fromkeys(names))

    def _warn_of_steps(self, model: MeamModel) -> None:
        for triplet, (low, high) in model.limits.items():
            if low >= high:
                i, j, k = (model.elements[kind].name for kind in triplet)
                warn(
                    f"{self.node.where()}: Cmin ({low:g}) is not below Cmax ({high:g}) for {i}-{j} screened by {k}, "
                    "so the energy jumps there and will not be conserved."
                )
                return
