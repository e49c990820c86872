"""Reading MEAM's two files: the library of elements, and the parameter file of settings by index."""

import re
from dataclasses import dataclass, field
from pathlib import Path

from mdrun.errors import InputError, quoted, remedy
from mdrun.formats.text import error_at, numbered_lines, open_text, read_float, to_float, units_tag

FIELDS = "z ielement atwt alpha b0 b1 b2 b3 alat esub asub t0 t1 t2 t3 rozero ibar".split()
MULTI_STATE_FIELDS = len(FIELDS) + 6
INDICES = {  # how many each keyword takes
    **dict.fromkeys(
        "rc delr gsmooth_factor augt1 ialloy mixture_ref_t erose_form emb_lin_neg bkgd_dyn".split(), 0
    ),
    "rho0": 1,
    **dict.fromkeys("Ec delta alpha re lattce nn2 attrac repuls zbl theta".split(), 2),
    **dict.fromkeys(["Cmin", "Cmax"], 3),
}
_QUOTES = str.maketrans(dict.fromkeys("'\"‘’“”", " "))
_SETTING = re.compile(r"([A-Za-z]\w*+)\s*+(?:\(([^()]*+)\))?\s*+=?\s*+(\S++)")


@dataclass
class LibraryEntry:
    name: str
    lattice: str
    values: dict[str, float]
    origin: str  # file:line


@dataclass
class Library:
    entries: dict[str, LibraryEntry] = field(default_factory=dict)
    units: str | None = None


@dataclass
class Setting:
    keyword: str
    indices: tuple[int, ...]  # from 1
    value: float | str
    origin: str

    @property
    def name(self) -> str:
        return self.keyword + (f"({','.join(map(str, self.indices))})" if self.indices else "")


@dataclass
class ParameterFile:
    settings: list[Setting] = field(default_factory=list)
    units: str | None = None


def _content(path: Path) -> tuple[list[tuple[int, str]], str | None]:
    """The lines that are left without comments and quotes, and the UNITS: tag."""
    lines, units = [], None
    with open_text(path) as text:
        for number, line in numbered_lines(path, text):
            units = units_tag(line) if number == 1 else units
            if content := line.partition("#")[0].translate(_QUOTES).strip(" \t\n\x1a").strip():
                lines.append((number, content))
    return lines, units


def read_library(path: Path) -> Library:
    """An entry may run over several lines. Of entries with one name, the first counts."""
    lines, units = _content(path)
    groups: list[list[tuple[int, str]]] = []
    for number, line in lines:
        words = line.split()
        if not groups or (
            len(groups[-1]) >= 2 and words[0][0].isalpha() and words[0].lower() not in ("nan", "inf")
        ):
            groups.append([])
        groups[-1] += [(number, word) for word in words]
        if "=" in line:
            raise error_at(
                path,
                number,
                f"{quoted(line)} is not part of a MEAM library. If this is the parameter file, name it under 'file'.",
            )
    if not groups:
        raise InputError(f"{path}: the file has no entries. Is it cut short, or not a MEAM library?")
    library = Library(units=units)
    for group in groups:
        entry = _entry(path, group)
        library.entries.setdefault(entry.name, entry)
    return library


def _entry(path: Path, words: list[tuple[int, str]]) -> LibraryEntry:
    line, names = words[0][0], [word for _, word in words[:2]]
    wrong_kind = "Is the file cut short, or not a MEAM library?"
    if len(names) < 2 or any(to_float(name) is not None for name in names):
        found = quoted(" ".join(names))
        raise error_at(path, line, f"expected an element and its lattice, but found {found}. {wrong_kind}")
    if len(words) == 2 + MULTI_STATE_FIELDS:
        raise error_at(
            path,
            line,
            f"{quoted(names[0])} has the {MULTI_STATE_FIELDS} numbers of multi-state MEAM (MS-MEAM), which mdrun "
            "does not have. Use a plain MEAM potential.",
        )
    numbers = [read_float(word, path, at) for at, word in words[2 : 2 + len(FIELDS)]]
    if len(words) != 2 + len(FIELDS):
        raise error_at(
            path,
            line,
            f"an entry has an element, a lattice and {len(FIELDS)} numbers, but {quoted(names[0])} has "
            f"{len(words) - 2}. {wrong_kind}",
        )
    return LibraryEntry(names[0], names[1].lower(), dict(zip(FIELDS, numbers, strict=True)), f"{path}:{line}")


def read_parameters(path: Path) -> ParameterFile:
    lines, units = _content(path)
    if not lines:
        raise InputError(f"{path}: the file has no settings. If it is not cut short, leave 'file' out.")
    return ParameterFile([_setting(path, number, line) for number, line in lines], units)


def _setting(path: Path, number: int, line: str) -> Setting:
    found = _SETTING.fullmatch(line)
    if not found or found[3] == "=" or "(" in found[3]:
        raise error_at(
            path,
            number,
            f"expected a setting such as 'rc = 4.0' or 'Cmin(1,1,2) = 2.0', but found {quoted(line)}. "
            "Is the file cut short, or not a MEAM parameter file? The library goes under 'library'.",
        )
    keyword = next((known for known in INDICES if known.lower() == found[1].lower()), None)
    if keyword is None:
        raise error_at(
            path, number, f"mdrun's MEAM has no option {quoted(found[1])}. {remedy(found[1], INDICES)}"
        )
    indices = (found[2] or "").replace(",", " ").split()
    if len(indices) != INDICES[keyword] or not all(
        re.fullmatch("0*[1-9][0-9]{0,5}", word) for word in indices
    ):
        form = (
            f"({','.join('IJK'[: INDICES[keyword]])}) = value, counting from 1"
            if INDICES[keyword]
            else " = value"
        )
        raise error_at(path, number, f"{quoted(line)} has the wrong indices. Write {keyword}{form}.")
    value = found[3].lower() if keyword == "lattce" else read_float(found[3], path, number)
    return Setting(keyword, tuple(map(int, indices)), value, f"{path}:{number}")
