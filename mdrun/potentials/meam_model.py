"""The parameters of a MEAM potential: library entries, overridden and completed by settings."""

import itertools
from dataclasses import dataclass
from typing import Any

from mdrun.errors import InputError, quoted, remedy, warn
from mdrun.formats.meam_files import LibraryEntry, Setting
from mdrun.potentials.meam_lattices import ELEMENT_LATTICES, LATTICES, Lattice, lattice_named

DEFAULTS = {"rc": 4.0, "delr": 0.1, "gsmooth_factor": 99.0, "augt1": 1, "zbl": 1, "theta": 180.0}
DEFAULTS |= {"Cmin": 2.0, "Cmax": 2.8}  # any other is 0
CHOICES = {
    **dict.fromkeys("augt1 mixture_ref_t emb_lin_neg bkgd_dyn nn2 zbl".split(), (0, 1)),
    **dict.fromkeys(["ialloy", "erose_form"], (0, 1, 2)),
    "ibar": (0, 1, 3, 4, -5),
    "t0": (1,),
}
RANGES = {
    **dict.fromkeys(["rc", "alat"], (0.01, 100)),
    **dict.fromkeys(["rho0", "rozero", "gsmooth_factor"], (1e-6, 1e6)),
    **dict.fromkeys(["re", "alpha"], (0, 100)),
    **dict.fromkeys(["b0", "b1", "b2", "b3", "Cmin", "Cmax"], (-50, 50)),
    "delr": (1e-9, 100),
    "theta": (1, 180),
    "ielement": (0, 200),
}
ANY_VALUE = (-1e6, 1e6)
EITHER_ORDER = ("nn2", "zbl", "theta")  # LAMMPS reads the other settings of a pair only from I <= J


@dataclass
class Element:
    name: str
    number: int  # atomic, for the ZBL core
    embedding: float  # A E_c
    beta: list[float]
    t: list[float]  # t₁ (augmented, if that is asked for), t₂ and t₃
    rho0: float
    ibar: int


@dataclass
class Pair:
    """The reference structure of two elements, and its equation of state."""

    structure: str
    lattice: Lattice
    energy: float
    distance: float
    alpha: float
    attrac: float
    repuls: float
    nn2: bool
    zbl: bool


@dataclass
class MeamModel:
    """In eV and Å, for the elements in use. Pairs are keyed with the lower index first."""

    elements: list[Element]
    pairs: dict[tuple[int, int], Pair]
    limits: dict[tuple[int, int, int], tuple[float, float]]  # C_min and C_max of i-j, screened by k
    rc: float
    delr: float
    gsmooth_factor: float
    ialloy: int
    erose_form: int
    mixture_ref_t: bool
    emb_lin_neg: bool
    bkgd_dyn: bool


def _check_number(name: str, shown: str, value: float, origin: str) -> None:
    if name in CHOICES and value not in CHOICES[name]:
        choices = ", ".join(map(str, CHOICES[name]))
        raise InputError(f"{origin}: mdrun's MEAM has no {shown} = {value:g}. Choose from: {choices}.")
    low, high = RANGES.get(name, ANY_VALUE)
    if not low <= value <= high:
        raise InputError(f"{origin}: {shown} is {value:g}. Give a value from {low:g} to {high:g}.")


def _check_lattice(name: str, choices: list[str], origin: str) -> None:
    if name not in choices:
        kind = "one element" if name in LATTICES else "MEAM"
        raise InputError(
            f"{origin}: {quoted(name)} is not a reference lattice for {kind}. {remedy(name, choices)}"
        )


def _check_entry(entry: LibraryEntry) -> None:
    _check_lattice(entry.lattice, ELEMENT_LATTICES, entry.origin)
    for name, value in entry.values.items():
        _check_number(name, name, value, entry.origin)
    neighbors = lattice_named(entry.lattice).neighbors
    if entry.values["z"] != neighbors:
        raise InputError(
            f"{entry.origin}: z is {entry.values['z']:g}, but an atom in {entry.lattice} has {neighbors} "
            "neighbours. Make the two agree."
        )


