"""From YAML text to nodes, within limits that keep a bad file from taking time or memory."""

import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from mdrun.deck.nodes import DEEPEST, Node, Problems
from mdrun.errors import InputError, quoted
from mdrun.formats.text import open_text

LARGEST_DECK = 2_000_000  # characters
MOST_ALIASED_VALUES = 100_000

_NULLS = {"", "~", "null", "Null", "NULL"}
_INTEGER = re.compile(r"[-+\u2212]?[0-9]+")
# Characters that word processors and web pages leave behind; YAML would also break lines at some.
_TIDY = str.maketrans(
    dict.fromkeys("\u00a0\u2007\u2009\u202f\u3000\u0085\u2028\u2029\f", " ")
    | dict.fromkeys("\u200b\ufeff\x1a", "")
)


def read_deck(path: Path, problems: Problems) -> Node:
    with open_text(path) as file:
        text = file.read(LARGEST_DECK + 1)
    if len(text) > LARGEST_DECK:
        raise InputError(
            f"{path}: a deck may have at most {LARGEST_DECK:,} characters. "
            "Put a long list of atoms in an XYZ file, and name it in box.file."
        )
    return parse_yaml(text, str(path), problems)


def parse_yaml(text: str, source: str, problems: Problems, path: str = "", lines: bool = True) -> Node:
    """Problems that leave the tree usable go to `problems`; others are raised."""
    text = _without_tabs(text.translate(_TIDY), source)
    text = re.sub(r"(?m)^```\w* *$", "", text)  # pasted along from a page of Markdown
    text = re.sub(r"(?m)^( *)[\u2212\u2013\u2014] ", r"\1- ", text)
    builder = _Builder(
        yaml.parse(text, getattr(yaml, "CSafeLoader", yaml.SafeLoader)), source, problems, lines
    )
    try:
        return builder.document(path)
    except yaml.MarkedYAMLError as error:
        began_earlier = re.search("flow|quoted|simple key", error.context or "")
        mark = error.context_mark if began_earlier else error.problem_mark
        raise Node(None, source, mark.line + 1 if mark and lines else 0, path).error(
            _explain(error)
        ) from None
    except (yaml.YAMLError, UnicodeError):
        bad = next(
            (place for place, letter in enumerate(text) if letter != "\n" and not letter.isprintable()), 0
        )
        line = text.count("\n", 0, bad) + 1 if lines else 0
        raise Node(None, source, line, path).error(
            "this line holds a control character. Remove it."
        ) from None


def _without_tabs(text: str, source: str) -> str:
    """Tabs are as good as spaces, unless both indent one deck: then the levels are anybody's guess."""
    indents = [(found.start(), found[1]) for found in re.finditer(r"(?m)^([ \t]+)[^\s#]", text)]
    tabbed = [start for start, indent in indents if "\t" in indent]
    if tabbed and any(indent.startswith(" ") for _, indent in indents):
        node = Node(None, source, text.count("\n", 0, tabbed[0]) + 1, "")
        raise node.error("this line is indented with a tab, and others with spaces. Use spaces throughout.")
    return re.sub(r"(?m)^\t+", lambda found: "  " * len(found[0]), text).replace("\t", " ")


def _explain(error: yaml.MarkedYAMLError) -> str:
    said = ", ".join(filter(None, (error.context, error.problem)))
    for sign, advice in (
        ("nesting depth", f"A deck may be nested at most {DEEPEST} levels deep. Check the brackets."),
        ("flow sequence", "Close each [ with a ], and put commas between the items."),
        ("flow mapping", "Close each { with a }, and put commas between the entries."),
        ("quoted scalar", "Close the quotation mark, and use single quotes round text with backslashes."),
        (
            "mapping values",
            "Check the indentation and the colon on the line above; quote text that holds ': '.",
        ),
        ("simple key", "Write 'key: value', with a space after the colon."),
        ("block", "Indent the keys of one section by the same amount."),
    ):
        if sign in said:
            return f"this is not valid YAML ({said}). {advice}"
    return f"this is not valid YAML ({said}). Check the indentation, and put special characters in quotes."


