import pytest
from hypothesis import HealthCheck, settings

from mdrun import _kernels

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
