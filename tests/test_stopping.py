"""Signals, the time limit and the lock."""

import errno
import fcntl
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest

import mdrun
from mdrun.stopping import wall_seconds
from tests.helpers import liquid, write_deck
from tests.running import invoke, read_summary, results, run_to_end, started, wait_until

# No output is ever due, so only the loop's own clock brings it back to look for signals.
ENDLESS = liquid(
    cells=5,
    steps=10**9,
    ensemble="nvt",
    thermostat="langevin",
    output={"log": 10**8, "trajectory": 10**8},
)


def is_stepping():
    return Path("run.log").exists() and Path("run.log").stat().st_size > 0


def assert_continues_exactly():
    summary = read_summary()
    assert summary["status"] == "stopped" and summary["steps"] > 0
    assert not Path("run.final.xyz").exists()
    whole = ENDLESS | {"steps": summary["steps"] + 50}
    run_to_end(whole)
    assert read_summary()["loop_steps"] == 50
    run_to_end(whole, "unbroken")
    assert results() == results("unbroken")


@pytest.mark.parametrize("name", ["SIGTERM", "SIGINT", "SIGUSR1"])
def test_signal_stops_with_a_checkpoint(name):
    with started(write_deck(ENDLESS)) as process:
        wait_until(is_stepping)
        process.send_signal(getattr(signal, name))
        process.send_signal(getattr(signal, name))
        out, errors = process.communicate(timeout=2)
    assert (process.returncode, errors) == (75, "")
    assert f"Stopped by {name} at step" in out
    assert_continues_exactly()


def test_max_time_stops_with_a_checkpoint():
    start = time.monotonic()
    outcome = invoke(write_deck(ENDLESS), "--max-time", "00:00:00.3")
    assert 0.3 < time.monotonic() - start < 2.3
    assert outcome.exit_code == 75 and "Stopped by the time limit" in outcome.stdout
    assert_continues_exactly()


def test_job_that_starts_past_its_limit_still_advances():
    steps = [mdrun.run(liquid(steps=1000), resume=True, max_time=0).summary["steps"] for _ in range(3)]
    assert 0 < steps[0] < steps[1] < steps[2] < 1000


@pytest.mark.parametrize(
    ("text", "seconds"),
    list(
        {
            "11:50:00": 42600,
            "48:00:00": 172800,
            "5:30": 330,
            "2-00:00:00": 172800,
            "1-12": 129600,
            "1-0:30": 88200,
            "90min": 5400,
            "1.5 Hours": 5400,
            "30 s": 30,
            "5 ms": None,
            "5 ps": None,
            "soon": None,
            "-5 s": None,
        }.items()
    ),
)
def test_wall_times(text, seconds):
    assert wall_seconds(text) == seconds


@pytest.mark.parametrize("text", ["soon", "0", "-1", "1:2:3:4"])
def test_bad_max_time(text):
    outcome = invoke(write_deck(liquid()), "--max-time", text)
    assert outcome.exit_code == 2 and "such as 11:50:00" in outcome.stderr


def test_lock_keeps_a_second_job_out_until_the_first_is_killed():
    with started(write_deck(ENDLESS)):
        wait_until(is_stepping)
        for options in ([], ["--continue"], ["--overwrite"]):
            second = invoke("run.yaml", *options)
            assert second.exit_code == 2 and "another job is writing this run" in second.stderr
        assert sorted(path.name for path in Path().iterdir()) == [
            "run.lock",
            "run.log",
            "run.xyz",
            "run.yaml",
        ]
        assert invoke("run.yaml", "--name", "other", "--set", "steps=1").exit_code == 0
    assert Path("run.lock").exists()
    assert invoke("run.yaml", "--continue", "--set", "steps=1").exit_code == 0
    assert not Path("run.lock").exists()


def test_file_system_without_locks_gets_a_warning(monkeypatch):
    def refuse(*_):
        raise OSError(errno.ENOSYS, "Function not implemented")

    monkeypatch.setattr(fcntl, "flock", refuse)
    outcome = invoke(write_deck(liquid()))
    assert outcome.exit_code == 0 and "this file system has no locks" in outcome.stderr


def test_ctrl_c_ends_a_script_after_a_checkpoint():
    script = "from signal import *; signal(SIGINT, default_int_handler)\n"  # a background job ignores it
    script += f"import mdrun; mdrun.run({write_deck(ENDLESS)!r}); print('went on')"
    with subprocess.Popen(
        [sys.executable, "-c", script], stdout=subprocess.PIPE, stderr=subprocess.STDOUT
    ) as process:
        try:
            wait_until(is_stepping)
            process.send_signal(signal.SIGINT)
            said = process.communicate(timeout=10)[0]
        finally:
            process.kill()
    assert said.endswith(b"KeyboardInterrupt\n")
    assert_continues_exactly()
