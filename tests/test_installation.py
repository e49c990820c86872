"""A wheel built from the sdist of a fresh clone runs the argon deck far from the checkout."""

import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.helpers import ROOT

pytestmark = pytest.mark.slow


def run(*command):
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, env=environment)
    assert done.returncode == 0, done.stdout[-3000:] + done.stderr[-3000:]
    return done.stdout


def test_install_and_run():
    if not (ROOT / ".git").exists() or not shutil.which("git"):
        pytest.skip("this needs a git checkout")
    pytest.importorskip("build")
    run(sys.executable, "-m", "venv", "environment")
    binaries = Path("environment/bin").absolute()
    run("git", "clone", ROOT, "clone")
    run(sys.executable, "-m", "build", "clone", "--outdir", "dist")  # the sdist, then a wheel from it
    shutil.rmtree("clone")
    (source,) = Path("dist").glob("*.whl")
    run(binaries / "pip", "install", source)
    assert "environment" in run(binaries / "python", "-c", "import mdrun; print(mdrun.__file__)")
    run(binaries / "mdrun", "init", "argon")
    run(binaries / "mdrun", "argon.yaml")
    summary = json.loads(Path("argon.summary.json").read_text())
    assert (summary["status"], summary["steps"]) == ("finished", 20000)
    assert summary["stages"][0]["averages"]["temperature"]["mean"] == pytest.approx(94.4, abs=2)
