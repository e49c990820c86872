"""The kinds of value that hold others: lists, rows and mappings."""

from collections.abc import Iterable
from typing import Any

from mdrun.deck.nodes import DeckError, Node, Problems
from mdrun.deck.values import Context, Kind, Schema, unexpected


def read_all(pairs: Iterable[tuple[Kind, Node]], context: Context) -> list[Any]:
    problems, values = Problems(), []
    for kind, node in pairs:
        try:
            values.append(kind.read(node, context))
        except DeckError as error:
            problems.add(error)
    problems.raise_any()
    return values


class ListOf(Kind):
    """With `single`, one item may stand without brackets."""

    def __init__(self, item: Kind, *, single: bool = False, empty: bool = False) -> None:
        self.item, self.single, self.empty = item, single, empty

    def read(self, node: Node, context: Context) -> list[Any]:
        if not isinstance(node.value, list):
            if not self.single:
                raise unexpected(node, "a list", " Write [a, b], or start each item with '- '.")
            return [self.item.read(node, context)]
        if not node.value and not self.empty:
            raise node.error("the list is empty. Add an item, or remove the key.")
        return read_all(((self.item, item) for item in node.value), context)

    def write(self, value: list[Any], context: Context) -> Any:
        items = [self.item.write(item, context) for item in value]
        return items[0] if self.single and len(items) == 1 and not self.empty else items

    def schema(self) -> Schema:
        several = {"type": "array", "items": self.item.schema()}
        return {"anyOf": [self.item.schema(), several]} if self.single else several


class Row(Kind):
    """A list of fixed length. With `single`, one value stands for all."""

    def __init__(self, items: list[Kind], example: str, *, single: bool = False) -> None:
        self.items, self.example, self.single = items, example, single

    def read(self, node: Node, context: Context) -> tuple[Any, ...]:
        wanted = f"a list of {len(self.items)}, such as {self.example}"
        if self.single and isinstance(node.value, str):
            return (self.items[0].read(node, context),) * len(self.items)
        if not isinstance(node.value, list):
            raise unexpected(node, wanted)
        if len(node.value) != len(self.items):
            many = len(node.value) > len(self.items)
            hint = (
                "A decimal comma is ambiguous inside [...]: write 1.5."
                if many
                else "Put commas between them."
            )
            raise node.error(f"expected {wanted}, but found {len(node.value)} item(s). {hint}")
        return tuple(read_all(zip(self.items, node.value, strict=True), context))

    def write(self, value: tuple[Any, ...], context: Context) -> Any:
        items = [kind.write(item, context) for kind, item in zip(self.items, value, strict=True)]
        return items[0] if self.single and len(items) == 2 and items[0] == items[1] else items

    def schema(self) -> Schema:
        count = len(self.items)
        row = {
            "type": "array",
            "items": [kind.schema() for kind in self.items],
            "minItems": count,
            "maxItems": count,
        }
        return {"anyOf": [self.items[0].schema(), row]} if self.single else row


class MapOf(Kind):
    """A mapping whose keys the user chooses."""

    def __init__(self, key: Kind, value: Kind, example: str) -> None:
        self.key, self.value, self.example = key, value, example

    def read(self, node: Node, context: Context) -> dict[Any, Any]:
        if not isinstance(node.value, dict):
            raise unexpected(node, f"a mapping such as {self.example}")
        pairs = []
        for name, item in node.value.items():
            pairs += [(self.key, Node(name, item.source, item.line, item.path)), (self.value, item)]
        values = read_all(pairs, context)
        return dict(zip(values[::2], values[1::2], strict=True))

    def write(self, value: dict[Any, Any], context: Context) -> Any:
        return {
            self.key.write(name, context): self.value.write(item, context) for name, item in value.items()
        }

    def schema(self) -> Schema:
        return {"type": "object", "additionalProperties": self.value.schema()}


class OrWord(Kind):
    """A value, or a word that stands for None, such as 'auto'. The word "null" is YAML's."""

    def __init__(self, kind: Kind, word: str) -> None:
        self.kind, self.word = kind, word
        self.written = None if word == "null" else word

    def read(self, node: Node, context: Context) -> Any:
        word = node.value.lower() if isinstance(node.value, str) else "null" if node.value is None else ""
        return None if word == self.word else self.kind.read(node, context)

    def write(self, value: Any, context: Context) -> Any:
        return self.written if value is None else self.kind.write(value, context)

    def schema(self) -> Schema:
        return {"anyOf": [self.kind.schema(), {"enum": [self.written]}]}
