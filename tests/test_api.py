"""mdrun.run()"""

import pickle
import signal
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import mdrun
from tests.helpers import NO_FILES, liquid, read_log, write_deck
from tests.running import invoke, read_summary, results


def test_run_does_what_the_command_does_but_prints_nothing(capfd):
    invoke(write_deck(liquid()), "--set", "steps=250", "-o", "command")
    result = mdrun.run(Path("run.yaml"), overrides={"steps": 250}, output_dir="python")
    assert capfd.readouterr() == ("", "")
    assert results("python") == results("command")
    assert (result.status, result.summary) == ("finished", read_summary("python"))
    assert result.log.tolist() == read_log("python/run.log").tolist()


def test_arrays_are_in_the_units_of_the_deck():
    """In real units, F dt / m is in Å/fs after a factor of 4.184e-4."""
    deck = {
        "units": "real",
        "box": {"atoms": [["Ar", 0, 0, 0], ["Ar", 3.4, 0, 0]]},
        "potential": {
            "type": "lennard-jones",
            "cutoff": 9,
            "parameters": {"Ar": {"epsilon": 0.2, "sigma": 3.4}},
        },
        "timestep": 0.01,
        "steps": 1,
    }
    result = mdrun.run(deck)
    assert result.species == ["Ar", "Ar"] and result.masses[0] == pytest.approx(39.948, rel=1e-4)
    assert result.forces[1, 0] == pytest.approx(24 * 0.2 / 3.4)
    assert result.velocities[1, 0] == pytest.approx(result.forces[1, 0] * 0.01 / result.masses[1] * 4.184e-4)


def test_run_with_no_files_still_returns_its_log():
    log = mdrun.run(liquid(steps=250, output=NO_FILES)).log
    assert not list(Path().iterdir())
    np.testing.assert_allclose(log["total"], mdrun.run(liquid(steps=250)).log["total"], rtol=1e-12)


def test_deck_may_hold_numpy_values_and_is_not_changed():
    deck = liquid(cells=np.array([2, 2, 3]), timestep=np.float64(0.004), steps=np.int64(3))
    result = mdrun.run(deck, overrides={"box.density": np.float32(0.5)})
    assert (len(result.positions), result.log["density"][0], deck["box"]["density"]) == (48, 0.5, 0.8)


def test_stop_and_resume():
    assert mdrun.run(liquid(steps=300), max_time="0 s").status == "stopped"
    resumed, finished = (mdrun.run(liquid(steps=300), resume=True) for _ in range(2))
    assert resumed.log["step"].tolist() == finished.log["step"].tolist() == [0, 100, 200, 300]
    assert (finished.status, finished.summary["stages"]) == ("finished", resumed.summary["stages"])
    np.testing.assert_array_equal(finished.forces, resumed.forces)


@pytest.mark.filterwarnings("ignore:.*Expect a blow-up")
@pytest.mark.parametrize(
    ("deck", "options", "error"),
    [
        (liquid(stpes=1), {}, mdrun.InputError),
        (liquid(), {"max_time": "soon"}, mdrun.InputError),
        (liquid(), {"threads": 1.5}, mdrun.InputError),
        (liquid(timestep=0.04, steps=1000), {}, mdrun.RunError),
    ],
)
def test_errors_can_leave_a_worker_process(deck, options, error):
    with pytest.raises(error) as caught:
        mdrun.run(deck, **options)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


def test_doubts_are_warnings():
    with pytest.warns(mdrun.MdrunWarning, match="steps: no stage inherits this"):
        mdrun.run(liquid(stages=[{"steps": 1}]))


def test_signal_handlers_are_put_back():
    before = signal.getsignal(signal.SIGINT)
    mdrun.run(liquid())
    assert signal.getsignal(signal.SIGINT) is before


def test_runs_in_threads_do_not_disturb_each_other():
    with ThreadPoolExecutor(2) as pool:
        first, second = pool.map(lambda name: mdrun.run(liquid(steps=1000), name=name), "ab")
    np.testing.assert_array_equal(first.positions, second.positions)
