"""--set key.path=value"""

import re
from collections.abc import Iterable, Mapping
from typing import Any

from mdrun.deck.nodes import Node, Problems, from_python
from mdrun.deck.section import SHORT_FORM
from mdrun.deck.values import key_spelling
from mdrun.deck.yaml_reader import parse_yaml

Overrides = Iterable[str] | Mapping[str, Any]


def apply_overrides(root: Node, overrides: Overrides, problems: Problems) -> None:
    """Each is 'path=YAML' text, or an entry of a mapping from path to value."""
    for override in [overrides] if isinstance(overrides, str) else overrides:
        with problems.collect():
            if isinstance(overrides, Mapping):
                value = from_python(overrides[override], "overrides", override)
            else:
                path, _, text = override.partition("=")
                if not text.strip() or not path.strip():
                    raise Node(None, "--set", 0, override).error(
                        "write key.path=value, as in --set steps=1000."
                    )
                value = parse_yaml(text, "--set", problems, path.strip(), lines=False)
            _replace(root, re.sub(r"\[(-?\d+)\]", r".\1", value.path).split("."), value)


def _replace(node: Node, path: list[str], value: Node) -> None:
    if not all(path) or len(path) > 16:
        raise value.error("this is not the path of a key. Write it as in thermostat.temperature.")
    for depth, name in enumerate(path, 1):
        if isinstance(node.value, list):
            index = _index(node, node.value, name, value)
            node.value[index] = value if depth == len(path) else node.value[index]
            node = node.value[index]
            continue
        if not isinstance(node.value, dict):  # such as 'thermostat: langevin'
            short = Node(node.value, node.source, node.line, node.path)
            node.value = {} if node.value is None else {SHORT_FORM: short}
        if name not in node.value:
            name = next((key for key in node.value if key_spelling(key) == key_spelling(name)), name)
        if depth == len(path):
            node.value[name] = value
        node = node.value.setdefault(name, Node(None, value.source, 0, node.child_path(name)))


def _index(node: Node, items: list[Node], name: str, value: Node) -> int:
    """An item is known by its number or, like a stage, by its name."""
    if re.fullmatch(r"-?[0-9]{1,9}", name) and -len(items) <= int(name) < len(items):
        return int(name)
    for index, item in enumerate(items):
        if isinstance(item.value, dict) and "name" in item.value and item.value["name"].value == name:
            return index
    raise value.error(
        f"{node.path} is a list of {len(items)}. Choose an item by its number, from 0, or its name."
    )