class _Builder:
    def __init__(self, events: Iterator[Any], source: str, problems: Problems, lines: bool) -> None:
        self.events, self.source, self.problems, self.lines = events, source, problems, lines
        self.anchors: dict[str, Node] = {}
        self.aliased_values = 0

    def line(self, event: Any) -> int:
        return event.start_mark.line + 1 if self.lines else 0

    def document(self, path: str) -> Node:
        root = Node(None, self.source, 0, path)
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                node = self.build(next(self.events), path, 0)
                if root.value is not None and node.value is not None:
                    raise node.error("a deck is one YAML document. Remove the '---' above this line.")
                root = root if node.value is None else node
        return root

    def build(self, event: Any, path: str, depth: int) -> Node:
        node = Node(None, self.source, self.line(event), path)
        if depth > DEEPEST:
            raise node.error(f"a deck may be nested at most {DEEPEST} levels deep. Check the brackets.")
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self.anchors:
                raise node.error(f"no &{event.anchor} is complete above this alias. Define it first.")
            return self.copy(self.anchors[event.anchor], node, path, depth)
        if event.tag is not None and not re.fullmatch(r"tag:yaml.org,2002:(str|int|float|bool)", event.tag):
            raise node.error(f"decks have no use for the YAML tag {quoted(event.tag)}. Remove it.")
        if isinstance(event, yaml.ScalarEvent):
            node.value = None if event.value in _NULLS and not event.style else event.value.strip()
        elif isinstance(event, yaml.SequenceStartEvent):
            node.value = self.sequence(node, depth)
        else:
            node.value = self.mapping(node, depth)
        if event.anchor:
            self.anchors[event.anchor] = node
        return node

    def copy(self, original: Node, alias: Node, path: str, depth: int) -> Node:
        self.aliased_values += 1
        if self.aliased_values > MOST_ALIASED_VALUES or depth > DEEPEST:
            raise alias.error(
                f"aliases may stand for at most {MOST_ALIASED_VALUES:,} values, {DEEPEST} levels deep. "
                "Use fewer."
            )
        node = Node(original.value, self.source, original.line, path)
        if isinstance(original.value, list):
            node.value = [
                self.copy(v, alias, node.child_path(k), depth + 1) for k, v in enumerate(original.value)
            ]
        elif isinstance(original.value, dict):
            node.value = {
                k: self.copy(v, alias, node.child_path(k), depth + 1) for k, v in original.value.items()
            }
        return node

    def sequence(self, node: Node, depth: int) -> list[Node]:
        items: list[Node] = []
        tight = []  # whether each whole number touches the comma after the one before
        end = None
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.append(self.build(event, node.child_path(len(items)), depth + 1))
            whole = isinstance(event, yaml.ScalarEvent) and _INTEGER.fullmatch(event.value)
            if end is not None and whole:
                tight.append(event.start_mark.index == end + 1)
            end = event.end_mark.index if whole else None
        if any(tight) and not all(tight):
            raise node.error(
                "a decimal comma is ambiguous inside [...]. Write 1.5 for a decimal, and ', ' between items."
            )
        return items

    def mapping(self, node: Node, depth: int) -> dict[str, Node]:
        entries: dict[str, Node] = {}
        merged: dict[str, Node] = {}
        while not isinstance(event := next(self.events), yaml.MappingEndEvent):
            if not isinstance(event, yaml.ScalarEvent) or len(event.value) > 100:
                raise Node(None, self.source, self.line(event), node.path).error(
                    "a key must be a short word."
                )
            name = event.value.strip()
            value = self.build(
                next(self.events), node.path if name == "<<" else node.child_path(name), depth + 1
            )
            value.line = self.line(event)
            if name == "<<":
                for part in value.value if isinstance(value.value, list) else [value]:
                    if not isinstance(part.value, dict):
                        raise value.error("'<<' needs the alias of a mapping, as in '<<: *defaults'.")
                    merged = part.value | merged
            elif name in entries:
                first = f", first on line {entries[name].line}" if self.lines else ""
                self.problems.add(value.error(f"this key is given twice{first}. Remove one."))
            elif value.value is None and entries and name[:1].isdecimal():
                value.path = next(reversed(entries.values())).path
                self.problems.add(
                    value.error("a decimal comma splits this value in two. Write 1.5, not 1,5.")
                )
            else:
                entries[name] = value
        return merged | entries
