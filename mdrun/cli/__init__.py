"""The `mdrun` command."""

import atexit
import gc

from mdrun.cli.commands import main

# Searching the imported modules for garbage, as they load and at the exit, would be a tenth of a short run.
gc.set_threshold(100_000)
atexit.register(gc.freeze)

__all__ = ["main"]
