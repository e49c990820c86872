"""Reading Stillinger-Weber and Tersoff files: three elements and a fixed number of values in each entry."""

from dataclasses import dataclass
from pathlib import Path

from mdrun.errors import InputError, quoted
from mdrun.formats.text import (
    comma_hint,
    error_at,
    numbered_lines,
    open_text,
    read_float,
    to_float,
    units_tag,
)

Triplet = tuple[str, str, str]


@dataclass
class TripletFile:
    entries: dict[Triplet, dict[str, float]]
    lines: dict[Triplet, int]
    units: str | None


def read_triplets(path: Path, kind: str, fields: list[str]) -> TripletFile:
    """An entry may run over several lines, and ends with one."""
    result = TripletFile({}, {}, None)
    words: list[tuple[int, str]] = []
    size, wrong_kind = 3 + len(fields), f"Is it cut short, or not a {kind} file?"
    with open_text(path) as text:
        for number, line in numbered_lines(path, text):
            result.units = units_tag(line) if number == 1 else result.units
            found = line.partition("#")[0].split()
            if found and len(words) >= 3 and found[0][0].isalpha():
                break
            words += [(number, word) for word in found]
            if words and any(to_float(word) is not None for _, word in words[:3]):
                raise error_at(
                    path, number, f"expected three elements, but found {quoted(line.strip())}. {wrong_kind}"
                )
            if len(words) > size:
                break
            if len(words) == size:
                triplet = words[0][1], words[1][1], words[2][1]
                if result.lines.setdefault(triplet, words[0][0]) != words[0][0]:
                    raise error_at(
                        path,
                        number,
                        f"{' '.join(triplet)} is on line {result.lines[triplet]} too. Remove one.",
                    )
                result.entries[triplet] = {
                    name: read_float(word, path, at)
                    for name, (at, word) in zip(fields, words[3:], strict=True)
                }
                words = []
    if words:
        for at, word in words[3:]:
            if to_float(word) is None:
                hint = comma_hint(word) or " A comment must start with #."
                raise error_at(path, at, f"expected a number, but found {quoted(word)}.{hint}")
        found_numbers = len(words[3:])
        message = (
            f"a {kind} entry has {len(fields)} numbers after its elements, but this one has {found_numbers}."
        )
        if found_numbers > len(fields):
            wrong_kind = f"Is it not a plain {kind} file? Variants such as mod and zbl are not supported."
        raise error_at(path, words[0][0], f"{message} {wrong_kind}")
    if not result.entries:
        raise InputError(f"{path}: the file has no entries. {wrong_kind}")
    return result
