"""Formulas typed in a deck. They are parsed here and never given to Python.

Evaluation carries each value with its derivative in r, so forces are exact.
"""

import math
import re
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from mdrun.errors import quoted, remedy
from mdrun.formats.text import DASHES

LONGEST = 1000  # characters
DEEPEST = 40

Dual = tuple[Any, Any]  # a value and its derivative, as numbers or arrays
Evaluate = Callable[[Mapping[str, Dual]], Dual]

_erf = np.vectorize(math.erf, otypes=[float])
_erfc = np.vectorize(math.erfc, otypes=[float])
FUNCTIONS: dict[str, Callable[[Any], Dual]] = {
    "exp": lambda x: (np.exp(x), np.exp(x)),
    "log": lambda x: (np.log(x), 1 / x),
    "sqrt": lambda x: (np.sqrt(x), 0.5 / np.sqrt(x)),
    "sin": lambda x: (np.sin(x), np.cos(x)),
    "cos": lambda x: (np.cos(x), -np.sin(x)),
    "tan": lambda x: (np.tan(x), 1 / np.cos(x) ** 2),
    "atan": lambda x: (np.arctan(x), 1 / (1 + x * x)),
    "sinh": lambda x: (np.sinh(x), np.cosh(x)),
    "cosh": lambda x: (np.cosh(x), np.sinh(x)),
    "tanh": lambda x: (np.tanh(x), 1 - np.tanh(x) ** 2),
    "erf": lambda x: (_erf(x), 2 / math.sqrt(math.pi) * np.exp(-x * x)),
    "erfc": lambda x: (_erfc(x), -2 / math.sqrt(math.pi) * np.exp(-x * x)),
    "abs": lambda x: (np.abs(x), np.sign(x)),
    "step": lambda x: (np.heaviside(x, 1.0), 0.0),
}


def _chain(outer: Any, inner: Any) -> Any:
    """The chain rule, where a constant stays constant even if the outer derivative is infinite."""
    return np.where(inner == 0, 0.0, outer * inner)


def _power(a: Dual, b: Dual) -> Dual:
    value = a[0] ** b[0]
    return value, _chain(b[0] * a[0] ** (b[0] - 1), a[1]) + _chain(value * np.log(a[0]), b[1])


_OPERATORS: dict[str, Callable[[Dual, Dual], Dual]] = {
    "+": lambda a, b: (a[0] + b[0], a[1] + b[1]),
    "-": lambda a, b: (a[0] - b[0], a[1] - b[1]),
    "*": lambda a, b: (a[0] * b[0], a[1] * b[0] + a[0] * b[1]),
    "/": lambda a, b: (a[0] / b[0], (a[1] - a[0] / b[0] * b[1]) / b[0]),
    "^": _power,
}
_TOKEN = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?|[^\W\d]\w*|\S")


class Expression:
    """Raises ValueError with a message for the user."""

    def __init__(self, text: str) -> None:
        if len(text) > LONGEST:
            raise ValueError(f"a formula may have at most {LONGEST} characters. Use a table instead.")
        self.text = text
        self.names: set[str] = set()
        self._tokens = ["", *reversed(_TOKEN.findall(text.translate(DASHES).replace("**", "^")))]
        self._evaluate = self._sum(0)
        self._expect("", "an operator such as * or +")

    def __call__(self, r: Any, parameters: Mapping[str, float]) -> Dual:
        values: dict[str, Dual] = {
            name: (np.float64(v), 0.0) for name, v in {"pi": math.pi, **parameters}.items()
        }
        with np.errstate(all="ignore"):
            return self._evaluate(values | {"r": (r, 1.0)})

    def _expect(self, token: str, wanted: str) -> None:
        if self._tokens[-1] != token:
            raise self._unexpected(self._tokens[-1], wanted)
        self._tokens.pop()

    def _unexpected(self, token: str, wanted: str) -> ValueError:
        return ValueError(
            f"expected {wanted}, but found {quoted(token) if token else 'the end'}. Mend the formula."
        )

    def _sum(self, depth: int) -> Evaluate:
        return self._series(("+", "-"), lambda: self._series(("*", "/"), lambda: self._signed(depth)))

    def _series(self, operators: tuple[str, ...], operand: Callable[[], Evaluate]) -> Evaluate:
        first, rest = operand(), []
        while self._tokens[-1] in operators:
            rest.append((_OPERATORS[self._tokens.pop()], operand()))

        def evaluate(values: Mapping[str, Dual]) -> Dual:
            result = first(values)
            for operator, other in rest:
                result = operator(result, other(values))
            return result

        return evaluate if rest else first

    def _signed(self, depth: int) -> Evaluate:
        """-a^b is -(a^b), and a^b^c is a^(b^c)."""
        if depth > DEEPEST:
            raise ValueError(f"a formula may be nested at most {DEEPEST} levels deep. Simplify it.")
        if self._tokens[-1] in ("+", "-"):
            operator, operand = _OPERATORS[self._tokens.pop()], self._signed(depth + 1)
            return lambda values: operator((0.0, 0.0), operand(values))
        base = self._atom(depth)
        if self._tokens[-1] != "^":
            return base
        self._tokens.pop()
        exponent = self._signed(depth + 1)
        return lambda values: _power(base(values), exponent(values))

    def _atom(self, depth: int) -> Evaluate:
        token = self._tokens.pop()
        if token == "(":
            inner = self._sum(depth + 1)
            self._expect(")", "')'")
            return inner
        if re.match(r"\.?[0-9]", token):
            return lambda values: (np.float64(token), 0.0)
        if not token.isidentifier():
            raise self._unexpected(token, "a number, a name or '('")
        if self._tokens[-1] != "(":
            self.names.add(token)
            return lambda values: values[token]
        if token.lower() not in FUNCTIONS:
            raise ValueError(f"unknown function {quoted(token)}. {remedy(token, FUNCTIONS)}")
        function, argument = FUNCTIONS[token.lower()], self._atom(depth)

        def evaluate(values: Mapping[str, Dual]) -> Dual:
            inner, inner_slope = argument(values)
            value, slope = function(inner)
            return value, _chain(slope, inner_slope)

        return evaluate
