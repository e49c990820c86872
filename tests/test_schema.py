"""The JSON Schema that editors complete decks from."""

import json

import jsonschema
import pytest
import yaml

from mdrun.cli.examples import FOLDER
from mdrun.plan import make_plan
from tests.helpers import LJ, liquid
from tests.running import invoke
from tests.test_fuzz import DECKS


@pytest.fixture(scope="module")
def validator():
    schema = json.loads(invoke("schema").stdout)
    jsonschema.Draft7Validator.check_schema(schema)
    return jsonschema.Draft7Validator(schema)


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.yaml")), ids=lambda path: path.stem)
def test_examples_fit(validator, path):
    validator.validate(yaml.safe_load(path.read_text("utf-8")))


@pytest.mark.parametrize("deck", DECKS)
def test_decks_and_their_resolved_forms_fit(validator, deck):
    validator.validate(deck)
    validator.validate(make_plan(deck).resolved())


@pytest.mark.parametrize(
    "keys",
    [
        {"stpes": 1},
        {"box": None},
        {"steps": -1},
        {"ensemble": "nvx"},
        {"potential": LJ | {"cutof": 1}},
        {"output": {"log": [1]}},
    ],
    ids=str,
)
def test_mistakes_do_not_fit(validator, keys):
    assert not validator.is_valid(liquid(**keys))