def _check_setting(setting: Setting, names: list[str]) -> None:
    if max(setting.indices, default=0) > len(names):
        raise InputError(
            f"{setting.origin}: {setting.name} means element {max(setting.indices)}, but there is only "
            f"{', '.join(names)}. Under 'elements', list all that the file is for, in its order, even "
            "those that the box lacks."
        )
    own = len(set(setting.indices)) == 1
    if isinstance(setting.value, str):
        _check_lattice(setting.value, ELEMENT_LATTICES if own else LATTICES, setting.origin)
    else:  # for two elements, re = 0 asks for the mean
        kind = "alat" if own and setting.keyword == "re" else setting.keyword
        _check_number(kind, setting.name, setting.value, setting.origin)


class Values:
    """The value of each keyword, by indices from 0. The last setting wins."""

    def __init__(self, entries: list[LibraryEntry], scale: float) -> None:
        self.given: dict[tuple[Any, ...], Any] = {}
        for i, entry in enumerate(entries):
            self.given |= {
                ("lattce", i, i): entry.lattice,
                ("Ec", i, i): entry.values["esub"] * scale,
                ("alpha", i, i): entry.values["alpha"],
                ("re", i, i): entry.values["alat"] * (lattice_named(entry.lattice).bond or 1),
                ("rho0", i): entry.values["rozero"],
            }

    def __call__(self, keyword: str, *indices: int) -> Any:
        return self.given.get((keyword, *indices), "fcc" if keyword == "lattce" else DEFAULTS.get(keyword, 0))

    def apply(self, settings: list[Setting], scale: float) -> None:
        ignored = []
        for setting in settings:
            indices = [index - 1 for index in setting.indices]
            key: tuple[Any, ...] = (setting.keyword, *sorted(indices[:2]), *indices[2:])
            value = float(setting.value) * scale if setting.keyword in ("Ec", "delta") else setting.value
            if list(key[1:]) == indices or setting.keyword in EITHER_ORDER:
                self.given[key] = value
            else:
                ignored.append((setting, key, value))
        for setting, key, value in ignored:
            if self(*key) != value:
                warn(
                    f"{setting.origin}: {setting.name} has no effect, as in LAMMPS. Put the lower index first."
                )


def _element(entry: LibraryEntry, i: int, value: Values) -> Element:
    own = entry.values
    return Element(
        entry.name,
        int(own["ielement"]),
        own["asub"] * value("Ec", i, i),
        [own[f"b{k}"] for k in range(4)],
        [own["t1"] + value("augt1") * 3 / 5 * own["t3"], own["t2"], own["t3"]],
        value("rho0", i),
        int(own["ibar"]),
    )


def _pair(i: int, j: int, value: Values) -> Pair:
    def mixed(keyword: str, share: float = 0.5) -> float:
        return share * value(keyword, i, i) + (1 - share) * value(keyword, j, j)

    structure = value("lattce", i, j)
    share = {"l12": 3 / 4, "c11": 2 / 3 if value("lattce", i, i) == "dia" else 1 / 3}.get(structure, 0.5)
    return Pair(
        structure,
        lattice_named(structure, value("theta", i, j)),
        value("Ec", i, j) or mixed("Ec", share) - value("delta", i, j) * (i != j),
        value("re", i, j) or mixed("re"),
        value("alpha", i, j) or mixed("alpha"),
        value("attrac", i, j),
        value("repuls", i, j),
        bool(value("nn2", i, j)),
        bool(value("zbl", i, j)),
    )


def make_model(
    entries: list[LibraryEntry], settings: list[Setting], used: list[str], scales: tuple[float, float]
) -> MeamModel:
    """The settings count in `entries`. `scales` are the units of energy of the two, in eV."""
    names = [entry.name for entry in entries]
    for entry in entries:
        _check_entry(entry)
    for setting in settings:
        _check_setting(setting, names)
    value = Values(entries, scales[0])
    value.apply(settings, scales[1])
    places = [place for place, name in enumerate(names) if name in used]
    kinds = range(len(places))

    def limits(i: int, j: int, k: int) -> tuple[float, float]:
        indices = places[min(i, j)], places[max(i, j)], places[k]
        return value("Cmin", *indices), value("Cmax", *indices)

    return MeamModel(
        [_element(entries[place], place, value) for place in places],
        {(i, j): _pair(places[i], places[j], value) for i in kinds for j in kinds[i:]},
        {(i, j, k): limits(i, j, k) for i, j, k in itertools.product(kinds, repeat=3)},
        value("rc"),
        value("delr"),
        value("gsmooth_factor"),
        int(value("ialloy")),
        int(value("erose_form")),
        *(bool(value(name)) for name in ("mixture_ref_t", "emb_lin_neg", "bkgd_dyn")),
    )
