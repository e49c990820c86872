"""Reading LAMMPS data files: the box, masses, atoms and velocities."""

import re
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mdrun.arrays import Floats
from mdrun.errors import InputError, quoted, remedy, warn
from mdrun.formats.frame import Frame
from mdrun.formats.text import (
    comma_hint,
    error_at,
    numbered_lines,
    open_text,
    read_float,
    read_integer,
    to_float,
    units_tag,
)

# For each atom style, the columns of the type and of x. Image flags may follow z.
STYLES = {
    "atomic": (1, 2),
    "charge": (1, 3),
    "molecular": (2, 3),
    "bond": (2, 3),
    "angle": (2, 3),
    "full": (2, 4),
}
SECTIONS = ("atoms", "velocities", "masses", "atom type labels")
TOPOLOGY = ("bonds", "angles", "dihedrals", "impropers")


@dataclass(slots=True)
class _Row:
    line: int
    words: list[str]
    comment: str


@dataclass
class _DataFile:
    path: Path
    units: str | None = None
    header: dict[str, tuple[int, list[float]]] = field(default_factory=dict)
    headings: dict[str, _Row] = field(default_factory=dict)
    sections: dict[str, list[_Row]] = field(default_factory=dict)

    def numbers(self, keyword: str, count: int) -> list[float]:
        if keyword not in self.header:
            raise InputError(f"{self.path}: the header has no '{keyword}' line. Add it below the title line.")
        line, values = self.header[keyword]
        if len(values) != count:
            raise error_at(self.path, line, f"'{keyword}' needs {count} number(s) before it.")
        return values

    def rows(self, section: str, least_words: int) -> list[_Row]:
        for row in self.sections.get(section, []):
            if len(row.words) < least_words:
                raise error_at(self.path, row.line, f"expected {least_words} values. Is the file cut short?")
        return self.sections.get(section, [])

    def vectors(self, rows: list[_Row], first: int) -> Floats:
        return np.array(
            [[read_float(w, self.path, row.line) for w in row.words[first : first + 3]] for row in rows]
        )

    def by_id(self, section: str, least_words: int) -> dict[int, _Row]:
        rows: dict[int, _Row] = {}
        for row in self.rows(section, least_words):
            other = rows.setdefault(read_integer(row.words[0], self.path, row.line), row)
            if other is not row:
                raise error_at(
                    self.path, row.line, f"id {row.words[0]} is on line {other.line} too. Change one."
                )
        atoms = self.numbers("atoms", 1)[0]
        if len(rows) != atoms or not rows:
            line = self.headings[section].line if section in self.headings else self.header["atoms"][0]
            raise error_at(
                self.path,
                line,
                f"the header announces {atoms:.0f} atoms, but the {section.title()} section has {len(rows)}. "
                "Is the file cut short?",
            )
        return dict(sorted(rows.items()))


def read_lammps_data(path: Path, numbered: bool) -> Frame:
    """Atoms come in the order of their ids. With `numbered`, types keep their numbers as names."""
    data = _split(path)
    cell = _cell(data)
    atoms = data.by_id("atoms", 5)
    rows = list(atoms.values())
    type_column, x_column = _style(data, rows)
    positions = data.vectors(rows, x_column)
    images = _images(data, rows, x_column + 3) if len(rows[0].words) == x_column + 6 else None
    if x_column - type_column == 2 and any(to_float(row.words[x_column - 1]) for row in rows):
        warn(f"{path}: the charges in this file are not read, since no term of the potential uses charges.")

    labels = {row.words[0]: row.words[1] for row in data.rows("atom type labels", 2)}
    numbers = {label: number for number, label in labels.items()}
    types = [numbers.get(row.words[type_column], row.words[type_column]) for row in rows]
    masses = {}
    for row in data.rows("masses", 2):
        number = numbers.get(row.words[0], row.words[0])
        masses[number] = read_float(row.words[1], path, row.line)
        if row.comment.isidentifier():
            labels.setdefault(number, row.comment)
    for number, row in dict(zip(types, rows, strict=True)).items():
        if not 1 <= (to_float(number) or 0) <= data.numbers("atom types", 1)[0]:
            advice = "Check the header's 'atom types' and the type labels."
            raise error_at(path, row.line, f"there is no atom type {number[:40]}. {advice}")
        if masses and number not in masses:
            raise error_at(path, row.line, f"atom type {number} has no mass. Add it to the Masses section.")
    return Frame(
        types if numbered else [labels.get(number, number) for number in types],
        positions,
        vectors=cell,
        velocities=_velocities(data, list(atoms)),
        masses=np.array([masses[number] for number in types]) if masses else None,
        images=images,
        units=data.units or "deck",
    )


