"""Ways to run, interrupt and compare jobs."""

import contextlib
import gzip
import json
import subprocess
import textwrap
import time
from pathlib import Path

from click.testing import CliRunner

from mdrun.cli import main
from mdrun.job import Job, Observer
from mdrun.stopping import StopRequest
from tests.helpers import COMMAND

DATA = Path(__file__).parent / "data"
RESULT_FILES = ("log", "xyz", "dcd", "final.xyz")

# Ways in which editors and systems save the same text.
SAVED_AS = {
    "byte-order-mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace("\n", "\r\n").encode("utf-16"),
    "utf-16-be": lambda text: ("\ufeff" + text).encode("utf-16-be"),
    "utf-16-unmarked": lambda text: text.encode("utf-16-le"),
    "windows-1252": lambda text: text.encode("cp1252"),
    "crlf": lambda text: text.replace("\n", "\r\n").encode(),
    "cr": lambda text: text.replace("\n", "\r").encode(),
    "no-final-newline": lambda text: text.rstrip().encode(),
    "blank-lines-at-the-end": lambda text: (text + "\n \n\n").encode(),
    "trailing-spaces": lambda text: text.replace("\n", " \t \n").encode(),
    "leading-spaces": lambda text: textwrap.indent(text, "  ").encode(),
    "doubled-spaces": lambda text: text.replace(" ", "  ").encode(),
    "upper-case": lambda text: text.upper().encode(),
    "lower-case": lambda text: text.lower().encode(),
    "gzip": lambda text: gzip.compress(text.encode()),
}


def invoke(*arguments, **options):
    """The command, in this process. An exception that would be a traceback reaches the test."""
    return CliRunner().invoke(
        main, list(map(str, arguments)), "", catch_exceptions=False, prog_name="mdrun", **options
    )


@contextlib.contextmanager
def started(*arguments, **options):
    """The command, in a process that does not outlive the test."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen([*COMMAND, *map(str, arguments)], **pipes | options) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition, seconds=60, pause=0.005):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(pause)


class _StopAt(StopRequest, Observer):
    """Stands in for a signal that arrives during one given step."""

    def __init__(self, step):
        super().__init__()
        self.step = step

    def started(self, simulation):
        self.simulation = simulation

    def reason(self):
        task, engine = self.simulation.task, self.simulation.engine
        task.advance = lambda due, seconds: type(task).advance(task, min(due, self.step), seconds)
        return "the test" if engine.step >= self.step else None


def run_until(step, deck, folder=".", **options):
    """Start or continue the run named 'run', and stop it at exactly this step."""
    stop = _StopAt(step)
    simulation = Job(deck, output_dir=Path(folder), name="run", resume=True, **options).run(stop, stop)
    assert (simulation.status, simulation.engine.step) == ("stopped", step)


def run_to_end(deck, folder=".", **options):
    simulation = Job(deck, output_dir=Path(folder), name="run", resume=True, **options).run(
        StopRequest(), Observer()
    )
    assert simulation.status == "finished"


def read_summary(folder="."):
    return json.loads((Path(folder) / "run.summary.json").read_text())


def results(folder="."):
    """All that a run must reproduce, however it was interrupted."""
    paths = [Path(folder) / f"run.{suffix}" for suffix in RESULT_FILES]
    files = {path.name: path.read_bytes() for path in paths if path.exists()}
    return files | {"stages": read_summary(folder)["stages"]}


def snapshot(folder="."):
    """To show that nothing was touched."""
    return {
        path: (path.read_bytes(), path.stat().st_mtime_ns) if path.is_file() else None
        for path in Path(folder).rglob("*")
    }
