"""mdrun under MPI. Run it on two quiet cores.

python benchmarks/ranks.py [speed memory schemes model]
"""

import json
import math
import statistics
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import codes
from codes import ratio, report

# Runs the command, and leaves each rank's peak memory and traffic in a file.
WATCHED = """
import atexit, json, os, resource, sys
from mdrun import launch
from mdrun.cli import main
size = int(os.environ.get("PMI_SIZE", 1))
traffic = launch._connect(size).traffic if size > 1 else {}
def leave():
    with open(f"watched.{os.environ.get('PMI_RANK', 0)}", "w") as file:
        json.dump({"peak": resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024, **traffic}, file)
atexit.register(leave)
main()
"""
LATENCY, BANDWIDTH = 2e-6, 0.25e9  # assumed: seconds a message, and a rank's bytes a second (12 GB/s for 48)


def watched(ranks: int, *changes: str) -> list[dict[str, int]]:
    options = [part for change in changes for part in ("--set", change)]
    program = [sys.executable, "-c", WATCHED, "lj.yaml", "--overwrite", "--threads", "1", *options]
    codes.timed(["mpiexec", "-n", str(ranks), *program])
    return [json.loads(Path(f"watched.{rank}").read_text()) for rank in range(ranks)]


def halves(workload: str) -> float:
    """Two separate runs of half the atoms, side by side: what two ranks could do with no messages at all."""
    with ThreadPoolExecutor(2) as pool:
        return max(
            pool.map(lambda name: codes.mdrun(workload, 1, "box.cells=[10, 20, 20]", name=name).loop, "ab")
        )


def speed() -> None:
    for workload in ("lj", "eam"):
        rounds = [
            (codes.mdrun(workload, 1).loop, codes.mdrun(workload, 1, ranks=2).loop, halves(workload))
            for _ in range(9)
        ]
        report(
            f"{workload}, two ranks: speed over one's",
            statistics.median(a / b for a, b, _ in rounds),
            "at least 1.7",
        )
        report("  two separate runs of half the atoms", statistics.median(a / c for a, _, c in rounds), "")
    value = ratio(
        lambda: codes.lammps("in.lj", 2, threaded=False).loop, lambda: codes.mdrun("lj", 1, ranks=2).loop, 5
    )
    report("lj, two ranks: speed over LAMMPS's on two", value, "at least 1.8")


def memory() -> None:
    def above_idle(ranks: int) -> int:
        outputs = "output={log: 10, trajectory: 20}"
        idle, busy = (watched(ranks, f"box.cells={cells}", "steps=20", outputs) for cells in (2, 65))
        return max(large["peak"] - small["peak"] for small, large in zip(idle, busy, strict=True))

    report(
        "1,098,500 atoms, all outputs on: the largest of four ranks over serial",
        above_idle(4) / above_idle(1),
        "under 0.4",
    )


def step_seconds(cells: int, *changes: str, ranks: int = 1) -> float:
    steps = max(20, min(4000, 400_000 // cells**3))
    return codes.mdrun("lj", 1, f"box.cells={cells}", f"steps={steps}", *changes, ranks=ranks).loop / steps


def schemes() -> None:
    for cells in (4, 6, 8, 10, 14):
        value = ratio(
            lambda cells=cells: step_seconds(cells, "parallel=replicated", ranks=2),
            lambda cells=cells: step_seconds(cells, "parallel=domains", ranks=2),
            3,
        )
        report(f"{4 * cells**3:,} atoms on two ranks: speed of domains over replicated", value, "")


def traffic_per_step(ranks: int, cells: int) -> dict[str, float]:
    """The mean over the ranks."""
    size = f"box.cells={cells}"
    before, after = (watched(ranks, size, "parallel=domains", f"steps={steps}") for steps in (0, 40))
    return {
        name: statistics.mean(late[name] - early[name] for early, late in zip(before, after, strict=True))
        / 40
        for name in ("exchanges", "messages", "bytes", "collectives")
    }


def model() -> None:
    """A periodic box in one process has the atoms and the ghosts of a domain of that size."""
    traffic = traffic_per_step(27, 30)
    print(
        "Each step of each of 27 ranks, with 4,000 atoms each:", {k: round(v, 1) for k, v in traffic.items()}
    )
    pair = traffic_per_step(2, 2)
    calls = pair["exchanges"] + pair["collectives"]
    overhead = step_seconds(2, "parallel=domains", ranks=2) / calls
    print(f"Software overhead of an exchange or a collective, at most: {overhead * 1e6:.1f} microseconds")
    alone = {cells: min(step_seconds(cells) for _ in range(2)) for cells in (60, 30, 20, 15, 12, 10, 6)}

    def shell(cells: int) -> float:
        edge, reach = cells * (4 / 0.8442) ** (1 / 3), 2.9
        return (edge + 2 * reach) ** 3 - edge**3

    def modelled(ranks: int, cells: int) -> float:
        return (
            alone[cells]
            + (traffic["exchanges"] + traffic["collectives"]) * overhead
            + (traffic["messages"] + traffic["collectives"] * math.log2(ranks)) * LATENCY
            + (traffic["bytes"] * shell(cells) / shell(10) + traffic["collectives"] * 8 * ranks) / BANDWIDTH
        )

    print("Modelled efficiency: ranks, strong (864,000 atoms), weak (32,000 and 4,000 atoms a rank)")
    for side in (2, 3, 4, 5, 6, 10):
        ranks = side**3
        strong = alone[60] / (ranks * modelled(ranks, 60 // side))
        weak = [alone[cells] / modelled(ranks, cells) for cells in (20, 10)]
        print(f"{ranks:>6}" + "".join(f"{value:>8.0%}" for value in (strong, *weak)), flush=True)


if __name__ == "__main__":
    codes.run_checks([speed, memory, schemes, model])
