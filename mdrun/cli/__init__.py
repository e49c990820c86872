"""The `mdrun` command."""

from mdrun.cli.commands import main

__all__ = ["main"]
