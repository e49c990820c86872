"""Running mdrun, LAMMPS and GROMACS on a workload, in a scratch folder, and reading their timings."""

import contextlib
import importlib.util
import json
import os
import re
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

HERE = Path(__file__).parent
BIN = Path(sys.executable).parent
ENVIRONMENT = os.environ | {"PATH": f"{BIN}{os.pathsep}{os.environ['PATH']}"}


@dataclass
class Timing:
    loop: float  # seconds, list builds included
    process: float
    peak_bytes: int
    energy: float = float("nan")  # potential, per atom, at the start
    atom_steps: int = 0


def prepare(folder: Path) -> None:
    """Gather our decks, and LAMMPS's own inputs and potential files from its wheel."""
    spec = importlib.util.find_spec("lammps")
    if spec is None or spec.origin is None:
        sys.exit("The benchmarks need LAMMPS: pip install lammps mpich")
    theirs = Path(spec.origin).parent / "share/lammps/bench/POTENTIALS"
    for pattern in ("in.*", "*.eam", "*.sw", "*.tersoff", "*.meam"):
        for path in theirs.glob(pattern):
            shutil.copy(path, folder)
    for path in HERE.glob("*.yaml"):
        shutil.copy(path, folder)


def run_checks(checks: list[Callable[[], None]]) -> None:
    """Those that the command line names, or all."""
    by_name = {check.__name__: check for check in checks}
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        prepare(Path(folder))
        for name in sys.argv[1:] or by_name:
            by_name[name]()


def ratio(top: Callable[[], float], bottom: Callable[[], float], rounds: int = 7) -> float:
    return statistics.median(top() / bottom() for _ in range(rounds))


def report(what: str, value: float, target: str) -> None:
    print(f"{what:<72}{value:>9.3g}" + (f"   ({target})" if target else ""), flush=True)


def timed(command: list[str]) -> tuple[str, float, int]:
    """The output, the wall time and the peak memory."""
    start = time.perf_counter()
    process = subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True, env=ENVIRONMENT
    )
    assert process.stdout is not None
    output = process.stdout.read()
    _, status, usage = os.wait4(process.pid, 0)
    process.returncode = status
    if status:
        sys.exit(f"{' '.join(command)} failed:\n{output}")
    return output, time.perf_counter() - start, usage.ru_maxrss * 1024


def mdrun(workload: str, threads: int, *changes: str, name: str = "ours", ranks: int = 1) -> Timing:
    options = [part for change in changes for part in ("--set", change)]
    launcher = ["mpiexec", "-n", str(ranks)] if ranks > 1 else []
    command = ["mdrun", f"{workload}.yaml", "--overwrite", "--name", name, "--threads", str(threads)]
    _, seconds, peak = timed([*launcher, *command, *options])
    summary = json.loads(Path(f"{name}.summary.json").read_text())
    energy = np.atleast_1d(np.genfromtxt(f"{name}.log", names=True))["potential"][0] / summary["atoms"]
    return Timing(summary["loop_seconds"], seconds, peak, energy, summary["atoms"] * summary["steps"])


def lammps(script: str, cores: int, threaded: bool) -> Timing:
    launcher = ["mpiexec", "-n", str(cores)] if cores > 1 and not threaded else []
    styles = ["-sf", "omp", "-pk", "omp", str(cores)] if threaded else ["-sf", "opt"]
    output, seconds, peak = timed([*launcher, "lmp", "-in", script, "-log", "none", "-nocite", *styles])
    loop = re.search(r"Loop time of (\S+) on \d+ procs for (\d+) steps with (\d+) atoms", output)
    first_row = re.search(r"(?m)^\s*Step\s+Temp\s+E_pair.*\n\s*0\s+\S+\s+(\S+)", output)
    assert loop and first_row, output
    per_atom = re.search(r"(?m)^units\s+lj", Path(script).read_text())
    energy = float(first_row[1]) / (1 if per_atom else int(loop[3]))
    return Timing(float(loop[1]), seconds, peak, energy, int(loop[2]) * int(loop[3]))


def best_lammps(script: str, cores: int) -> Timing:
    return min(
        (lammps(script, cores, threaded) for threaded in (False, True)), key=lambda timing: timing.loop
    )


def gromacs_lj(cores: int) -> Timing:
    """The `lj` workload with σ = 1 nm, ε = 1 kJ/mol and m = 1 amu, and GROMACS's own default buffer."""
    import ase.io

    mdrun("lj", 1, "steps=0", "output.final=true", name="start")
    atoms = ase.io.read("start.final.xyz")
    rows = [
        f"{k + 1:5}AR      AR{k + 1:5}" + "".join(f"{value:13.8f}" for value in (*position, *velocity))
        for k, (position, velocity) in enumerate(zip(atoms.positions, atoms.get_velocities(), strict=True))
    ]
    Path("conf.gro").write_text(
        "\n".join(["lj", str(len(atoms)), *rows, " ".join(map(str, atoms.cell.lengths())), ""])
    )
    Path("topol.top").write_text(
        "[defaults]\n1 2\n[atomtypes]\nAR 1 0 A 1 1\n[moleculetype]\nAR 0\n[atoms]\n1 AR 1 AR AR 1 0 1\n"
        f"[system]\nlj\n[molecules]\nAR {len(atoms)}\n"
    )
    Path("grompp.mdp").write_text(
        "dt=0.005\nnsteps=100\nrvdw=2.5\nrcoulomb=2.5\nvdw-modifier=none\ncomm-mode=none\ncontinuation=yes\n"
    )
    timed(["gmx", "-nobackup", "grompp", "-maxwarn", "5"])
    _, seconds, peak = timed(["gmx", "-nobackup", "mdrun", "-ntmpi", "1", "-ntomp", str(cores), "-noconfout"])
    log = Path("md.log").read_text()
    loop, energy = re.search(r"Time:\s+\S+\s+(\S+)", log), re.search(r"LJ \(SR\).*\n\s*(\S+)", log)
    assert loop and energy, log
    return Timing(float(loop[1]), seconds, peak, float(energy[1]) / len(atoms), 100 * len(atoms))
