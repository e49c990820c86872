"""Molecular dynamics from a short YAML deck.

The names below are the public interface; every module under this package is private.
"""

from typing import TYPE_CHECKING, Any

from mdrun._version import __version__
from mdrun.errors import InputError, MdrunError, MdrunWarning, RunError

if TYPE_CHECKING:
    from mdrun.api import Result, run

__all__ = ["InputError", "MdrunError", "MdrunWarning", "Result", "RunError", "__version__", "run"]


def __getattr__(name: str) -> Any:
    """Loads the engine on first use, so that `mdrun --help` is quick."""
    if name not in ("run", "Result"):
        raise AttributeError(f"module 'mdrun' has no attribute {name!r}")
    from mdrun import api

    return getattr(api, name)
