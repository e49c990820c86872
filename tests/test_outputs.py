"""The log, the summary, the final state, and backups."""

import json
from pathlib import Path

import ase.io
import ase.units
import numpy as np
import pytest
from ase.calculators.lj import LennardJones

import mdrun
from mdrun.cli.examples import FOLDER, example_names
from mdrun.plan import make_plan
from tests.helpers import LJ, NO_FILES, box_of, liquid, read_log, write_deck
from tests.running import invoke, read_summary, results, run_to_end
from tests.test_fuzz import DECKS

HEADER = "# step time temperature pressure potential kinetic total conserved volume density"


def test_log_has_the_first_and_last_steps_and_reads_as_a_table():
    invoke(write_deck(liquid(steps=25, output={"log": 10})))
    lines = Path("run.log").read_text().splitlines()
    assert lines[0] == HEADER and lines[1].startswith("# units: time tau")
    log = read_log()
    assert log["step"].tolist() == [0, 10, 20, 25]
    np.testing.assert_allclose(log["time"], 0.005 * log["step"])
    np.testing.assert_allclose(log["total"], log["kinetic"] + log["potential"], rtol=1e-11)
    assert (log["volume"][0], log["density"][0]) == pytest.approx((135, 0.8))


def test_steps_and_time_count_on_through_the_stages():
    stages = [{"name": "a", "steps": 15}, {"name": "b", "steps": 10, "timestep": 0.001, "output": {"log": 4}}]
    invoke(write_deck(liquid(steps=None, stages=stages, output={"log": 10})))
    assert read_log()["step"].tolist() == [0, 10, 15, 16, 20, 24, 25]
    assert read_log()["time"][-1] == pytest.approx(0.085)
    assert "\n# stage 2: b (nve)\n16 " in Path("run.log").read_text()


def test_more_columns():
    log = mdrun.run(liquid(output={"log": {"columns": ["pressure_tensor", "enthalpy", "lx"]}})).log
    assert log.dtype.names[10:] == ("pxx", "pyy", "pzz", "pyz", "pxz", "pxy", "enthalpy", "lx")
    np.testing.assert_allclose(log["pxx"] + log["pyy"] + log["pzz"], 3 * log["pressure"], rtol=1e-10)
    np.testing.assert_allclose(log["enthalpy"], log["total"] + log["pressure"] * log["lx"] ** 3, rtol=1e-10)


def test_text_from_a_deck_stays_text():
    text = 'a\n1 2 3\r" energy=5 \x1b[2J \u2028 Å [bold] %s {0}'
    outcome = invoke(write_deck(liquid(title=text, stages=[{"name": text}])))
    assert outcome.exit_code == 0 and "\x1b" not in outcome.output
    assert read_log()["step"].tolist() == [0, 100]
    assert Path("run.log").read_text("ascii").replace("\n", "").isprintable()
    assert ase.io.read("run.xyz").get_potential_energy() == pytest.approx(read_log()["potential"][0])
    assert read_summary()["deck"]["title"] == text


def test_summary():
    invoke(write_deck(liquid(seed=7, output={"log": 5})), "--threads", 2)
    summary, log = read_summary(), read_log()
    expected = {
        "status": "finished",
        "version": mdrun.__version__,
        "seed": 7,
        "atoms": 108,
        "steps": 100,
        "threads": 2,
        "ranks": 1,
    }
    assert {name: summary[name] for name in expected} == expected
    assert summary["loop_seconds"] > 0 and summary["instruction_set"]
    (stage,) = summary["stages"]
    assert {"name", "averages", "response", "result"} <= stage.keys()
    assert tuple(stage["averages"]) == log.dtype.names
    assert stage["averages"]["pressure"]["mean"] == pytest.approx(log["pressure"].mean())
    assert stage["averages"]["pressure"]["error"] > 0


COLD_AND_SLOW = DECKS[4] | {"velocities": None, "timestep": "0.5 ps", "output": {"checkpoint": "30 d"}}


@pytest.mark.parametrize("deck", [*DECKS, COLD_AND_SLOW | {"steps": 0}, liquid(seed=None)])
def test_resolved_deck_gives_the_same_run(deck):
    run_to_end(deck, "first")
    Path("again.yaml").write_text(json.dumps(read_summary("first")["deck"]))
    run_to_end("again.yaml", "again")
    assert results("again") == results("first")
    assert read_summary("again")["deck"] == read_summary("first")["deck"]


@pytest.mark.parametrize("name", example_names())
def test_resolved_example_is_its_own_resolved_deck(name, monkeypatch):
    monkeypatch.chdir(FOLDER)
    resolved = make_plan(f"{name}.yaml").resolved()
    assert make_plan(resolved).resolved() == resolved


