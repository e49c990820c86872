"""A deck as a tree of text. Each key decides what its text means, so YAML's guesses never apply."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from mdrun.errors import InputError, quoted

DEEPEST = 32
MOST_PROBLEMS = 50


@dataclass(slots=True)
class Node:
    value: "str | list[Node] | dict[str, Node] | None"
    source: str
    line: int  # of the value's key, if it has one; 0 where there are no lines
    path: str

    def where(self) -> str:
        place = f"{self.source}:{self.line}" if self.line else self.source
        path = "".join(letter if letter.isprintable() else "?" for letter in self.path[:200])
        return f"{place}: {path}" if path else place

    def error(self, message: str) -> "DeckError":
        return DeckError([(self.line, f"{self.where()}: {message}")])

    def child_path(self, key: str | int) -> str:
        return f"{self.path}.{key}" if self.path else str(key)

    def description(self) -> str:
        if isinstance(self.value, str):
            return quoted(self.value)
        return "nothing" if self.value is None else "a list" if isinstance(self.value, list) else "a mapping"


class DeckError(InputError):
    """One or more problems, each with its line."""

    def __init__(self, problems: Iterable[tuple[int, str]]) -> None:
        self.problems = sorted(dict.fromkeys(problems), key=lambda problem: problem[0])
        lines = [text for _, text in self.problems[:MOST_PROBLEMS]]
        if len(self.problems) > MOST_PROBLEMS:
            lines.append("... and more problems.")
        super().__init__("\n".join(lines))

    def __reduce__(self) -> tuple[Any, ...]:  # so that it can leave a worker process
        return DeckError, (self.problems,)


class Problems:
    """Collects errors, so that the user sees them all at once."""

    def __init__(self) -> None:
        self.found: list[tuple[int, str]] = []

    def add(self, error: DeckError) -> None:
        self.found += error.problems
        if len(self.found) > MOST_PROBLEMS:  # no more would be shown
            self.raise_any()

    @contextmanager
    def collect(self) -> Iterator[None]:
        try:
            yield
        except DeckError as error:
            self.add(error)

    def raise_any(self) -> None:
        if self.found:
            raise DeckError(self.found)


def from_python(value: Any, source: str, path: str = "", depth: int = 0) -> Node:
    """The tree of a dict, as yaml.safe_load or a script would make it."""
    node = Node(None, source, 0, path)
    if depth > DEEPEST:
        raise node.error(f"the deck is nested more than {DEEPEST} levels deep. Does it contain itself?")
    if hasattr(value, "tolist"):
        value = value.tolist()
    if isinstance(value, Mapping):
        node.value = {str(k): from_python(v, source, node.child_path(k), depth + 1) for k, v in value.items()}
    elif isinstance(value, list | tuple | range):
        node.value = [from_python(v, source, node.child_path(k), depth + 1) for k, v in enumerate(value)]
    elif value is not None:
        node.value = str(value)
    return node
