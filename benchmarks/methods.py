"""What the methods other than plain NVE cost. Run it on two quiet cores.

python benchmarks/methods.py [npt respa events]
"""

import json
import math
from pathlib import Path

import codes
import numpy as np
from codes import ratio, report


def npt() -> None:
    """At the pressure and the temperature that the `lj` workload comes to, so that the density stays."""
    codes.mdrun("lj", 2, "steps=200", "output.checkpoint=true", name="melt")
    liquid = ["box={file: melt.chk}", "velocities=null", "steps=200"]
    for kind in ("andersen", "parrinello-rahman"):
        keys = ["ensemble=npt", "thermostat.temperature=0.75", f"barostat={{type: {kind}, pressure: 0.25}}"]
        value = ratio(
            lambda keys=keys: codes.mdrun("lj", 2, *liquid, *keys).loop,
            lambda: codes.mdrun("lj", 2, *liquid).loop,
            5,
        )
        report(f"NPT by {kind} and nose-hoover: time over NVE's", value, "under 1.25")


def respa() -> None:
    potential = ["potential.cutoff=5", "potential.truncation=switch", "output.log=4"]
    codes.mdrun("lj", 2, *potential, "box.cells=10", "steps=500", "output.checkpoint=true", name="melt")
    liquid = [*potential, "box={file: melt.chk}", "velocities=null", "steps=null", "duration=4"]
    plain = ["timestep=0.004", "output.log=20"]
    nested = ["timestep=0.016", "output.log=5", "integrator={type: respa, substeps: 4, split: [1.6, 2.1]}"]
    value = ratio(
        lambda: codes.mdrun("lj", 1, *liquid, *plain, name="plain").loop,
        lambda: codes.mdrun("lj", 1, *liquid, *nested, name="nested").loop,
        3,
    )
    report("r-RESPA, 4,000 atoms, cutoff 5: speed over velocity Verlet's", value, "above 1")
    plain_scatter, scatter = (
        np.genfromtxt(f"{name}.log", names=True)["total"].std() for name in ("plain", "nested")
    )
    report("  and the scatter of its energy over velocity Verlet's", scatter / plain_scatter, "")


def events() -> None:
    spheres = "potential={type: hard-sphere, parameters: {Ar: {sigma: 1}}}"
    for cells in (5, 10, 20, 40):
        steps = math.ceil(300_000 / cells**3)
        loop = codes.mdrun(
            "lj",
            1,
            spheres,
            f"box.cells={cells}",
            "box.density=0.5",
            "timestep=0.1",
            f"steps={steps}",
            "output.log=1e6",
        ).loop
        count = json.loads(Path("ours.summary.json").read_text())["stages"][0]["result"]["events"]
        atoms, cost = 4 * cells**3, loop / count * 1e9
        report(
            f"{atoms:,} hard spheres: {cost:.0f} ns an event; that over log2 N",
            cost / math.log2(atoms),
            "not rising",
        )


if __name__ == "__main__":
    codes.run_checks([npt, respa, events])
