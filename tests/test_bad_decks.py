"""Each deck in bad_decks/ ends with what mdrun must say of it, on lines that start with '#> '.

A line that ends in '…' stands for any that starts as it does.
"""

import re
import shutil
from pathlib import Path

import pytest

from tests.running import invoke, snapshot

DECKS = sorted((Path(__file__).parent / "bad_decks").glob("*.yaml"))


def test_there_are_many():
    assert len(DECKS) >= 40


@pytest.mark.parametrize("command", [["--overwrite"], ["--continue", "-o", "new"], ["check"]], ids=" ".join)
@pytest.mark.parametrize("deck", DECKS, ids=lambda path: path.stem)
def test_bad_deck(deck, command):
    shutil.copy(deck, "deck.yaml")
    Path("deck.log").write_text("an earlier run's")
    before = snapshot()
    outcome = invoke(*command, "deck.yaml")
    expected = re.findall(r"(?m)^#> (.*)", deck.read_text("utf-8"))
    for said, line in zip(outcome.stderr.splitlines(), expected, strict=True):
        assert (said[: len(line) - 1] + "…" if line.endswith("…") else said) == line
    assert (outcome.exit_code, outcome.stdout, snapshot()) == (2, "", before)
