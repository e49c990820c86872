"""The compiled kernels, and the choice of their build for this processor."""

import importlib
import os
from types import ModuleType
from typing import TYPE_CHECKING

from mdrun._kernels.processor import has_avx2
from mdrun.errors import InputError

ENVIRONMENT_VARIABLE = "MDRUN_INSTRUCTION_SET"


def available_instruction_sets() -> list[str]:
    """Those that this processor can run, the fastest first."""
    return ["avx2", "portable"] if has_avx2() else ["portable"]


def instruction_set() -> str:
    available = available_instruction_sets()
    chosen = os.environ.get(ENVIRONMENT_VARIABLE, "").strip().lower() or available[0]
    if chosen not in available:
        raise InputError(
            f"{ENVIRONMENT_VARIABLE} is '{chosen}', which mdrun cannot run on this processor. "
            f"Unset it, or choose from: {', '.join(available)}."
        )
    return chosen


def _load(name: str, precision: str) -> ModuleType:
    return importlib.import_module(f"{__name__}.{instruction_set()}_{precision}.{name}")


class Build:
    """The vector modules for the chosen instruction set, in one precision."""

    def __init__(self, precision: str = "double") -> None:
        if TYPE_CHECKING:
            from mdrun._kernels.vector import motion, pair, search

            self.motion, self.pair, self.search = motion, pair, search
        else:
            self.motion = _load("motion", "double")
            self.pair = _load("pair", precision)
            self.search = _load("search", precision)
