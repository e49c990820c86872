"""Ways to run, interrupt and compare jobs."""

import contextlib
import json
import subprocess
import time
from pathlib import Path

from click.testing import CliRunner

from mdrun.cli import main
from mdrun.job import Job, Observer
from mdrun.stopping import StopRequest
from tests.helpers import COMMAND

DATA = Path(__file__).parent / "data"
RESULT_FILES = ("log", "xyz", "dcd", "final.xyz")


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


def wait_until(condition, seconds=60):
    deadline = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(0.005)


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
