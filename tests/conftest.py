import pytest
from hypothesis import HealthCheck, settings

import mdrun
from mdrun import _kernels
from tests.helpers import SMOOTH, liquid

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(autouse=True)
def in_scratch_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture(params=_kernels.available_instruction_sets())
def each_instruction_set(request, monkeypatch):
    monkeypatch.setenv(_kernels.ENVIRONMENT_VARIABLE, request.param)
    return request.param


@pytest.fixture
def melted():
    """The `box` of a liquid of 256 atoms, with its velocities."""
    mdrun.run(liquid(4, steps=500, potential=SMOOTH), name="melt")
    return {"file": "melt.final.xyz"}
