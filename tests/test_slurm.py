"""The scripts in docs/slurm, under a stand-in for Slurm."""

import os
import shlex
import signal
import subprocess
from pathlib import Path

import pytest

from tests.helpers import COMMAND, ROOT, liquid, write_deck
from tests.running import read_summary, results, run_to_end, wait_until

SCRIPTS = ROOT / "docs/slurm"

# As Slurm does, it queues a copy of the script, and the job runs that copy.
SBATCH = """\
#!/bin/bash
case $1 in --array=*) task=${1#--array=}; shift;; esac
copy=$(mktemp "$PWD/spool/job-XXXXXX") && cp "$1" "$copy" && shift || exit 1
echo "SLURM_ARRAY_TASK_ID=$task bash $(printf '%q ' "$copy" "$@")" >> queue
"""


@pytest.fixture(autouse=True)
def cluster(monkeypatch, tmp_path):
    Path("spool").mkdir()
    Path("queue").touch()
    for name, text in (("sbatch", SBATCH), ("mdrun", f'#!/bin/sh\nexec {shlex.join(COMMAND)} "$@"\n')):
        Path("spool", name).write_text(text)
        Path("spool", name).chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path / 'spool'}:{os.environ['PATH']}")
    monkeypatch.setenv("MAX_TIME", "0.001s")  # each job gets as far as its first output


def submit(*arguments):
    """Run jobs until the queue is empty, and return their exit statuses."""
    Path("queue").write_text("")
    subprocess.run(["sbatch", *map(str, arguments)], check=True)
    statuses = []
    while jobs := Path("queue").read_text().splitlines()[len(statuses) :]:
        assert len(statuses) < 20
        statuses.append(subprocess.run(["bash", "-c", jobs[0]], timeout=60).returncode)
    return statuses


def test_script_resubmits_itself_until_the_run_is_finished():
    write_deck(liquid(steps=30, output={"log": 10}), "my deck.yaml")
    statuses = submit(SCRIPTS / "resubmit.sh", "my deck.yaml", "--name", "run")
    assert len(statuses) >= 3 and not any(statuses)
    run_to_end("my deck.yaml", "unbroken")
    assert results() == results("unbroken")


@pytest.mark.parametrize(("keys", "status"), [({"stpes": 1}, 2), ({"timestep": 0.04}, 3)])
def test_failure_ends_the_chain(keys, status):
    assert submit(SCRIPTS / "resubmit.sh", write_deck(liquid(**keys)))[-1] == status


def test_cancelled_job_checkpoints_and_does_not_resubmit(monkeypatch):
    monkeypatch.setenv("MAX_TIME", "60")
    script = ["bash", SCRIPTS / "resubmit.sh", write_deck(liquid(steps=10**9))]
    with subprocess.Popen(script, start_new_session=True) as job:
        wait_until(Path("run.log").exists)
        os.killpg(job.pid, signal.SIGTERM)
    assert (job.returncode, read_summary()["status"], Path("queue").read_text()) == (75, "stopped", "")


def test_each_task_of_a_sweep_resubmits_itself():
    write_deck(liquid(ensemble="nvt", timestep=0.0005, steps=20, output={"log": 10}))
    for task, temperature in ((0, 80), (3, 110)):
        statuses = submit(f"--array={task}", SCRIPTS / "sweep.sh", "run.yaml")
        summary = read_summary(f"T{temperature}")
        assert len(statuses) >= 2 and not any(statuses)
        assert (summary["status"], summary["seed"]) == ("finished", task)
        assert summary["deck"]["stages"][0]["thermostat"]["temperature"] == temperature