def _images(data: _DataFile, rows: list[_Row], first: int) -> Floats:
    return np.array(
        [[read_integer(w, data.path, row.line) for w in row.words[first:]] for row in rows], float
    )


def _split(path: Path) -> _DataFile:
    data = _DataFile(path)
    section: list[_Row] | None = None
    with open_text(path) as text:
        for number, line in numbered_lines(path, text):
            content, _, comment = line.partition("#")
            row = _Row(number, content.split(), comment.strip())
            title = " ".join(row.words).lower()
            if number == 1:
                data.units = units_tag(line)
            elif title in SECTIONS + TOPOLOGY or title.endswith((" coeffs", " type labels")):
                if title in data.sections:
                    raise error_at(path, number, f"this is a second {title.title()} section. Remove one.")
                data.headings[title] = row
                section = data.sections[title] = []
            elif title.replace(" ", "").isalpha():
                known = [name.title() for name in SECTIONS]
                raise error_at(
                    path, number, f"unknown section {quoted(content.strip())}. {remedy(title, known)}"
                )
            elif section is not None and row.words:
                section.append(row)
            elif row.words:
                _read_header_line(data, row)
    if not data.header:
        raise InputError(f"{path}: the file is empty, or is not LAMMPS data. Check it, and box.format.")
    for title, row in data.headings.items():
        if title in TOPOLOGY:
            raise error_at(
                path, row.line, f"this version has no bonded terms. Remove the {title.title()} section."
            )
        if title.startswith("pair"):
            warn(f"{path}:{row.line}: the pair coefficients are not read; the deck's potential is used.")
    return data


def _read_header_line(data: _DataFile, row: _Row) -> None:
    values = [value for word in row.words if (value := to_float(word)) is not None]
    keyword = " ".join(row.words[len(values) :]).lower()
    if not values or not keyword.replace(" ", "").isalpha():
        line = " ".join(row.words)
        hint = comma_hint(line) or " Is a section's heading missing above it?"
        raise error_at(data.path, row.line, f"{quoted(line)} is not a header line such as '100 atoms'.{hint}")
    geometry = ("xlo xhi", "ylo yhi", "zlo zhi", "xy xz yz", "avec", "bvec", "cvec", "abc origin")
    if len(values) > 1 and keyword not in geometry:
        raise error_at(data.path, row.line, f"unknown keyword {quoted(keyword)}. {remedy(keyword, geometry)}")
    data.header[keyword] = row.line, values


def _edge(data: _DataFile, axis: str) -> float:
    keyword = f"{axis}lo {axis}hi"
    low, high = data.numbers(keyword, 2)
    if high <= low:
        raise error_at(
            data.path, data.header[keyword][0], f"{axis}hi must be above {axis}lo. Mend this line."
        )
    return high - low


def _cell(data: _DataFile) -> Floats:
    if "avec" in data.header:
        return np.array([data.numbers(name, 3) for name in ("avec", "bvec", "cvec")])
    x, y, z = (_edge(data, axis) for axis in "xyz")
    xy, xz, yz = data.numbers("xy xz yz", 3) if "xy xz yz" in data.header else (0, 0, 0)
    return np.array([[x, 0, 0], [xy, y, 0], [xz, yz, z]])


def _style(data: _DataFile, rows: list[_Row]) -> tuple[int, int]:
    """The columns, from the comment after 'Atoms', or from their number where that settles it."""
    heading, count = data.headings["atoms"], len(rows[0].words)
    style = [*heading.comment.lower().replace("/", " ").split(), ""][0]
    if not style:
        fitting = [name for name, columns in STYLES.items() if count - columns[1] in (3, 6)]
        if "charge" in fitting and not all(re.fullmatch("[1-9][0-9]*", row.words[2]) for row in rows):
            fitting = ["charge"]  # the third column cannot be a type
        style = fitting[0] if len(fitting) == 1 else ""
    if style not in STYLES:
        raise error_at(
            data.path, heading.line, f"name the atom style, as in 'Atoms # charge'. {remedy(style, STYLES)}"
        )
    least = STYLES[style][1] + 3
    for row in rows:
        if len(row.words) != count or count not in (least, least + 3):
            message = f"each atom of style '{style}' needs {least} values"
            raise error_at(data.path, row.line, f"{message}, or all need {least + 3} with image flags.")
    return STYLES[style]


def _velocities(data: _DataFile, ids: list[int]) -> Floats | None:
    if "velocities" not in data.sections:
        return None
    rows = data.by_id("velocities", 4)
    if list(rows) != ids:
        stray = rows[min(rows.keys() - set(ids))]
        raise error_at(data.path, stray.line, f"no atom has the id {stray.words[0]}. Mend this line.")
    return data.vectors(list(rows.values()), 1)