def test_earlier_outputs_are_backed_up():
    write_deck(liquid())
    logs = []
    for seed in (1, 2, 3):
        outcome = invoke("run.yaml", "--set", f"seed={seed}")
        logs.append(Path("run.log").read_text())
    assert "moved to run.backup.2/" in outcome.stdout
    assert [Path(f"run.backup.{number}/run.log").read_text() for number in (1, 2)] == logs[:2]
    assert {path.name for path in Path("run.backup.1").iterdir()} == {
        f"run.{suffix}" for suffix in ("log", "xyz", "final.xyz", "chk", "summary.json")
    }


def test_overwrite_leaves_nothing_of_the_earlier_run():
    invoke(write_deck(liquid(output={"checkpoint": 10})))
    Path("run.notes").touch()
    assert invoke(write_deck(liquid(output=NO_FILES)), "--overwrite").exit_code == 0
    assert sorted(path.name for path in Path().iterdir()) == ["run.notes", "run.yaml"]


# The deck's units of energy, pressure and temperature, in ASE's.
IN_ASE_UNITS = {
    "metal": (1, ase.units.bar, ase.units.kB),
    "real": (ase.units.kcal / ase.units.mol, 101325 * ase.units.Pascal, ase.units.kB),
    "lj": (1, 1, 1),
}


@pytest.mark.parametrize("file", ["run.xyz", "run.final.xyz"])
@pytest.mark.parametrize("units", IN_ASE_UNITS)
def test_ase_reads_cell_energy_forces_stress_and_temperature(units, file):
    energy, pressure, temperature = IN_ASE_UNITS[units]
    sigma, epsilon, timestep = (1, 1, 0.005) if units == "lj" else (3.4, 0.0104, "5 fs")
    cell = sigma * np.array([[3.4, 0.2, 0], [0.5, 3.3, 0.1], [-0.3, 0.4, 3.5]])
    sites = np.indices((3, 3, 3)).reshape(3, -1).T / 3 @ cell
    deck = liquid(
        units=units,
        box=box_of(["Ar"] * 27, sites, cell),
        velocities=epsilon / temperature,
        potential=LJ
        | {"cutoff": 2.5 * sigma, "parameters": {"Ar": {"epsilon": epsilon / energy, "sigma": sigma}}},
        timestep=timestep,
        output={
            "log": {"columns": "pressure_tensor"},
            "trajectory": {"every": 50, "columns": ["forces", "momenta"]},
        },
    )
    run_to_end(deck)
    atoms, row = ase.io.read(file), read_log()[-1]
    twin = atoms.copy()
    twin.calc = LennardJones(sigma=sigma, epsilon=epsilon, rc=2.5 * sigma)
    np.testing.assert_array_equal(atoms.cell, cell)
    assert atoms.pbc.all() and atoms.info["step"] == 100 and atoms.info["time"] == pytest.approx(0.5)
    assert atoms.get_potential_energy() == pytest.approx(twin.get_potential_energy(), rel=1e-6)
    assert atoms.get_potential_energy() == pytest.approx(row["potential"] * energy, rel=1e-6)
    np.testing.assert_allclose(atoms.get_forces(), twin.get_forces(), atol=1e-5 * epsilon)
    np.testing.assert_allclose(atoms.get_stress(), twin.get_stress(), atol=1e-6 * epsilon / sigma**3)
    tensor = [row[name] * pressure for name in ("pxx", "pyy", "pzz", "pyz", "pxz", "pxy")]
    np.testing.assert_allclose(
        -atoms.get_stress(include_ideal_gas=True), tensor, atol=1e-5 * epsilon / sigma**3
    )
    # ASE counts 3N degrees of freedom, where the log has 3N - 3.
    assert atoms.get_temperature() * ase.units.kB * 27 / 26 == pytest.approx(
        row["temperature"] * temperature, rel=1e-6
    )

    ase.io.write("through-ase.xyz", atoms)
    back = mdrun.run(deck | {"box": {"file": "through-ase.xyz"}, "velocities": None, "steps": 0}).log[0]
    for name in ("temperature", "potential", "pressure"):
        assert back[name] == pytest.approx(row[name], rel=1e-5)


def test_species_that_are_not_elements_survive_ase():
    deck = liquid(
        box=box_of(["OW", "bead"], [[0, 0, 0], [1.2, 0, 0]]),
        species={"OW": {"element": "O", "mass": 3}},
        potential=LJ | {"parameters": {name: {"epsilon": 1, "sigma": 1} for name in ("OW", "bead")}},
    )
    run_to_end(deck)
    atoms = ase.io.read("run.final.xyz")
    assert (atoms.get_chemical_symbols(), atoms.get_masses().tolist()) == (["O", "X"], [3, 1])
    assert not atoms.pbc.any()
    ase.io.write("through-ase.xyz", atoms)
    assert mdrun.run(deck | {"box": {"file": "through-ase.xyz"}, "species": None}).species == ["OW", "bead"]
